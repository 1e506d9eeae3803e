// Asks by key throughout. The matrix derives the versions that ask by name.
import { ErrorHandler, Route, Server, Skip } from "fuse-http";
import { Branch, Guarded, Keyed, Role } from "./guards";
import "./injectors";

@Route("/orders/:id")
class Orders extends Guarded {
  private prefix = "order";
  async get({ order, id }) {
    return { kind: this.prefix, id, order: await order, shop: this.shop };
  }
  @Role("admin")
  delete({ db, id }) {
    throw new RangeError(`${db.name} keeps ${id}`);
  }
  @Skip(Role)
  put({ body, db }) {
    return [db.name, body];
  }
}

@Branch("/stock")
class Stock {
  @Keyed("stock")
  get({ branch }) {
    return branch;
  }
}

@ErrorHandler(RangeError)
class RangeErrors {
  test(error, { res }) {
    res.status(400).send(error.message);
  }
}

Server.start({ port: 0, host: "127.0.0.1", provide: { shopName: "corner" } }).then((server) => console.log(server.url));

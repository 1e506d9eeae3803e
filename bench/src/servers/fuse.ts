import "./checkout";
import { ErrorUnauthorized, Injector, MethodDecorator, Route, Server, Validate, type Injections } from "fuse-http";
import * as shared from "./shared";

const { setup } = shared;

if (setup === "hello" || setup === "middleware") {
  @Route("/")
  class Hello {
    get(): object {
      return { hello: "world" };
    }
  }
}

if (setup === "routes") {
  for (const [index, path] of shared.routePaths().entries()) Route(path)(shared.routeClass(index));
}

if (setup === "injection") {
  const ApiKey = MethodDecorator(
    class {
      init(headers: Injections["headers"]): void {
        if (headers["x-api-key"] !== shared.API_KEY) throw new ErrorUnauthorized();
      }
    },
  );

  @Injector("token")
  class Token {
    inject(headers: Injections["headers"]): string {
      return shared.tokenOf(headers.authorization);
    }
  }

  @Injector("user")
  class CurrentUser {
    inject(token: string): Promise<shared.User> {
      return shared.findUser(token);
    }
  }

  @Injector("profile")
  class Profile {
    inject(user: shared.User): object {
      return shared.profileOf(user);
    }
  }

  @Route("/me")
  class Me {
    @ApiKey()
    get(profile: object): object {
      return profile;
    }
  }
}

if (setup === "validation") {
  @Route("/orders")
  class Orders {
    @Validate({ body: shared.orderSchema() })
    post(body: shared.Order): object {
      return { item: body.item, quantity: body.quantity };
    }
  }
}

if (setup === "count") {
  @Route("/count")
  class Count {
    post(body: unknown[]): object {
      return { count: body.length };
    }
  }
}

const options = {
  port: 0,
  host: shared.HOST,
  middleware: setup === "middleware" ? shared.helmetAndCors() : undefined,
  https: process.env.TLS ? shared.readKeys() : undefined,
};

if (process.env.MOUNTED) {
  const host = (require("express") as typeof import("express"))().disable("x-powered-by").disable("etag");
  shared.announce(host.use(new Server(options).app).listen(0, shared.HOST));
} else {
  const server = new Server(options);
  if (process.env.LAYERED) server.app.use((_req, _res, next) => next());
  void server.listen().then(() => shared.announce(server.httpServer));
}

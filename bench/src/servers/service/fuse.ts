// It uses nothing newer than version 1.0, so that BASELINE can be any checkout.
import "../checkout";
import {
  ErrorNotFound,
  ErrorUnauthorized,
  Injector,
  MethodDecorator,
  Returns,
  Route,
  Server,
  Validate,
  type Injections,
} from "fuse-http";
import { z } from "zod";
import { announce, HOST, routeClass } from "../shared";
import { Draft, Order, OrderList } from "./schemas";
import * as store from "./store";

const OrderPath = z.object({ id: z.int().min(1) });
const Paging = z.object({ limit: z.int().min(1).max(100).default(20), offset: z.int().min(0).default(0) });

const SignedIn = MethodDecorator(
  class SignedIn {
    async init(headers: Injections["headers"]): Promise<void> {
      if (!(await store.findSession(headers.authorization))) throw new ErrorUnauthorized();
    }
  },
);

@Injector("tx")
class Transaction {
  #tx!: store.Transaction;

  async inject(): Promise<store.Transaction> {
    return (this.#tx = await store.begin());
  }

  onSuccess(): Promise<void> {
    return this.#tx.commit();
  }

  onClose(): void {
    this.#tx.release();
  }
}

for (const [index, path] of store.OTHER_PATHS.entries()) Route(path)(routeClass(index));

@Route("/orders")
@SignedIn()
class Orders {
  @Validate({ query: Paging })
  @Returns(200, OrderList)
  get(query: store.Paging): Promise<object> {
    return store.listOrders(query);
  }

  @Validate({ body: Draft })
  @Returns(201, Order)
  post(body: store.Draft, tx: store.Transaction): Promise<object> {
    return tx.insert(body);
  }
}

@Route("/orders/:id")
@SignedIn()
class OneOrder {
  @Validate({ params: OrderPath })
  @Returns(200, Order)
  async get(id: number): Promise<object> {
    const order = await store.findOrder(id);
    if (!order) throw new ErrorNotFound();
    return order;
  }
}

const server = new Server({ port: 0, host: HOST, timeout: store.isLayered ? store.TIMEOUT_MS : undefined });
if (store.isLayered) server.app.use((_req, _res, next) => next());
void server.listen().then(() => announce(server.httpServer));

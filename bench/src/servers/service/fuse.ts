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
  type ServerConfig,
} from "fuse-http";
import { z } from "zod";
import { announce, helmetAndCors, HOST, logFile, readKeys, routeClass } from "../shared";
import { Draft, Order, OrderList } from "./schemas";
import * as store from "./store";

const OrderPath = z.object({ id: z.int().min(1) });
const Paging = z.object({ limit: z.int().min(1).max(100).default(20), offset: z.int().min(0).default(0) });

export const SignedIn = MethodDecorator(
  class SignedIn {
    async init(headers: Injections["headers"]): Promise<void> {
      if (!(await store.findSession(headers.authorization))) throw new ErrorUnauthorized();
    }
  },
);

@Injector("tx")
export class Transaction {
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

export const OTHER_ROUTES = store.OTHER_PATHS.map((_, index) => routeClass(index));
OTHER_ROUTES.forEach((route, index) => Route(store.OTHER_PATHS[index])(route));

@Route("/orders")
@SignedIn()
export class Orders {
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
export class OneOrder {
  @Validate({ params: OrderPath })
  @Returns(200, Order)
  async get(id: number): Promise<object> {
    const order = await store.findOrder(id);
    if (!order) throw new ErrorNotFound();
    return order;
  }
}

export function start(options?: ServerConfig): void {
  const { configuration, isLayered } = store;
  const server = new Server({
    port: 0,
    host: HOST,
    timeout: isLayered ? store.TIMEOUT_MS : undefined,
    https: configuration === "https" ? readKeys() : undefined,
    middleware: configuration === "stack" ? [require("pino-http")({}, logFile()), ...helmetAndCors()] : undefined,
    ...options,
  });
  if (isLayered) server.app.use((_req, _res, next) => next());
  if (configuration !== "mounted") return void server.listen().then(() => announce(server.httpServer));

  const host = (require("express") as typeof import("express"))().disable("etag").disable("x-powered-by");
  host.use(server.app).use((_req, res) => res.status(404).json({ code: 404, message: "Not Found" }));
  announce(host.listen(0, HOST));
}

if (require.main === module) start();

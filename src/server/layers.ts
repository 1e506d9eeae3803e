import express, { type Express, type NextFunction, type Request, type Response, type Router } from "express";
import { channel } from "node:diagnostics_channel";
import type { Middleware } from "../decorators/guards";
import type { Exchange } from "../http/exchange";
import { beforeEndpoint } from "../http/out/batch";
import { fail } from "../http/out/fail";
import { answerKnownPath, conclude, dispatch } from "../http/run/dispatch";
import { runChain } from "./chain";

/** With what Express's router keeps, though its types do not say so. `slash` is true for a layer without a path. */
type Layer = Router["stack"][number] & { readonly slash?: boolean; readonly handleRequest?: Middleware };

const routerIsTraced = channel("tracing:express.router.request:start");

/**
 * The routes' place in the app's Express router. They are one layer, after what was added before `ready()` and before
 * what is added later. Later error middleware is moved to a router of its own, to run after the @ErrorHandler classes.
 */
export class Layers {
  busyMs = 0;
  /** Each server has its own key, as one may be mounted in another. */
  readonly #exchangeKey = Symbol("exchange");
  readonly #router: Router;
  readonly #errorRouter: Router;
  readonly #routes: Layer;
  readonly #last: Layer;
  /** The stack's length when it was last put in order. */
  #length = 0;
  /** What comes before the routes, if Express's router would do nothing but call each in turn. */
  #chain: Middleware[] | undefined;
  #offered: unknown;

  constructor(app: Express) {
    const router = (this.#router = app.router);
    const exchangeOf = (req: Request): Exchange => Reflect.get(req, this.#exchangeKey);

    this.#routes = addLayer(router, function fuseHttpRoutes(req: Request, _res: Response, next: NextFunction): void {
      const exchange = exchangeOf(req);
      exchange.onward = next;
      if (exchange.isRouting) exchange.keepContext();
      dispatch(exchange);
    });
    // Express's router answers OPTIONS itself once its stack runs out, and knows only its own routes' methods.
    this.#last = addLayer(router, function fuseHttpOptions(req: Request, _res: Response, next: NextFunction): void {
      const exchange = exchangeOf(req);
      if (req.method !== "OPTIONS" || exchange.host || exchange.response.isSent || !answerKnownPath(exchange)) next();
    });
    this.#errorRouter = express.Router();
    addLayer(this.#errorRouter, (_req, _res, next) => next(this.#offered));
  }

  /** Takes a request through the app, which needs no router while it holds only middleware for every path. */
  run(exchange: Exchange): void {
    if (this.#router.stack.length !== this.#length) this.#arrange();
    const chain = this.#chain;
    if (chain?.length === 0) return dispatch(exchange);
    beforeEndpoint(this);
    if (chain && !routerIsTraced.hasSubscribers) return runChain(exchange, chain, dispatch);

    const { req, res } = exchange.expose();
    Reflect.set(req, this.#exchangeKey, exchange);
    this.#router(req, res, (error?: unknown) => (error ? fail(exchange, error) : conclude(exchange)));
  }

  hasErrorMiddleware(): boolean {
    if (this.#router.stack.length !== this.#length) this.#arrange();
    return this.#errorRouter.stack.length > 1;
  }

  offerError(req: Request, res: Response, error: unknown, done: NextFunction): void {
    // A router cannot be entered with an error, so its first layer raises it.
    this.#offered = error;
    this.#errorRouter(req, res, done);
    this.#offered = undefined;
  }

  #arrange(): void {
    const { stack } = this.#router;
    const later = stack.slice(stack.indexOf(this.#routes) + 1).filter((layer) => layer !== this.#last);
    const errorLayers = later.filter((layer) => layer.handle.length === 4);
    this.#errorRouter.stack.push(...errorLayers);
    // A new array, as requests under way hold a position in the old one.
    this.#router.stack = [...stack.filter((layer) => layer !== this.#last && !errorLayers.includes(layer)), this.#last];
    this.#length = this.#router.stack.length;
    const before = this.#router.stack.slice(0, -2);
    const isPlain =
      this.#router.stack.at(-2) === this.#routes &&
      before.every(({ slash, handle }: Layer) => slash && handle.length <= 3);
    this.#chain = isPlain
      ? before.map((layer: Layer) => (req, res, next) => layer.handleRequest!(req, res, next))
      : undefined;
  }
}

/**
 * Adds a layer that tracers do not see. They patch `handle` or the shared `handleRequest`, and would rename the
 * request after it, and report each error that it raises whatever the answer turns out to be. `handle` must not throw.
 */
function addLayer(router: Router, handle: (req: Request, res: Response, next: NextFunction) => void): Layer {
  return Object.assign(router.use(handle).stack.at(-1)!, { handleRequest: handle });
}

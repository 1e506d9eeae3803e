import express, { type Express, type NextFunction, type Request, type Response, type Router } from "express";
import { answerKnownPath, conclude, dispatch } from "../http/life-cycle";
import { fail } from "../http/recovery/fail";
import type { Exchange } from "../http/state/exchange";

type Layer = Router["stack"][number];

/**
 * The routes' place in the app's Express router. They are one layer, after what was added before `ready()` and before
 * what is added later. Later error middleware is moved to a router of its own, to run after the @ErrorHandler classes.
 */
export class Layers {
  /** Each server has its own key, as one may be mounted in another. */
  readonly #exchangeKey = Symbol("exchange");
  readonly #router: Router;
  readonly #errorRouter: Router;
  readonly #routes: Layer;
  readonly #last: Layer;
  /** The stack's length when it was last put in order. */
  #length: number;
  #isBare: boolean;
  #offered: unknown;

  constructor(app: Express) {
    const router = (this.#router = app.router);
    const exchangeOf = (req: Request): Exchange => Reflect.get(req, this.#exchangeKey);

    router.use(function fuseHttpRoutes(req: Request, _res: Response, next: NextFunction): void {
      const exchange = exchangeOf(req);
      exchange.enterRoutes(next);
      dispatch(exchange);
    });
    // Express's router answers OPTIONS itself once its stack runs out, and knows only its own routes' methods.
    router.use(function fuseHttpOptions(req: Request, _res: Response, next: NextFunction): void {
      const exchange = exchangeOf(req);
      if (req.method !== "OPTIONS" || exchange.isHosted || exchange.response.isSent || !answerKnownPath(exchange))
        next();
    });
    [this.#routes, this.#last] = router.stack.slice(-2);
    this.#length = router.stack.length;
    this.#isBare = this.#length === 2;
    this.#errorRouter = express.Router().use((_req, _res, next) => next(this.#offered));
  }

  /** Takes a request through the app, or straight to the routes while the app holds nothing else. */
  run(exchange: Exchange): void {
    if (this.#router.stack.length !== this.#length) this.#arrange();
    if (this.#isBare) return dispatch(exchange);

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
    this.#isBare = this.#length === 2;
  }
}

// Where a request comes in. This takes the place of Express's `app.handle`.
import type { NextFunction, Request, Response } from "express";
import type { Middleware } from "../decorators/guards";
import { conclude } from "../http/dispatch";
import { Exchange, type Runtime } from "../http/exchange";
import { fail } from "../http/failure";
import { callMiddleware } from "../http/middleware";
import { startTimer } from "../http/timeout";
import type { Layers } from "./layers";

export class Entry {
  constructor(
    private readonly runtime: Runtime,
    private readonly layers: Layers,
    private readonly middleware: readonly Middleware[],
    private readonly timeout: number | undefined,
  ) {}

  /** For a request from a host app or another HTTP server, whose objects do not have our prototypes yet. */
  adopt(req: Request, res: Response, host: NextFunction | undefined): Exchange {
    const { app } = this.runtime;
    Object.setPrototypeOf(req, app.request);
    Object.setPrototypeOf(res, app.response);
    const { next, params } = req;
    const leave = (): void => {
      Object.assign(req, { next, params });
      exchange.isHandedBack = true;
      host!();
    };
    const exchange = new Exchange(this.runtime, req, res, host && leave).expose();
    // Its connection is not ours, so this is how shutdown knows of it.
    exchange.watch();
    return exchange;
  }

  open(req: Request, res: Response): Exchange {
    return new Exchange(this.runtime, req, res, undefined);
  }

  serve(exchange: Exchange): void {
    if (this.runtime.app.settings["x-powered-by"]) exchange.res.setHeader("X-Powered-By", "Express");
    if (this.timeout !== undefined) startTimer(exchange, this.timeout);
    if (this.middleware.length === 0) this.layers.run(exchange);
    else this.#runMiddleware(exchange);
  }

  #runMiddleware(exchange: Exchange): void {
    const { middleware, layers } = this;
    let position = 0;
    const next = (signal?: unknown): void => {
      if (signal === "router") return conclude(exchange);
      if (signal && signal !== "route") return fail(exchange, signal);
      if (exchange.failure !== undefined || position > middleware.length) return;
      const current = middleware[position++];
      if (current) callMiddleware(exchange, current, next);
      else layers.run(exchange);
    };
    exchange.req.params = {};
    exchange.req.next = next;
    next();
  }
}

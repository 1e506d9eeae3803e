// Where a request comes in. This takes the place of Express's `app.handle`.
import type { NextFunction, Request, Response } from "express";
import type { Server as HttpServer } from "node:http";
import type { Middleware } from "../decorators/guards";
import { HttpError } from "../errors";
import { Exchange } from "../http/exchange";
import { beforeEndpoint } from "../http/out/batch";
import { dropUnreadBody } from "../http/out/connection";
import { fail } from "../http/out/fail";
import { forgetStatus } from "../http/out/headers";
import { setTimeLimit } from "../http/run/timeout";
import type { Runtime } from "../http/runtime";
import { runChain } from "./chain";
import { swapPrototype } from "./express-app";
import type { Layers } from "./layers";
import { areStandIns, completeStandIns } from "./stand-ins";

/** How many headers Node keeps of a request, unless the server's `maxHeadersCount` says otherwise. */
const MAX_HEADERS = 1000;
/** Bun gives each response a status of its own, which would pass for one that user code has set. */
const HAS_OWN_STATUS = process.versions.bun !== undefined;

export class Entry {
  busyMs = 0;

  constructor(
    private readonly runtime: Runtime,
    private readonly layers: Layers,
    private readonly middleware: readonly Middleware[],
  ) {}

  /** For a request from a host app or another HTTP server, whose objects do not have our prototypes yet. */
  adopt(req: Request, res: Response, host: NextFunction | undefined): Exchange {
    const { app } = this.runtime;
    swapPrototype(req, app.request);
    swapPrototype(res, app.response);
    if (areStandIns(res)) completeStandIns(req, res);
    const { next, params } = req;
    const leave = (): void => {
      Object.assign(req, { next, params });
      host!();
    };
    const exchange = new Exchange(this.runtime, req, res, host && leave).expose();
    exchange.keepContext();
    return exchange;
  }

  open(req: Request, res: Response): Exchange {
    // An adapter that is given `httpServer` emits "request" with objects of its own.
    if (res.req !== req) return this.adopt(req, res, undefined);
    const exchange = new Exchange(this.runtime, req, res, undefined);
    exchange.mayBatch = true;
    return exchange;
  }

  serve(exchange: Exchange): void {
    const { req, res, socket, response, lifetime } = exchange;
    const { app, timeout } = this.runtime;
    if (HAS_OWN_STATUS && res.statusCode === 200) forgetStatus(res);
    if (app.settings["x-powered-by"]) res.setHeader("X-Powered-By", "Express");
    if (exchange.hasBody) dropUnreadBody(exchange);
    if (timeout !== undefined) setTimeLimit(exchange, timeout);

    // Node drops the headers past its limit without a word, and Content-Length may be among them.
    const most = (socket as { server?: HttpServer }).server?.maxHeadersCount ?? MAX_HEADERS;
    if (most > 0 && req.rawHeaders.length > most * 2) {
      fail(exchange, new HttpError(431, `The request has more than ${most} headers`));
    } else if (this.middleware.length === 0) {
      this.layers.run(exchange);
    } else {
      beforeEndpoint(this);
      runChain(exchange, this.middleware, () => this.layers.run(exchange));
    }
    if (response.state !== "batched" && !exchange.isReturned) lifetime.watch();
    else if (lifetime.deadline) lifetime.clearDeadline();
  }
}

// Where a request comes in. This takes the place of Express's `app.handle`.
import type { NextFunction, Request, Response } from "express";
import type { Server as HttpServer } from "node:http";
import type { Middleware } from "../decorators/guards";
import { HttpError } from "../errors";
import { hasBody } from "../http/body/media";
import { expectEnd } from "../http/body/unread";
import { fail } from "../http/recovery/fail";
import { setTimeLimit } from "../http/recovery/timeout";
import { destroyKeepingSocket, drainBeforeClosing } from "../http/response/connection";
import { Exchange } from "../http/state/exchange";
import type { Runtime } from "../http/state/runtime";
import { runChain } from "./chain";
import { swapPrototype } from "./express-app";
import type { Layers } from "./layers";
import { areStandIns, completeStandIns } from "./stand-ins";

/** How many headers Node keeps of a request, unless the server's `maxHeadersCount` says otherwise. */
const MAX_HEADERS = 1000;
/** A body up to this size has usually arrived by the time that the connection closes. */
const SMALL_BODY = 16 * 1024;

export class Entry {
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
    // Its connection is not ours, so this is how shutdown knows of it.
    exchange.lifetime.watch();
    return exchange;
  }

  open(req: Request, res: Response): Exchange {
    // An adapter that is given `httpServer` emits "request" with objects of its own.
    return res.req === req ? new Exchange(this.runtime, req, res, undefined) : this.adopt(req, res, undefined);
  }

  serve(exchange: Exchange): void {
    const { req, res, socket } = exchange;
    const { app, timeout } = this.runtime;
    if (app.settings["x-powered-by"]) res.setHeader("X-Powered-By", "Express");
    req._destroy = destroyKeepingSocket;
    if (hasBody(req) && !(res.shouldKeepAlive && Number(req.headers["content-length"]) <= SMALL_BODY)) {
      drainBeforeClosing(req, socket);
    }
    if (timeout !== undefined) setTimeLimit(exchange, timeout);

    // Node drops the headers past its limit without a word, and Content-Length may be among them.
    const most = (socket as { server?: HttpServer }).server?.maxHeadersCount ?? MAX_HEADERS;
    if (most > 0 && req.rawHeaders.length > most * 2) {
      fail(exchange, new HttpError(431, `The request has more than ${most} headers`));
    } else if (this.middleware.length === 0) {
      this.layers.run(exchange);
    } else {
      runChain(exchange, this.middleware, () => this.layers.run(exchange));
    }
    // A reply ends the deadline, but one from an Express app inside a Router passes none of our gates.
    if (timeout !== undefined && exchange.phase === "routing") exchange.lifetime.watch();
    expectEnd(req);
  }
}

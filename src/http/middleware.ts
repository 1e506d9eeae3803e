import type { NextFunction } from "express";
import type { Middleware } from "../decorators/guards";
import type { Exchange } from "./exchange";
import { asError } from "./failure";
import { forgetReply, replyHasBegun } from "./response-state";
import { isThenable } from "../thenable";

/** Calls Express middleware as Express's router would, except that a falsy throw is an error too. */
export function callMiddleware(exchange: Exchange, middleware: Middleware, next: NextFunction): void {
  const { req, res } = exchange.expose();
  try {
    const result = middleware(req, res, next);
    if (isThenable(result)) result.then(undefined, (error: unknown) => next(asError(error)));
  } catch (error) {
    next(asError(error));
  }
}

/** A `next()` while headers are unsent withdraws a reply that had begun: `sendFile` reports a folder that way. */
export function withdrawReply({ res, observed }: Exchange): void {
  if (observed && replyHasBegun(res)) forgetReply(res);
}

import type { NextFunction } from "express";
import type { Middleware } from "../../decorators/guards";
import { isThenable } from "../../thenable";
import { asError } from "../../values";
import type { Exchange } from "../exchange";
import { watchForSkip } from "../in/skipped-parsers";
import { advance } from "./advance";
import type { Attempt } from "./attempt";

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

/** The route goes on inside the middleware's `next`, as in Express, so that AsyncLocalStorage.run reaches the handler. */
export function useMiddleware(attempt: Attempt, middleware: Middleware): false {
  const { exchange } = attempt;
  const { response } = exchange.expose();
  let hasPassed = false;
  const checkForSkip = watchForSkip(attempt, middleware);
  response.resume();
  callMiddleware(exchange, middleware, (signal?: unknown) => {
    if (!hasPassed && attempt.isRunning) exchange.keepContext();
    if (signal) return attempt.next(signal);
    if (hasPassed || !attempt.isRunning) return;
    hasPassed = true;
    exchange.fieldReads?.watch();
    const refusal = checkForSkip?.();
    if (refusal) return attempt.next(refusal);
    response.resume();
    advance(attempt);
  });
  return false;
}

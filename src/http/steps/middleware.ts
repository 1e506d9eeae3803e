import type { NextFunction } from "express";
import type { Middleware } from "../../decorators/guards";
import { ErrorBadRequest } from "../../errors";
import { isThenable } from "../../thenable";
import { takeSkipped } from "../body/skipped-parsers";
import { asError } from "../recovery/thrown";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";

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
export function useMiddleware(exchange: Exchange, attempt: Attempt, middleware: Middleware, resume: () => void): void {
  const { req, body, response } = exchange.expose();
  let hasPassed = false;
  takeSkipped(req);
  response.overtake();
  callMiddleware(exchange, middleware, (signal?: unknown) => {
    if (signal) return attempt.next(signal);
    if (hasPassed || !exchange.isRunning(attempt)) return;
    hasPassed = true;
    if (takeSkipped(req) && body.isParsed) {
      return attempt.next(new ErrorBadRequest("The client left before middleware could read the body"));
    }
    response.withdraw();
    response.overtake();
    resume();
  });
}

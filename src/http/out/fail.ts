// The one way in for every error of a request. Neither function throws.
import { asError } from "../../values";
import type { Exchange } from "../exchange";
import type { Attempt } from "../run/attempt";
import { abandon, Recovery, type Origin } from "./recovery";

/** Answers with the error if that is still possible and true, and logs it otherwise. */
export function fail(exchange: Exchange, thrown: unknown, origin?: Origin): void {
  const error = asError(thrown);
  const { response, attempt } = exchange;
  const isCommitting = attempt?.state === "committing" && !response.isSent;
  if (exchange.failure !== undefined || isCommitting) return exchange.logLateError(error);
  exchange.abort(error);
  // An error answer tells the client that nothing was committed.
  if (response.isSent || attempt?.mayHaveSaved) abandon(exchange, error, origin !== undefined);
  else new Recovery(exchange, error, origin).start();
}

/** For an error from a route's own code, which counts only until the route has passed the request on or been answered. */
export function failAttempt(attempt: Attempt, error: unknown, origin: Origin = "route"): void {
  const { exchange } = attempt;
  const { res, response } = exchange;
  const isWhole = res.writableEnded || response.state === "ended" || response.state === "batched";
  const isHalfSent = attempt.isAnswering && response.isSent && (!isWhole || attempt.onError);
  if (attempt.state === "open" || isHalfSent) fail(exchange, error, origin);
  else exchange.logLateError(asError(error));
}

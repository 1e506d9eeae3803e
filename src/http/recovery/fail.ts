// The one way in for every error of a request. Neither function throws.
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";
import { Recovery, type Origin } from "./recovery";
import { abandon, asError } from "./thrown";

/** Answers with the error if that is still possible and true, and logs it otherwise. */
export function fail(exchange: Exchange, thrown: unknown, origin?: Origin): void {
  const error = asError(thrown);
  const { phase, response, hasCommitted } = exchange;
  if (phase === "failed" || (phase === "committing" && hasCommitted && !response.isSent))
    return exchange.logLateError(error);
  exchange.fail(error);
  // An error answer tells the client that nothing was committed.
  if (response.isSent || hasCommitted) abandon(exchange, error, origin !== undefined);
  else new Recovery(exchange, error, origin).start();
}

/** For an error from a route's own code, which counts only until the route has passed the request on or been answered. */
export function failAttempt(exchange: Exchange, attempt: Attempt, error: unknown, isRefusal = false): void {
  const { phase, response } = exchange;
  // A WebSocket's response ends with its 101, but the client can still be told of an error.
  const isUnfinished = !response.isWhole || exchange.hasSwitchedProtocols;
  const isHalfSent = response.isSent && isUnfinished && (phase === "committing" || phase === "succeeded");
  if (exchange.attempt === attempt && (phase === "running" || isHalfSent))
    fail(exchange, error, isRefusal ? "guard" : "route");
  else exchange.logLateError(asError(error));
}

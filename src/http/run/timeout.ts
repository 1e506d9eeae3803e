import { HttpError } from "../../errors";
import type { Exchange } from "../exchange";
import { sendBare } from "../out/default-answer";
import { fail } from "../out/fail";

/** How long the error handlers get for a timeout. They may well be waiting for whatever caused it. */
const GRACE_MS = 1000;
/** How often an overdue request is looked at again, while a commit or a file decides its fate. */
const RECHECK_MS = 50;

/** Fails the request with a 503 unless its reply begins within `timeout`. Nothing, or 0, takes the limit away. */
export function setTimeLimit(exchange: Exchange, timeout: number | undefined): void {
  if (timeout) exchange.lifetime.setDeadline(timeout, () => expire(exchange, timeout, false));
  else exchange.lifetime.clearDeadline();
}

/** Whether a client is still waiting for our answer. */
function isAwaited({ isReturned, response, socket }: Exchange): boolean {
  return !isReturned && !response.isSent && !socket.destroyed;
}

function expire(exchange: Exchange, timeout: number, isRecheck: boolean): void {
  const { response, lifetime, attempt } = exchange;
  if (exchange.isReturned || response.isSent) return;
  const error = new HttpError(503, `No reply within ${timeout} ms`);
  if (!isAwaited(exchange)) return stopUnanswered(exchange, error);
  const hasFailed = exchange.failure !== undefined;
  if (hasFailed && !isRecheck && response.state === "open") return overrule(exchange, error);

  if (attempt?.mayHaveSaved) lifetime.stop(error);
  if (attempt?.mayHaveSaved || response.state === "promised") {
    return lifetime.setDeadline(RECHECK_MS, () => expire(exchange, timeout, true));
  }
  lifetime.setDeadline(GRACE_MS, () => overrule(exchange, error));
  // Middleware that is holding a reply back gets the same time as an error handler.
  if (hasFailed || response.isAnswered) return;
  exchange.expose().response.lock("quietly");
  fail(exchange, error, "timeout");
  lifetime.stop(error);
}

/** The client has left, so there is nobody to tell. The work is stopped all the same. */
function stopUnanswered(exchange: Exchange, error: HttpError): void {
  const { attempt, lifetime, failure } = exchange;
  if (attempt?.state === "open" && lifetime.pending > 0 && failure === undefined) {
    exchange.reportError(
      "REQUEST_FAILED",
      `timed out in ${attempt.running ?? "its input"}, after its client had left`,
      error,
    );
  }
  if (!attempt?.isAnswering) exchange.abort(error);
  lifetime.stop(error);
}

/** Sends the 503 in place of the code that should have answered by now. */
function overrule(exchange: Exchange, error: HttpError): void {
  if (!isAwaited(exchange)) return;
  const { res, response } = exchange.expose();
  const isHeldBack = response.state === "writing" || response.state === "ended";
  exchange.warn(
    "TIMEOUT_OVERRULED",
    `${isHeldBack ? "middleware has not passed the reply on" : "the error handlers gave no reply"} in time`,
  );
  exchange.abort(error);
  exchange.observer?.report(exchange.failure);
  response.lock("quietly");
  response.write(() => sendBare(res, 503));
  exchange.lifetime.stop(error);
}

import { HttpError } from "../../errors";
import { describeRequest } from "../../log";
import type { Exchange } from "../state/exchange";
import { sendBare } from "./default-answer";
import { fail } from "./fail";

/** How long the error handlers get for a timeout. They may well be waiting for whatever caused it. */
const GRACE_MS = 1000;
/** How often an overdue request is looked at again, while a commit or a file decides its fate. */
const RECHECK_MS = 50;

/** Fails the request with a 503 unless its reply begins within `timeout`. Nothing, or 0, takes the limit away. */
export function setTimeLimit(exchange: Exchange, timeout: number | undefined): void {
  if (timeout) after(exchange, timeout, () => expire(exchange, timeout, false));
  else exchange.lifetime.setDeadline(undefined);
}

function after({ lifetime, runtime }: Exchange, ms: number, action: () => void): void {
  lifetime.setDeadline(runtime.deadlines.set(ms, action));
}

/** Whether a client is still waiting for us. Asking at the deadline spares each request a listener for its end. */
function isAwaited({ phase, response, socket }: Exchange): boolean {
  return phase !== "returned" && !response.isSent && !socket.destroyed;
}

function expire(exchange: Exchange, timeout: number, isRecheck: boolean): void {
  const { phase, response, lifetime, hasCommitted } = exchange;
  if (!isAwaited(exchange)) return;
  const error = new HttpError(503, `No reply within ${timeout} ms`);
  if (phase === "failed" && !isRecheck && !response.hasBegun) return overrule(exchange, error);

  if (hasCommitted) lifetime.abort(error);
  if (hasCommitted || response.progress === "promised") {
    return after(exchange, RECHECK_MS, () => expire(exchange, timeout, true));
  }
  after(exchange, GRACE_MS, () => overrule(exchange, error));
  // Middleware that is holding a reply back gets the same time as an error handler.
  if (phase === "failed" || response.isWritten) return;
  exchange.expose().response.seize();
  fail(exchange, error, "timeout");
  lifetime.abort(error);
}

function overrule(exchange: Exchange, error: HttpError): void {
  if (!isAwaited(exchange)) return;
  const { req, res, phase, response, runtime } = exchange.expose();
  const mistake = response.isWritten ? "middleware has not passed the reply on" : "the error handlers gave no reply";
  runtime.log.warn(`${describeRequest(req)}: ${mistake} in time`);
  if (phase !== "failed") exchange.fail(error);
  exchange.trace?.report(exchange.failure);
  response.seize();
  response.write(() => sendBare(res, 503));
  exchange.lifetime.abort();
}

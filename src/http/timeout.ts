import { HttpError } from "../errors";
import { describeRequest } from "../log";
import { sendBare } from "./default-answer";
import type { Exchange } from "./exchange";
import { fail } from "./failure";
import { isCommitted, replyHasBegun } from "./response-state";
import { takeOver } from "./take-over";

/** How long the error handlers get for a timeout. They may well be waiting for whatever caused it. */
const RECOVERY_MS = 1000;

/** Fails the request with a 503 unless its reply begins within `timeout`. */
export function startTimer(exchange: Exchange, timeout: number): void {
  const { res } = exchange;
  const expire = (): void => {
    if (exchange.isHandedBack || isCommitted(res)) return;
    if (exchange.failure !== undefined) return overrule(exchange);
    if (replyHasBegun(res)) return;
    const error = new HttpError(503, `No reply within ${timeout} ms`);
    timer = setTimeout(expire, RECOVERY_MS);
    fail(exchange, error, true);
    exchange.abort(error);
  };
  let timer = setTimeout(expire, timeout);
  exchange.watch(() => clearTimeout(timer));
}

function overrule(exchange: Exchange): void {
  exchange.runtime.log.warn(`${describeRequest(exchange.req)}: the error handlers gave no reply in time`);
  takeOver(exchange, () => sendBare(exchange.res, 503));
  exchange.abort();
}

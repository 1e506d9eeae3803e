import { inspect } from "node:util";
import type { Exchange } from "../state/exchange";

/** To Express and to `onClose`, a falsy value means success, and these two strings mean "skip". */
export function asError(thrown: unknown): unknown {
  return thrown && thrown !== "route" && thrown !== "router" ? thrown : new Error(`${inspect(thrown)} was thrown`);
}

/** Where no error can be answered any more, cutting the connection is the only way to tell the client of it. */
export function abandon(exchange: Exchange, error: unknown, sparesWholeReply = false): void {
  const { res, response, lifetime } = exchange;
  if (!lifetime.isAbortEcho(error)) exchange.reportError("failed after its reply had begun", error);
  if (!res.writableEnded && !(sparesWholeReply && response.isWhole)) response.destroy();
}

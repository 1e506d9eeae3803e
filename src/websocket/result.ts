// What a WebSocket's handler returns is never sent, as the handshake was its HTTP answer.
import { bodyOf } from "../http/reply/answer";
import { Reply } from "../http/reply/reply";
import { isFetched, isWebResponse } from "../http/reply/web-response";
import type { Exchange } from "../http/state/exchange";

/**
 * Throws for an error, and for an answer that would refuse if a guard returned it, since the client was not meant to stay.
 * Anything else is left alone. A returned stream, for one, may be the socket's own, and must not be released.
 */
export function checkResult(exchange: Exchange, result: unknown): void {
  bodyOf(exchange, result);
  const isAnswer = result instanceof Reply || (isWebResponse(result) && !isFetched(result));
  const status = isAnswer ? result.status : undefined;
  if (status === undefined || status < 300) return;
  const mistake = `${exchange.endpoint!.handler.label} returned a ${status}, but its handshake has been made`;
  throw new Error(`${mistake}. Refuse in a guard, or call socket.close()`);
}

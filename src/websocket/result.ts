// What a WebSocket's handler returns is never sent, as the handshake was its HTTP answer.
import { readResult } from "../http/out/kind";
import { isFetched } from "../http/out/web-response";
import type { Attempt } from "../http/run/attempt";

/**
 * Throws for an error, and for an answer that would refuse if a guard returned it, since the client was not meant to stay.
 * Anything else is left alone. A returned stream, for one, may be the socket's own, and must not be released.
 */
export function checkResult({ exchange, endpoint }: Attempt, result: unknown): void {
  const { body, kind, reply } = readResult(result, exchange.res);
  const isOwnResponse = kind === "Response" && !isFetched(body as Response);
  const status = reply ? reply.status : isOwnResponse ? (body as Response).status : undefined;
  if (status === undefined || status < 300) return;
  const mistake = `${endpoint!.handler.label} returned a ${status}, but its handshake has been made`;
  throw new Error(`${mistake}. Refuse in a guard, or call socket.close()`);
}

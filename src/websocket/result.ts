// What a WebSocket's handler returns or writes to `res` is never sent, as the handshake was its HTTP answer.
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
  const status = reply?.status ?? (isOwnResponse ? (body as Response).status : exchange.res.statusCode);
  if (status >= 300) throw tooLate(`${endpoint!.handler.label} returned a ${status}`);
}

/** Gives an error for a call of a method of `res` that was meant to turn the client away. */
export function refusalIn({ exchange, endpoint }: Attempt, method: string, [first]: unknown[]): Error | undefined {
  const takesStatus = method === "status" || method === "sendStatus" || method === "writeHead";
  const status = takesStatus ? Number(first) : exchange.res.statusCode;
  const { label } = endpoint!.handler;
  if (status >= 300) return tooLate(`${label} answered with a ${status} through res`);
  return method === "redirect" || method === "destroy" ? tooLate(`${label} called res.${method}`) : undefined;
}

function tooLate(mistake: string): Error {
  return new Error(`${mistake}, but its handshake has been made. Refuse in a guard, or call socket.close()`);
}

// Whether a reply has begun, which is earlier than Node's `headersSent` for replies that Express writes later.
import type { Response } from "express";
import type { ServerResponse } from "node:http";

export const PROMISED = Symbol("a reply is under way that has written nothing yet");
export const STALE_PIPES = Symbol("pipes that no longer count as a reply");

export type TrackedResponse = Response & { [PROMISED]?: boolean; [STALE_PIPES]?: number };

export function replyHasBegun(res: TrackedResponse): boolean {
  return isCommitted(res) || res[PROMISED] === true || countPipes(res) > (res[STALE_PIPES] ?? 0);
}

/** `pipe` listens for "unpipe", and `pipeline` from an iterable for "drain". Counting saves listening on every response. */
function countPipes(res: Response): number {
  return res.listenerCount("unpipe") + res.listenerCount("drain");
}

/** `compression` replaces `res.on` and keeps the "drain" listeners to itself, where they cannot be counted. */
export function noticeDivertedPipes(res: TrackedResponse): void {
  if (!Object.hasOwn(res, "on")) return;
  const { on } = res;
  res.on = (event: string, listener: (...args: any[]) => void) => {
    if (event === "drain") res[PROMISED] = true;
    return on.call(res, event, listener);
  };
}

/** Whether it is too late for any other answer. Ending a response whose client has left sends no headers. */
export function isCommitted(res: Response): boolean {
  return res.headersSent || res.writableEnded;
}

/** Gives up on a reply that had begun without sending headers, as when `sendFile` finds no file. */
export function forgetReply(res: TrackedResponse): void {
  res[PROMISED] = false;
  res[STALE_PIPES] = countPipes(res);
}

const CONTENT_HEADERS =
  /^(content-(type|length|encoding|language|range|disposition)|transfer-encoding|etag|last-modified)$/;

/** Drops the headers that describe a body which will not be sent after all. CORS headers and cookies stay. */
export function forgetContent(res: ServerResponse): void {
  for (const name of res.getHeaderNames()) if (CONTENT_HEADERS.test(name)) res.removeHeader(name);
  res.statusMessage = "";
}

/** Node keeps the default of 200 on the prototype, which tells `res.status(200)` from no status at all. */
export function hasStatus(res: Response): boolean {
  return Object.hasOwn(res, "statusCode");
}

/**
 * Makes `res.getHeader` know the headers that are later given to `writeHead`, which is how shutdown recognises a
 * handler's own event stream. Node keeps them only once some header has been set, as X-Powered-By is in Express.
 */
export function retainHeaders(res: Response): void {
  if (!res.headersSent && !res.hasHeader("x-powered-by"))
    res.setHeader("x-powered-by", "").removeHeader("x-powered-by");
}

// Whether a reply has begun, which is earlier than Node's `headersSent` for replies that Express writes later.
import type { Response } from "express";

export const PROMISED = Symbol("a render or sendFile is under way");
export const STALE_PIPES = Symbol("pipes that no longer count as a reply");

export type TrackedResponse = Response & { [PROMISED]?: boolean; [STALE_PIPES]?: number };

/** `pipe` listens for "unpipe" on its destination, so counting those listeners saves adding one to every response. */
export function replyHasBegun(res: TrackedResponse): boolean {
  if (isCommitted(res) || res[PROMISED] === true) return true;
  return res.listenerCount("unpipe") > (res[STALE_PIPES] ?? 0);
}

/** Whether it is too late for any other answer. Ending a response whose client has left sends no headers. */
export function isCommitted(res: Response): boolean {
  return res.headersSent || res.writableEnded;
}

/** Gives up on a reply that had begun without sending headers, as when `sendFile` finds no file. */
export function forgetReply(res: TrackedResponse): void {
  res[PROMISED] = false;
  res[STALE_PIPES] = res.listenerCount("unpipe");
}

/**
 * For a response that the framework answers while user code may still be about to. Node throws on a second answer,
 * and in a callback that would end the process, so whatever comes too late is ignored.
 */
export function ignoreLateWrites(res: Response): void {
  const ignoreOnce = (names: string[], isLate: () => boolean): void => {
    for (const name of names) {
      const original = Reflect.get(res, name) as Function;
      Reflect.set(res, name, (...args: unknown[]) => (isLate() ? res : original.apply(res, args)));
    }
  };
  ignoreOnce(["setHeader", "appendHeader", "removeHeader", "writeHead"], () => res.headersSent);
  ignoreOnce(["write", "end"], () => res.writableEnded);
}

const CONTENT_HEADERS =
  /^(content-(type|length|encoding|language|range|disposition)|transfer-encoding|etag|last-modified)$/;

/** Drops the headers that describe a body which will not be sent after all. CORS headers and cookies stay. */
export function forgetContent(res: Response): void {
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

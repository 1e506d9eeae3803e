// Express's parsers pass a request on unread, without an error, once its client has stopped sending. The body that we
// have parsed would then reach the handler without the parser's `verify`, at the caller's choice.
import type { IncomingMessage } from "node:http";

const skipped = new WeakSet<IncomingMessage>();

/** They ask the package on-finished, which begins by reading `finished` to tell a response from a request. */
export function noticeSkippedParsers(prototype: IncomingMessage): void {
  Object.defineProperty(prototype, "finished", {
    configurable: true,
    get(this: IncomingMessage) {
      if (this.socket?.readable === false && !this.readableEnded) skipped.add(this);
    },
    set(this: IncomingMessage, value: unknown) {
      Object.defineProperty(this, "finished", { value, configurable: true, enumerable: true, writable: true });
    },
  });
}

/** Whether a parser has skipped the request since the last call. */
export function takeSkipped(req: IncomingMessage): boolean {
  return skipped.delete(req);
}

// Node keeps the headers of a response in an object that it makes for the first `setHeader`.
import { OutgoingMessage, ServerResponse } from "node:http";

const KEY = Object.getOwnPropertySymbols(new OutgoingMessage()).find(
  ({ description }) => description === "kOutHeaders",
);

/** Like Node's own, it inherits nothing. But V8 makes that one a hash table, which is slow to fill and to list. */
class HeaderStore {}
Object.setPrototypeOf(HeaderStore.prototype, null);
Reflect.deleteProperty(HeaderStore.prototype, "constructor");

/**
 * Gives the response that object now, as X-Powered-By does in Express. Without it, `res.getHeader` never learns of the
 * headers that are given to `writeHead`, which loggers and shutdown expect.
 */
export function addHeaderStore(res: ServerResponse): void {
  if (KEY) {
    (res as unknown as Record<symbol, unknown>)[KEY] ??= new HeaderStore();
  } else if (!res.headersSent && !res.hasHeader("x-powered-by")) {
    const { setHeader, removeHeader } = ServerResponse.prototype;
    removeHeader.call(setHeader.call(res, "x-powered-by", ""), "x-powered-by");
  }
}

// Node keeps the headers of a response in an object that it makes for the first `setHeader`.
import { OutgoingMessage, ServerResponse } from "node:http";

const KEY = Object.getOwnPropertySymbols(new OutgoingMessage()).find(
  ({ description }) => description === "kOutHeaders",
);

const { setHeader, removeHeader } = ServerResponse.prototype;

/** By the name in lower case. */
type Store = Record<string, [name: string, value: string]>;
type Holder = ServerResponse & Record<symbol, Store | null>;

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
    (res as Holder)[KEY] ??= new HeaderStore() as Store;
  } else if (!res.headersSent && !res.hasHeader("x-powered-by")) {
    removeHeader.call(setHeader.call(res, "x-powered-by", ""), "x-powered-by");
  }
}

/** False only if it is certain that no header has been set. */
export function hasHeaderStore(res: ServerResponse): boolean {
  return !KEY || (res as Holder)[KEY] !== null;
}

/** As `setHeader` would, without its search for illegal characters. `type` must be a constant of ours. */
export function setContentHeaders(res: ServerResponse, type: string, length: number): void {
  const store = KEY && !res.headersSent ? (res as Holder)[KEY] : null;
  if (store) {
    store["content-type"] = ["Content-Type", type];
    store["content-length"] = ["Content-Length", String(length)];
  } else {
    setHeader.call(setHeader.call(res, "Content-Type", type), "Content-Length", String(length));
  }
}

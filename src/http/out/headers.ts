// What the framework does to headers that other code has set.
import type { Response } from "express";
import { ServerResponse, type OutgoingHttpHeader, type OutgoingHttpHeaders } from "node:http";
import type { HeaderValues } from "../../headers";

const REPRESENTATION = /^(content-(type|length|encoding|language|range|disposition)|transfer-encoding)$/;
const CACHING = ["cache-control", "cdn-cache-control", "surrogate-control", "expires"];

/** Headers by their lower-case names, as `res` had them at some point. */
export type Snapshot = readonly (readonly [name: string, value: OutgoingHttpHeader | undefined])[];

/** Drops the headers that describe a body which will not be sent after all. CORS headers and cookies stay. */
export function forgetContent(res: ServerResponse): void {
  forgetRepresentation(res);
  for (const name of ["etag", "last-modified"]) if (res.hasHeader(name)) res.removeHeader(name);
}

/** The same, but for the two headers by which a client knows a body that it has. */
export function forgetRepresentation(res: ServerResponse): void {
  for (const name of res.getHeaderNames()) if (REPRESENTATION.test(name)) res.removeHeader(name);
  res.statusMessage = "";
}

/** Drops a Content-Length that cannot tell where the body ends. A client would wait for those bytes, or refuse the reply. */
export function dropFalseLength(res: ServerResponse): void {
  const length = res.getHeader("content-length");
  if (length === undefined) return;
  const isEmpty = res.statusCode === 204 || res.statusCode === 205;
  if (isEmpty || res.hasHeader("transfer-encoding") || !/^\s*\d+\s*$/.test(String(length)))
    res.removeHeader("content-length");
}

/** Drops the headers that would let a cache keep the reply, but for those that are `meant`. */
export function forgetCaching(res: ServerResponse, meant: ReadonlySet<string> | undefined): void {
  for (const name of CACHING) {
    if (!res.hasHeader(name) || meant?.has(name)) continue;
    const value = String(res.getHeader(name));
    const permits = name === "expires" ? Date.parse(value) > Date.now() : !/\bno-(store|cache)\s*(,|$)/i.test(value);
    if (permits) res.removeHeader(name);
  }
}

/** Cookies and `Vary` add to what is there, since middleware has its own. Returns what `restoreHeaders` needs. */
export function addHeaders(res: Response, headers: HeaderValues): Snapshot {
  return Object.entries(headers).map(([name, value]) => {
    const key = name.toLowerCase();
    const before = res.getHeader(key);
    const text = typeof value === "object" ? value.map(String) : String(value);
    if (key === "set-cookie") res.append(name, text);
    else if (key === "vary") for (const field of String(text).match(/[^,\s]+/g) ?? []) res.vary(field);
    else res.set(name, key === "content-type" ? String(text) : text);
    return [key, before];
  });
}

/**
 * Loggers and shutdown expect `res.getHeader` to know the headers that were given to `writeHead`. Node keeps those only for
 * a response on which some header has once been set, so this sets one and removes it again.
 */
export function keepGivenHeaders(res: ServerResponse): void {
  if (res.getHeaderNames().length > 0) return;
  ServerResponse.prototype.setHeader.call(res, "X-Powered-By", "");
  ServerResponse.prototype.removeHeader.call(res, "X-Powered-By");
}

/** `name` is in lower case. */
export function headerIn(headers: HeaderValues | undefined, name: string): HeaderValues[string] | undefined {
  return headers && Object.entries(headers).find(([key]) => key.toLowerCase() === name)?.[1];
}

/** Undoes every change to the headers since `res.getHeaders()` gave `before`. */
export function revertHeaders(res: ServerResponse, before: OutgoingHttpHeaders): void {
  const names = new Set([...res.getHeaderNames(), ...Object.keys(before)]);
  const changed = [...names].filter((name) => res.getHeader(name) !== before[name]);
  restoreHeaders(
    res,
    changed.map((name) => [name, before[name]]),
  );
}

export function restoreHeaders(res: ServerResponse, headers: Snapshot): void {
  for (const [name, value] of [...headers].reverse()) {
    if (value === undefined) res.removeHeader(name);
    else res.setHeader(name, value);
  }
}

/** Node keeps the default of 200 on the prototype, which tells `res.status(200)` from no status at all. */
export function hasStatus(res: Response): boolean {
  return Object.hasOwn(res, "statusCode");
}

export function forgetStatus(res: Response): void {
  Reflect.deleteProperty(res, "statusCode");
}

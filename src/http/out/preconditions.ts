// Compares a request's conditions with the ETag and Last-Modified of its result, as section 13 of RFC 9110 says.
import type { Request, Response } from "express";
import { forgetRepresentation } from "./headers";

/** Reads one of the result's headers, by its name in lower case. */
export type HeaderOf = (name: string) => unknown;

const READING = ["GET", "HEAD", "QUERY"];

export function isConditional({ headers }: Request): boolean {
  return headers["if-none-match"] !== undefined || headers["if-modified-since"] !== undefined;
}

/**
 * Whether the client has the result already. Express's `req.fresh` denies that under `Cache-Control: no-cache`, which
 * `fetch` adds to every conditional request. That header only tells caches to ask the server.
 */
export function isFresh({ method, headers }: Request, status: number, headerOf: HeaderOf): boolean {
  if (!READING.includes(method) || (status >= 300 && status !== 304)) return false;
  const tags = headers["if-none-match"];
  if (!tags) return timeOf(headerOf("last-modified")) <= timeOf(headers["if-modified-since"]);
  const etag = headerOf("etag");
  return tags === "*" || (etag !== undefined && tagsIn(tags).some((tag) => opaque(tag) === opaque(String(etag))));
}

/** Makes `res.send` judge by `isFresh`. It asks only once it has added the ETag of the app's `etag` setting. */
export function overrideFresh(req: Request, res: Response): void {
  const get = (): boolean => isFresh(req, res.statusCode, (name) => res.getHeader(name));
  Object.defineProperty(req, "fresh", { configurable: true, get });
}

/** For a reply that does not go through `res.send`. Call this once its headers are set. Returns whether it is now a 304. */
export function turnInto304(req: Request, res: Response): boolean {
  if (!isConditional(req) || !isFresh(req, res.statusCode, (name) => res.getHeader(name))) return false;
  res.statusCode = 304;
  forgetRepresentation(res);
  return true;
}

/** Whether the result is not the one that `If-Match` or `If-Unmodified-Since` insists on. */
export function hasChanged({ headers }: Request, headerOf: HeaderOf): boolean {
  const tags = headers["if-match"];
  if (!tags) return timeOf(headerOf("last-modified")) > timeOf(headers["if-unmodified-since"]);
  return tags !== "*" && !tagsIn(tags).some((tag) => isStrongMatch(tag, headerOf));
}

/** Whether `If-Range` is absent, or names this very result. */
export function mayResume({ headers }: Request, headerOf: HeaderOf): boolean {
  const known = headers["if-range"] as string | undefined;
  return known === undefined || isStrongMatch(known, headerOf) || known === headerOf("last-modified");
}

function isStrongMatch(tag: string, headerOf: HeaderOf): boolean {
  return !tag.startsWith("W/") && tag === String(headerOf("etag") ?? "");
}

/** A tag may hold a comma. Many apps leave out the quotation marks, and get their tag back without. */
function tagsIn(list: string): string[] {
  return list.match(/(?:W\/)?"[^"]*"|[^\s,]+/g) ?? [];
}

function opaque(tag: string): string {
  return tag.replace(/^W\//, "");
}

/** `NaN`, which fails every comparison, for what is absent or no date. */
function timeOf(date: unknown): number {
  const text = String(date);
  // `Date.parse` would take "3000" for a year, and the obsolete form without a zone for local time.
  if (!/\d:\d\d/.test(text)) return NaN;
  return Date.parse(/:\d\d \d{4}$/.test(text) ? `${text} GMT` : text);
}

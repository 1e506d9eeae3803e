// Finds what Express's query parser loses without a word: keys beyond its limit, and escapes that are not UTF-8.
import type { Request } from "express";
import { isUtf8 } from "node:buffer";
import { unescape } from "node:querystring";
import { ErrorBadRequest, type HttpError } from "../../errors";

type Parser = (text: string) => object;

/** The limit of both of Express's own parsers. */
const USUAL_LIMIT = 1000;

/** More pairs than fit in Node's default limit on a request's head. */
const PROBE_SIZE = 16_384;

const limits = new WeakMap<Parser, number>();

export function tooManyKeys({ url, app }: Request): HttpError | undefined {
  const parser: unknown = app.settings["query parser"];
  if (!parser) return undefined;
  const limit = typeof parser === "function" ? limitOf(parser as Parser) : USUAL_LIMIT;
  const isOver = url.length > limit && queryOf(url).split("&").slice(limit).some(Boolean);
  return isOver ? new ErrorBadRequest(`The query has more than ${limit} keys`) : undefined;
}

/** An app's own parser is asked once, by giving it more keys than any request has. */
function limitOf(parser: Parser): number {
  let limit = limits.get(parser);
  if (limit !== undefined) return limit;
  try {
    const parsed = parser(Array.from({ length: PROBE_SIZE }, (_, index) => `k${index}=1`).join("&"));
    limit = Object.keys(parsed).filter((key) => /^k\d+$/.test(key)).length || Infinity;
  } catch {
    // A parser that throws at its limit loses nothing.
    limit = Infinity;
  }
  limits.set(parser, limit);
  return limit;
}

/** The keys of the pairs that have escapes which are not UTF-8, or `undefined` if there are none. */
export function garbledKeys({ url, app }: Request, query: unknown): string[] | undefined {
  if (!url.includes("%") || !/%[89a-f]/i.test(url)) return undefined;
  const parser: unknown = app.settings["query parser"];
  // An app's own parser may know another charset. If it does not, it leaves the escape or a replacement character.
  if (
    !parser ||
    (typeof parser === "function" && !/\ufffd|%[89a-f][\da-f]/i.test(Object.entries(query as object).join()))
  )
    return undefined;
  const isGarbled = (pair: string): boolean =>
    (pair.match(/(?:%[\da-f]{2})+/gi) ?? []).some(
      (escapes) => !isUtf8(Buffer.from(escapes.replaceAll("%", ""), "hex")),
    );
  const pairs = queryOf(url).split("&").filter(isGarbled);
  return pairs.length > 0 ? pairs.map((pair) => unescape(pair.split("=", 1)[0].replaceAll("+", " "))) : undefined;
}

export function notUtf8(key: string): HttpError {
  return new ErrorBadRequest(`The query's "${key}" has escapes that are not valid UTF-8. Encode it as UTF-8`);
}

export function queryOf(url: string): string {
  return /\?([^#]*)/.exec(url)?.[1] ?? "";
}

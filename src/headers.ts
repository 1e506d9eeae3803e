import { validateHeaderName, validateHeaderValue } from "node:http";

type HeaderValue = string | number | readonly string[];

/** Headers by name. A list sends the header once for each item. */
export type HeaderValues = Readonly<Record<string, HeaderValue>>;

/** Headers as users give them. One whose value is `undefined` is left out. */
export type GivenHeaders = Readonly<Record<string, HeaderValue | undefined>> | Iterable<readonly [string, string]>;

/** Throws for a header that cannot be sent, so that the mistake shows at its line and before anything commits. */
export function checkHeaders(given: GivenHeaders): HeaderValues {
  const headers = new Map<string, HeaderValue>();
  for (const [name, value] of Symbol.iterator in given ? given : Object.entries(given)) {
    if (value === undefined) continue;
    validateHeaderName(name);
    for (const item of [value].flat()) {
      if (typeof item !== "string" && typeof item !== "number") {
        throw new TypeError(`The header "${name}" must be a string, a number or a list of strings`);
      }
      validateHeaderValue(name, String(item));
      if (/^vary$/i.test(name))
        for (const field of String(item).match(/[^,\s]+(\s+[^,\s]+)*/g) ?? []) validateHeaderName(field);
    }
    // A web `Headers` lists each cookie on its own.
    const earlier = headers.get(name);
    headers.set(name, earlier === undefined ? value : [earlier, value].flat().map(String));
  }
  return Object.fromEntries(headers);
}

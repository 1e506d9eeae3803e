// Express's "extended" parsers make `page[size]=5` into `{ page: { size: "5" } }`, where a schema that declares the name
// "page[size]" would not find it.
import type { Request } from "express";
import { parse } from "node:querystring";
import { isObject, isPlain } from "../../values";
import { queryOf } from "./query";

/** A copy of the fields, in which each of `names` that a parser has taken apart is one key again. */
export function rejoinNames(req: Request, part: "query" | "body", fields: unknown, names: readonly string[]): unknown {
  if (!isObject(fields)) return fields;
  const sent = part === "query" ? Object.keys(parse(queryOf(req.url))) : undefined;
  let rest = fields;
  const rejoined: [string, unknown][] = [];
  // The longest first, as "a[b]" would take "a[b][c]" with it.
  for (const name of [...names].sort((a, b) => b.length - a.length)) {
    const steps = name.replace(/\[\]$/, "").replaceAll("]", "").split("[");
    // Every parser makes a list of a repeated key. A guard that reads "ids[]" must not be passed by `ids=1&ids=2`.
    const isNested = isObject(fields[steps[0]]) && steps.length > 1;
    if (!isNested && (Object.hasOwn(fields, name) || !sent?.some((key) => key.startsWith(name)))) continue;
    const [value, left] = take(rest, steps);
    if (value === undefined) continue;
    rest = (left ?? {}) as Record<string, unknown>;
    // As with a parser that leaves brackets alone, a key that is sent once is no list.
    rejoined.push([name, name.endsWith("[]") && Array.isArray(value) && value.length === 1 ? value[0] : value]);
  }
  return { ...rest, ...Object.fromEntries(rejoined) };
}

/** The value at the end of `steps`, and a copy of `holder` without it, unless nothing is left. */
function take(holder: unknown, [step, ...further]: readonly string[]): [value: unknown, left: unknown] {
  const hasFields = Array.isArray(holder) || (isObject(holder) && isPlain(holder));
  if (!hasFields || !Object.prototype.propertyIsEnumerable.call(holder, step)) return [undefined, holder];
  const { [step]: inner, ...others } = holder as Record<string, unknown>;
  const [value, left] = further.length > 0 ? take(inner, further) : [inner, undefined];
  if (value === undefined) return [undefined, holder];
  if (left !== undefined) return [value, { ...others, [step]: left }];
  return [value, Object.keys(others).length > 0 ? others : undefined];
}

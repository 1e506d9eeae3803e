// Applies a result's `toJSON` methods for a schema that does not say what it takes. One that gives an object is always
// applied. One that gives text, as a date's does, is applied only where the schema has refused the value itself.
import { types } from "node:util";
import { andThen, type Eventually } from "../thenable";
import { isPlain } from "../values";
import type { Check, Issue, Result } from "./libraries/library";
import { hasToJson, isBytes, memberOf, readGetter, type Fields } from "./models";

/** A library that stops at the first problem needs one attempt for each field that it refuses. */
const MAX_ATTEMPTS = 32;

export function checkUndescribed(
  check: Check,
  result: unknown,
  asText = new Set<string>(),
  count = 1,
): Eventually<Result> {
  const unconverted = new Set<string>();
  return andThen(check(applyToJson(result, asText, unconverted)), (checked) => {
    if (!checked.issues || count === MAX_ATTEMPTS) return checked;
    const refused = new Set(checked.issues.map(placeOf));
    const isRefused = (place: string): boolean =>
      refused.has(place) || (place !== "/" && isRefused(place.replace(/[^/]*\/$/, "")));
    const more = [...unconverted].filter(isRefused);
    return more.length > 0 ? checkUndescribed(check, result, new Set([...asText, ...more]), count + 1) : checked;
  });
}

/** A path such as `/rows/at/`. It has no indexes, so that all the items of a list are treated alike. */
function placeOf({ path = [] }: Issue): string {
  return [...path].reduce<string>((place, step) => within(place, typeof step === "object" ? step.key : step), "/");
}

function within(place: string, key: unknown): string {
  return /^\d+$/.test(String(key)) ? place : `${place}${String(key)}/`;
}

/** Adds to `unconverted` each place where it leaves a `toJSON` that gives text. */
function applyToJson(result: unknown, asText: ReadonlySet<string>, unconverted: Set<string>): unknown {
  const copies = new Map<object, unknown>();
  const apply = (value: any, original: any, key: unknown, place: string): unknown => {
    if (typeof value !== "object" && typeof value !== "bigint") return value;
    if (copies.has(value)) return copies.get(value);
    const isModel = hasToJson(value);
    // The JSON of a date or of bytes is costly, and mostly not wanted.
    const isDeferred = (types.isDate(value) || isBytes(value)) && !asText.has(place);
    const json = isModel && !isDeferred ? value.toJSON(String(key)) : value;
    // The model hides itself. An invalid date gives null too, but must not pass for a missing one.
    if ((json === null || json === undefined) && !types.isDate(value)) return json;
    if (typeof json !== "object" || json === null || types.isDate(json) || isBytes(value)) {
      if (asText.has(place)) return json ?? value;
      if (isModel) unconverted.add(place);
      return value;
    }

    const source = isModel ? value : original;
    const applyTo = (name: any, item: unknown): unknown => apply(item, source?.[name], name, within(place, name));
    if (types.isSet(json)) return new Set([...json].map((item, index) => applyTo(index, item)));
    if (types.isMap(json)) return new Map([...json].map(([name, item]) => [name, applyTo(name, item)]));

    const fields: Fields = Array.isArray(json) ? [] : {};
    const isInstance = !Array.isArray(json) && !isPlain(json);
    const read = (name: string): unknown =>
      applyTo(name, name in json ? json[name] : readGetter(source, json, name, isModel));
    const hasGetters = isInstance || (hasToJson(source) && !Array.isArray(json));
    copies.set(value, hasGetters ? withGetters(fields, read, isModel || !isInstance ? {} : json) : fields);
    for (const name of Object.keys(json)) if (name !== "toJSON") define(fields, name, read(name));
    return copies.get(value);
  };
  return apply(result, undefined, "", "/");
}

/** Only the schema knows which getters it wants, so each becomes a field when it is first asked for. */
function withGetters(fields: Fields, read: (key: string) => unknown, instance: object): Fields {
  const load = (key: string | symbol): Fields => {
    if (typeof key === "symbol" || key in fields) return fields;
    const field = read(key);
    if (field !== undefined && typeof field !== "function") define(fields, key, field);
    return fields;
  };
  return new Proxy(fields, {
    get: (_, key) => (Object.hasOwn(load(key), key) ? fields[key as string] : memberOf(instance, key)),
    has: (_, key) => key in load(key) || key in instance,
    getOwnPropertyDescriptor: (_, key) => Object.getOwnPropertyDescriptor(load(key), key),
    getPrototypeOf: () => Object.getPrototypeOf(instance),
  });
}

/** An assignment would take `__proto__` for the prototype. */
function define(fields: Fields, key: string, value: unknown): void {
  if (key !== "__proto__") fields[key] = value;
  else Object.defineProperty(fields, key, { value, enumerable: true, writable: true, configurable: true });
}

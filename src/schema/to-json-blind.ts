// Applies a result's `toJSON` methods for a schema that does not say what it takes. One that gives an object is always
// applied. One that gives text, as a date's does, is applied only where the schema has refused the value itself.
import { types } from "node:util";
import { andThen, type Eventually } from "../thenable";
import { isObject, isPlain } from "../values";
import type { Check, Issue, Result } from "./libraries/library";
import { fieldsOfModel, isBytes } from "./to-json";

/** A library that stops at the first problem needs one attempt for each field that it refuses. */
const MAX_ATTEMPTS = 32;

/** A value that is nested deeper is taken to have a cycle. */
const MAX_DEPTH = 32;

export function checkBlindly(check: Check, result: unknown, refused: string[] = [], count = 1): Eventually<Result> {
  return andThen(check(applyToJson(result, refused)), (checked) => {
    const places = new Set([...refused, ...(checked.issues ?? []).map(placeOf)]);
    const mayHelp = places.size > refused.length && count < MAX_ATTEMPTS && holdsToJson(result, true);
    return mayHelp ? checkBlindly(check, result, [...places], count + 1) : checked;
  });
}

/** A path such as `/rows/at/`. It has no indexes, so that all the items of a list are treated alike. */
function placeOf({ path = [] }: Issue): string {
  return [...path].reduce<string>((place, step) => within(place, typeof step === "object" ? step.key : step), "/");
}

function within(place: string, key: unknown): string {
  return /^\d+$/.test(String(key)) ? place : `${place}${String(key)}/`;
}

function applyToJson(result: unknown, refused: readonly string[]): unknown {
  const copies = new Map<object, unknown>();
  const apply = (value: any, key: unknown, place: string): unknown => {
    if (!holdsToJson(value, refused.length > 0)) return value;
    if (copies.has(value)) return copies.get(value);
    const isModel = typeof value.toJSON === "function";
    const json = isModel ? value.toJSON(String(key)) : value;
    if (typeof json !== "object" || json === null || types.isDate(json) || isBytes(value)) {
      return refused.some((start) => place.startsWith(start)) ? (json ?? value) : value;
    }

    const copy = emptyCopy(json, isModel);
    copies.set(value, copy);
    const missing = refused.filter((other) => other.startsWith(place)).map((other) => other.slice(place.length, -1));
    const source = isModel && isObject(json) && isPlain(copy) ? fieldsOfModel(value, json, missing) : json;
    for (const [name, item] of entriesOf(source)) {
      const applied = apply(item, name, types.isSet(copy) ? place : within(place, name));
      if (types.isSet(copy)) copy.add(applied);
      else if (types.isMap(copy)) copy.set(name, applied);
      else Object.defineProperty(copy, name, { value: applied, enumerable: true, writable: true, configurable: true });
    }
    return copy;
  };
  return apply(result, "", "/");
}

function emptyCopy(json: any, isModel: boolean): any {
  if (Array.isArray(json)) return [];
  if (types.isSet(json) || types.isMap(json)) return types.isSet(json) ? new Set() : new Map();
  if (isModel || isPlain(json)) return {};
  // The class's getters have to run on the original, which alone has the private state behind them.
  return Object.create(new Proxy({}, { get: (_, key) => json[key], has: (_, key) => key in json }));
}

function entriesOf(value: object): Iterable<[any, unknown]> {
  return types.isSet(value) || types.isMap(value) ? value.entries() : Object.entries(value);
}

/** Without `countsDates`, it overlooks the dates, bigints and bytes, which are left as they are at first. */
function holdsToJson(value: any, countsDates: boolean, depth = 0): boolean {
  if ((typeof value !== "object" && typeof value !== "bigint") || value === null) return false;
  if (typeof value.toJSON === "function") {
    return countsDates || !(typeof value === "bigint" || types.isDate(value) || isBytes(value));
  }
  if (depth === MAX_DEPTH) return true;
  if (Array.isArray(value)) return value.some((item) => holdsToJson(item, countsDates, depth + 1));
  if (value.constructor !== Object) {
    if (value instanceof Set || value instanceof Map) return holdsToJson([...value.values()], countsDates, depth);
    if (ArrayBuffer.isView(value)) return false;
  }
  for (const key in value) {
    if (typeof value[key] !== "string" && holdsToJson(value[key], countsDates, depth + 1)) return true;
  }
  return false;
}

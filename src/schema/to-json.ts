// Applies a result's `toJSON` methods before its schema sees it. So the schema checks and filters what they give: a
// masked field stays masked, and no field comes back afterwards.
import { isDeepStrictEqual, types } from "node:util";
import { isObject, isPlain } from "../values";
import { isDecimalInteger } from "./bigints";
import { itemShape, type ListShape, type Shape } from "./shape";

type Fields = Record<string, unknown>;

/** `shape` is what the schema takes in. `isJson` says that a `toJSON` further up has made this value. */
export function applyToJson(value: any, key: unknown, shape: Shape, isJson: boolean): unknown {
  if (!shape.isDeclared || shape.reads === "raw" || value === null || value === undefined) return value;
  if (typeof value.toJSON === "function" && !takesAsItIs(shape, value)) {
    const json = value.toJSON(String(key));
    if (takesKindOf(shape, json)) {
      const isModel = isObject(json) && shape.object && !isBuiltIn(json);
      return applyWithin(isModel ? fieldsOfModel(value, json, requiredKeys(shape)) : json, shape, true);
    }
  }
  return applyWithin(value, shape, isJson);
}

function applyWithin(value: any, shape: Shape, isJson: boolean): unknown {
  const { list, object } = shape;
  let applied = value;
  if (Array.isArray(value)) {
    if (list) applied = applyToItems(value, list, isJson);
  } else if (typeof value === "object" && value !== null) {
    if (value.constructor === Object || !isBuiltIn(value)) {
      if (object) applied = applyToFields(value, shape, isJson);
    } else if (list && types.isSet(value)) {
      applied = new Set(applyToItems([...value], list, isJson));
    } else if (object && types.isMap(value)) {
      applied = new Map([...value].map(([key, item]) => [key, applyToJson(item, key, object.rest, isJson)]));
    }
  }
  return isJson ? revive(applied, shape) : applied;
}

/** Copies the list only if an item changes. */
function applyToItems(items: unknown[], list: ListShape, isJson: boolean): unknown[] {
  let copy = items;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (!isJson && typeof item !== "object" && typeof item !== "bigint") continue;
    const applied = applyToJson(item, index, itemShape(list, index), isJson);
    if (applied === item) continue;
    if (copy === items) copy = [...items];
    copy[index] = applied;
  }
  return copy;
}

/** An instance becomes a plain object, since arktype would clone it without the private state behind its getters. */
function applyToFields(value: Fields, { object, isAny }: Shape, isJson: boolean): Fields {
  const { properties, rest } = object!;
  const isInstance = value.constructor !== Object || typeof value.toJSON === "function";
  const fields = isInstance ? fieldsOf(value, properties.keys()) : value;
  // A schema that declares no field here, or takes any value besides, may be asking for the instance.
  let copy = isInstance && properties.size > 0 && !isAny ? fields : value;
  for (const key in fields) {
    const field = fields[key];
    if (!isJson && typeof field !== "object" && typeof field !== "bigint") continue;
    const applied = applyToJson(field, key, properties.get(key) ?? rest, isJson);
    if (applied === field) continue;
    if (copy === value) copy = { ...fields };
    copy[key] = applied;
  }
  return copy;
}

export function isBytes(value: unknown): boolean {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob;
}

function isBuiltIn(value: object): boolean {
  return types.isDate(value) || types.isSet(value) || types.isMap(value) || isBytes(value);
}

/** Where any value will do, the value keeps its `toJSON` until it is sent. */
function takesAsItIs({ isAny, object, list, natives }: Shape, value: unknown): boolean {
  if (isAny && !object && !list) return true;
  if (typeof value === "bigint") return natives.includes("bigint");
  return types.isDate(value) ? natives.includes("date") : natives.includes("bytes") && isBytes(value);
}

/** A schema that takes no text, say, means the object itself, as `z.coerce.number()` does with a decimal. */
function takesKindOf({ isText, number, boolean, list, object }: Shape, json: unknown): boolean {
  // An invalid date gives null, and must not pass for a missing one.
  if (json === null || json === undefined) return Boolean(object ?? list);
  if (typeof json === "object") return types.isDate(json) || Boolean(Array.isArray(json) ? list : object);
  return typeof json === "string" ? isText : typeof json === "boolean" ? boolean : number;
}

function requiredKeys({ object }: Shape): string[] {
  return [...object!.properties.keys()].filter((key) => !object!.optional.has(key));
}

/** A plain object with an object's own fields and these others, and no `toJSON`. */
function fieldsOf(value: Fields, others: Iterable<string>): Fields {
  const fields = { ...value };
  for (const key of others) if (!Object.hasOwn(fields, key) && key in value) fields[key] = value[key];
  if (typeof fields.toJSON === "function") delete fields.toJSON;
  return fields;
}

/** What a model's `toJSON` gave, and those of the `required` keys that are getters it knows nothing of. */
export function fieldsOfModel(model: Fields, json: Fields, required: readonly string[]): Fields {
  const fields = fieldsOf(json, required);
  for (const key of required) if (!(key in fields) && key in model && !isWithheld(model, key)) fields[key] = model[key];
  return fields;
}

/** Stored data that `toJSON` leaves out is withheld on purpose. An ORM stores it one level down, behind a getter. */
function isWithheld(model: Fields, key: string): boolean {
  const field = model[key];
  // mongoose leaves out an empty object to save space.
  if (isDeepStrictEqual(field, {})) return false;
  const isStoredIn = (store: unknown): boolean =>
    isObject(store) && Object.hasOwn(store, key) && (store[key] === field || typeof field === "object");
  return [model, ...Object.values(model)].some(isStoredIn);
}

/** A `toJSON` may already have made JSON of a field that the schema declares as a date, bigint, set or map. */
function revive(json: any, { natives, isText, isAny, number }: Shape): unknown {
  if (natives.length === 0 || isAny) return json;
  if (typeof json === "string" ? !isText : typeof json === "number" && !number) {
    if (natives.includes("date")) return new Date(json);
    const isWhole = typeof json === "string" ? isDecimalInteger(json) : Number.isSafeInteger(json);
    if (natives.includes("bigint") && isWhole) return BigInt(json);
  }
  if (natives.includes("set") && Array.isArray(json)) return new Set(json);
  return natives.includes("map") && isObject(json) && isPlain(json) ? new Map(Object.entries(json)) : json;
}

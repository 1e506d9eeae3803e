// Applies a result's `toJSON` methods before its schema sees it. So the schema checks and filters what they give: a
// masked field stays masked, and no field comes back afterwards.
import { types } from "node:util";
import { isObject, isPlain } from "../values";
import { isDecimalInteger } from "./bigints";
import { hasToJson, isBuiltIn, isBytes, isJsonOf, memberOf, readGetter, type Fields } from "./models";
import { itemShape, type ListShape, type Shape } from "./shape";

/** What holds for a value because of the places above it. */
interface Context {
  /** A `toJSON` has made the value. */
  readonly isConverted: boolean;
  /** A function of the user's sees the value before the schema does. */
  readonly feedsFunction: boolean;
}

/** `shape` is what the schema takes in. */
export function applyToJson(result: unknown, shape: Shape): unknown {
  return apply(result, undefined, "", shape, { isConverted: false, feedsFunction: false });
}

function isScalar(value: unknown): boolean {
  return typeof value === "object" ? value === null : typeof value !== "bigint";
}

/** Where a parent's `toJSON` has made the value, `original` is what that parent holds at the same place. */
function apply(value: any, original: unknown, key: unknown, shape: Shape, context: Context): unknown {
  if (!shape.isDeclared || value === null || value === undefined) return value;
  if (shape.reads === "raw") context = { ...context, feedsFunction: true };
  if (original !== value && takesAsItIs(shape, original, context) && isJsonOf(original, value)) return original;
  if (takesAsItIs(shape, value, context)) return value;
  if (!hasToJson(value)) return applyWithin(value, original, shape, context, false);

  const json = value.toJSON(String(key));
  if (context.feedsFunction && (!isObject(json) || isBuiltIn(json) || isBuiltIn(value))) return value;
  if (!takesJson(shape, value, json)) return applyWithin(value, undefined, shape, context, false);
  return applyWithin(json, value, shape, { ...context, isConverted: true }, true);
}

function applyWithin(value: any, original: any, shape: Shape, context: Context, isOwnJson: boolean): unknown {
  const { list, object } = shape;
  let applied = value;
  if (Array.isArray(value)) {
    if (list) applied = applyToItems(value, original, list, context);
  } else if (isObject(value) && (value.constructor === Object || !isBuiltIn(value))) {
    if (object) applied = applyToFields(value, original, shape, context, isOwnJson);
    else if (context.feedsFunction && isOwnJson) return original;
  } else if (list && types.isSet(value)) {
    applied = new Set(applyToItems([...value], undefined, list, context));
  } else if (object && types.isMap(value)) {
    const applyToEntry = (key: unknown, item: unknown): unknown =>
      apply(item, memberAt(original, key), key, object.rest, context);
    applied = new Map([...value].map(([key, item]) => [key, applyToEntry(key, item)]));
  }
  return context.isConverted && !context.feedsFunction ? revive(applied, shape) : applied;
}

function memberAt(original: any, key: any): unknown {
  return original instanceof Map ? original.get(key) : original?.[key];
}

/** Copies the list only if an item changes. */
function applyToItems(items: unknown[], original: unknown, list: ListShape, context: Context): unknown[] {
  let copy = items;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (!context.isConverted && isScalar(item)) continue;
    const applied = apply(item, memberAt(original, index), index, itemShape(list, index), context);
    if (applied === item) continue;
    if (copy === items) copy = [...items];
    copy[index] = applied;
  }
  return copy;
}

/** An instance becomes a plain object, since arktype would clone it without the private state behind its getters. */
function applyToFields(value: Fields, original: any, shape: Shape, context: Context, isOwnJson: boolean): Fields {
  const { properties, rest } = shape.object!;
  const isInstance = value.constructor !== Object || hasToJson(value);
  const all = isInstance || original ? fieldsOf(value, original, properties.keys(), isOwnJson) : value;
  let fields = all;
  for (const key in all) {
    const field = all[key];
    if (!context.isConverted && isScalar(field)) continue;
    const inner = properties.get(key) ?? rest;
    const applied = inner.isDeclared ? apply(field, memberAt(original, key), key, inner, context) : field;
    if (applied === field) continue;
    if (fields === all) fields = { ...all };
    fields[key] = applied;
  }
  const isChanged = fields !== all || Boolean(original);

  if (!context.feedsFunction) {
    // A schema that declares no field here, or takes any value besides, may be asking for the instance.
    return isChanged || (isInstance && properties.size > 0 && !shape.isAny) ? fields : value;
  }
  if (isOwnJson || (hasToJson(original) && isJsonOf(original, value))) return standIn(original, fields, shape);
  return !isChanged ? value : isInstance ? standIn(value, fields, shape) : fields;
}

/** A plain object with no `toJSON`: the value's own fields, and the getters that the schema declares. */
function fieldsOf(value: Fields, original: unknown, declared: Iterable<string>, isOwnJson: boolean): Fields {
  const fields = { ...value };
  if (hasToJson(fields)) delete fields.toJSON;
  for (const key of declared) {
    if (Object.hasOwn(fields, key)) continue;
    const field = key in value ? value[key] : readGetter(original, value, key, isOwnJson);
    if (field !== undefined) fields[key] = field;
  }
  return fields;
}

/**
 * What a user's function gets for an instance. The fields that the schema takes are as `toJSON` gave them, so a copy
 * keeps their masks. The class, the methods and all other fields are the instance's own.
 */
function standIn(instance: Fields, fields: Fields, { object }: Shape): Fields {
  const { properties, rest } = object!;
  for (const key in fields) {
    if (!properties.has(key) && !rest.isDeclared && key in instance) fields[key] = instance[key];
  }
  const inherited = new Proxy(Object.create(Object.getPrototypeOf(instance)), {
    has: (_, key) => !properties.has(key as string) && key in instance,
    get: (_, key) => (properties.has(key as string) ? undefined : memberOf(instance, key)),
  });
  if (hasToJson(instance)) Object.defineProperty(fields, "toJSON", { value: () => ({ ...fields }) });
  return Object.setPrototypeOf(fields, inherited);
}

/** Where any value will do, the value keeps its `toJSON` until it is sent. */
function takesAsItIs({ isAny, object, list, natives }: Shape, value: unknown, { feedsFunction }: Context): boolean {
  if ((isAny || feedsFunction) && !object && !list) return true;
  if (natives.length === 0) return false;
  if (typeof value === "bigint") return natives.includes("bigint");
  return types.isDate(value) ? natives.includes("date") : natives.includes("bytes") && isBytes(value);
}

/** A schema that takes no text, say, means the object itself, as `z.coerce.number()` does with a decimal. */
function takesJson({ isText, number, boolean, list, object }: Shape, model: object, json: unknown): boolean {
  // A class such as URL has both fields and a text, and the schema chooses. A `toJSON` on one object is there to hide it.
  if (object && Object.hasOwn(model, "toJSON")) return true;
  // An invalid date gives null, and must not pass for a missing one.
  if (json === null || json === undefined) return Boolean(object ?? list);
  if (typeof json === "object") return types.isDate(json) || Boolean(Array.isArray(json) ? list : object);
  return typeof json === "string" ? isText : typeof json === "boolean" ? boolean : number;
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

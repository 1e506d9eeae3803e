// Makes a checked result into what JSON can carry, and what the document says that it does.
import { types } from "node:util";
import { shapeAt, shapesLeadingTo, type Shape } from "./shape";

/** The app's "json replacer" setting. */
export type Replacer = unknown;

type Fields = Record<string, any>;

/** `source` is the result before it was checked. */
export type Encoder = (value: unknown, source: unknown, replacer: Replacer) => unknown;

/**
 * `undefined` if no value of this shape needs anything done. `input` is what the schema takes in, for one that cannot
 * say all that it gives. With `keepsClasses`, the schema's library may have left an object its `toJSON`, which would
 * send the very fields that the schema has removed.
 */
export function planEncoder(root: Shape, input: Shape | undefined, keepsClasses: boolean): Encoder | undefined {
  // A declared bigint may come out of a transform, and arktype cannot say what a set holds.
  const searchesAny = [root, input].some((shape) => shape && shapesLeadingTo(shape, isBeyondJson).size > 0);
  const relevant = shapesLeadingTo(
    root,
    (shape) => isBeyondJson(shape) || (searchesAny && shape.isAny) || (keepsClasses && shape.object?.isClosed === true),
  );
  if (relevant.size === 0) return undefined;

  const encode = (
    shape: Shape | undefined,
    holder: Fields,
    key: string | number,
    source: any,
    replacer: Replacer,
  ): unknown => {
    const value = holder[key];
    if (!shape || !relevant.has(shape) || value === null) return value;
    if ((typeof value !== "object" && typeof value !== "bigint") || isBytes(value)) return value;
    if (keepsClasses && shape.object?.isClosed && isInstance(value)) {
      return encodeContents(shape, plainCopy(shape, value, source), source, replacer);
    }
    if (typeof value.toJSON === "function") {
      if (typeof value === "bigint" || types.isDate(value) || (shape.isAny && !shape.object)) return value;
      const json = declaredPart(shape, value.toJSON(String(key)));
      return typeof json === "bigint" ? String(json) : encodeContents(shape, json, undefined, replacer);
    }
    if (typeof value !== "bigint" && !(value instanceof Set || value instanceof Map))
      return encodeContents(shape, value, source, replacer);

    // What the replacer deals with has to reach it in its own type.
    const isReplaced = typeof replacer === "function" && replacer.call(holder, String(key), value) !== value;
    if (typeof value === "bigint") return isReplaced ? value : String(value);
    if (value instanceof Set) {
      const items = encodeContents(shape, [...value], undefined, replacer) as unknown[];
      return isReplaced ? new Set(items) : items;
    }
    if (!isReplaced) return encodeContents(shape, objectFrom(value), undefined, replacer);
    return new Map(
      [...value].map(([name, item]) => [name, encode(shape.object?.rest ?? shape, [item], 0, item, replacer)]),
    );
  };

  /** Copies a list or object only if something in it changes. */
  const encodeContents = (shape: Shape, value: any, source: any, replacer: Replacer): unknown => {
    if (typeof value !== "object" || value === null) return value;
    const isList = Array.isArray(value);
    let copy = value;
    for (const key of isList ? value.keys() : Object.keys(value)) {
      const item = value[key];
      if (typeof item !== "object" && typeof item !== "bigint") continue;
      const encoded = encode(shapeWithin(shape, key), value, key, source?.[key], replacer);
      if (encoded === item) continue;
      if (copy === value) copy = isList ? [...value] : { ...value };
      copy[key] = encoded;
    }
    return copy;
  };
  return (value, source, replacer) => encode(root, { "": value }, "", source, replacer);
}

/** All that is within any value is any value too. */
function shapeWithin(shape: Shape, key: string | number): Shape | undefined {
  const inner = shapeAt(shape, key);
  return shape.isAny && !inner?.isDeclared ? shape : inner;
}

function isBeyondJson({ natives }: Shape): boolean {
  return natives.some((native) => native === "bigint" || native === "set" || native === "map");
}

function isBytes(value: unknown): boolean {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob;
}

/** The schema has not seen what a `toJSON` gives, so the closed objects within that have yet to lose their other keys. */
function declaredPart(shape: Shape | undefined, value: any): unknown {
  if (!shape || typeof value !== "object" || value === null) return value;
  if (Array.isArray(value)) return Array.from(value, (item, index) => declaredPart(shapeAt(shape, index), item));
  const { object } = shape;
  const isClosed = object?.isClosed && !object.rest.isDeclared;
  if (!object || types.isDate(value) || types.isMap(value) || (!isClosed && typeof value.toJSON === "function"))
    return value;
  const keys = isClosed ? [...object.properties.keys()].filter((key) => key in value) : Object.keys(value);
  return Object.fromEntries(keys.map((key) => [key, declaredPart(shapeAt(shape, key), value[key])]));
}

/** Whether JSON.stringify would see more or less of an object than its fields. */
function isInstance(value: any): boolean {
  if (typeof value !== "object" || Array.isArray(value)) return false;
  if (typeof value.toJSON !== "function" && Object.getPrototypeOf(value) === Object.prototype) return false;
  return !types.isDate(value) && !types.isSet(value) && !types.isMap(value);
}

function plainCopy({ object }: Shape, value: Fields, source: Fields | undefined): Fields {
  const fields = { ...value };
  if (typeof fields.toJSON === "function") delete fields.toJSON;
  for (const key of object!.properties.keys()) {
    if (Object.hasOwn(fields, key) || !(key in value)) continue;
    // A getter works only on the original, as the library's copy lacks the private state behind it.
    fields[key] = (isInstance(source ?? 0) && key in source! ? source! : value)[key];
  }
  return fields;
}

function objectFrom(map: ReadonlyMap<unknown, unknown>): Fields {
  const names = [...map.keys()].map((key: any) => (typeof key?.toJSON === "function" ? key.toJSON() : key));
  const fields = Object.fromEntries([...map.values()].map((item, index) => [String(names[index]), item]));
  if (Object.keys(fields).length === map.size && names.every((name) => typeof name !== "object")) return fields;
  throw new TypeError("A map cannot be sent as a JSON object unless each of its keys has a text of its own");
}

// Makes a checked result into what JSON can carry, and what the document says that it does.
import { types } from "node:util";
import { itemShape, shapeAt, shapesLeadingTo, type Shape } from "./shape";

/** The app's "json replacer" setting. */
export type Replacer = unknown;

type Fields = Record<string, any>;

/** `source` is the result before it was checked. */
export type Encoder = (value: unknown, source: unknown, replacer: Replacer) => unknown;

/**
 * `undefined` if no value of this shape needs anything done. With `keepsClasses`, the schema's library may have left
 * an object its `toJSON`, which would send the very fields that the schema has removed.
 */
export function planEncoder(root: Shape, keepsClasses: boolean): Encoder | undefined {
  const relevant = shapesLeadingTo(
    root,
    ({ natives, object }) =>
      natives.some((native) => native === "bigint" || native === "set" || native === "map") ||
      (keepsClasses && object?.isClosed === true),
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
    if (typeof value !== "object" && typeof value !== "bigint") return value;
    const isReplaced = (): boolean =>
      typeof replacer === "function" && replacer.call(holder, String(key), value) !== value;
    const within = (inner: unknown): unknown => encodeContents(shape, inner, source, replacer);

    if (keepsClasses && shape.object?.isClosed && isInstance(value)) return within(plainCopy(shape, value, source));
    if (typeof value.toJSON === "function") {
      if (typeof value === "bigint" || types.isDate(value)) return value;
      const json = value.toJSON(String(key));
      return typeof json === "bigint" ? String(json) : encodeContents(shape, json, undefined, replacer);
    }
    if (typeof value === "bigint") return isReplaced() ? value : String(value);
    if (types.isSet(value)) {
      const items = within([...value]) as unknown[];
      return isReplaced() ? new Set(items) : items;
    }
    if (types.isMap(value)) {
      if (!isReplaced()) return within(objectFrom(value));
      return new Map([...value].map(([name, item]) => [name, encode(shape.object?.rest, [item], 0, item, replacer)]));
    }
    return within(value);
  };

  const encodeContents = (shape: Shape, value: any, source: any, replacer: Replacer): unknown => {
    if (typeof value !== "object" || value === null) return value;
    const { list } = shape;
    if (Array.isArray(value)) {
      return list ? Array.from(value, (_, i) => encode(itemShape(list, i), value, i, source?.[i], replacer)) : value;
    }
    let fields = value;
    for (const key of shape.object ? Object.keys(value) : []) {
      const inner = shapeAt(shape, key)!;
      if (!relevant.has(inner)) continue;
      if (fields === value) fields = { ...value };
      fields[key] = encode(inner, value, key, source?.[key], replacer);
    }
    return fields;
  };
  return (value, source, replacer) => encode(root, { "": value }, "", source, replacer);
}

/** Whether JSON.stringify would see more or less of an object than its fields. */
function isInstance(value: any): boolean {
  if (typeof value !== "object" || Array.isArray(value) || ArrayBuffer.isView(value)) return false;
  if (types.isDate(value) || types.isSet(value) || types.isMap(value)) return false;
  return typeof value.toJSON === "function" || Object.getPrototypeOf(value) !== Object.prototype;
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

/**
 * The value as its `toJSON` methods give it, or the value itself if it has none. One that gives `null`, as an invalid
 * date's does, is left alone, and so is a value that the shape declares as it is.
 */
export function applyToJson(root: Shape | undefined, result: unknown): unknown {
  // Where no shape limits the walk, this ends cycles.
  const seen = new Map<object, unknown>();

  const apply = (shape: Shape | undefined, value: any, key: string): unknown => {
    if (typeof value === "bigint" && !shape?.natives.includes("bigint")) return (value as any).toJSON?.(key) ?? value;
    if (typeof value !== "object" || value === null) return value;
    if (shape?.natives.includes(types.isDate(value) ? "date" : "bytes")) return value;
    if (seen.has(value)) return seen.get(value);
    seen.set(value, value);
    const applied = applyWithin(shape, typeof value.toJSON === "function" ? (value.toJSON(key) ?? value) : value);
    if (shape?.isDeclared && !shape.isAny) seen.delete(value);
    else seen.set(value, applied);
    return applied;
  };

  const applyWithin = (shape: Shape | undefined, value: any): unknown => {
    if (typeof value !== "object" || ArrayBuffer.isView(value)) return value;
    const object = shape?.object;
    const isCollection = Array.isArray(value) || types.isSet(value) || types.isMap(value);
    // Declared keys may be getters of the class, and undeclared ones may lead into a whole graph of entities.
    const keys: any[] = isCollection
      ? Array.from(types.isMap(value) ? value.keys() : [...value].keys())
      : [...new Set([...Object.keys(value), ...(object?.properties.keys() ?? [])])].filter((key) => key in value);
    const items: unknown[] = isCollection ? [...(value as Set<unknown>).values()] : keys.map((key) => value[key]);
    const applied = items.map((item, index) => {
      const inner = shape && shapeAt(shape, keys[index]);
      return inner?.isDeclared === false ? item : apply(inner, item, String(keys[index]));
    });
    if (applied.every((item, index) => Object.is(item, items[index]))) return value;
    if (Array.isArray(value)) return applied;
    if (types.isSet(value)) return new Set(applied);
    const entries = applied.map((item, index): [any, unknown] => [keys[index], item]);
    return types.isMap(value) ? new Map(entries) : Object.fromEntries(entries);
  };
  return apply(root, result, "");
}

// Makes a checked result into what JSON can carry, and what the document says that it does.
import { types } from "node:util";
import { isBytes, type Fields } from "./models";
import { shapeAt, shapeOf, shapesLeadingTo, type Shape } from "./shape";

/** The app's "json replacer" setting. */
export type Replacer = unknown;

const ANY = shapeOf({});

/**
 * `undefined` if no value of this shape needs anything done. A place that the schema leaves open may hold a set, so it
 * is searched. With `keepsClasses`, so is every other, as a function in the schema may have made an instance there.
 */
export function planEncoder(
  root: Shape = ANY,
  keepsClasses: boolean,
): ((value: unknown, replacer: Replacer) => unknown) | undefined {
  const relevant = shapesLeadingTo(root, (shape) => keepsClasses || isOpen(shape) || isBeyondJson(shape));
  if (relevant.size === 0) return undefined;
  relevant.add(ANY);

  /** `above` holds the objects that lead to this one. A cycle is left for JSON.stringify or the replacer. */
  const encode = (
    shape: Shape,
    holder: Fields,
    key: string | number,
    above: unknown[],
    replacer: Replacer,
  ): unknown => {
    const value = holder[key];
    if ((typeof value !== "object" && typeof value !== "bigint") || value === null) return value;
    if (!relevant.has(shape) || above.includes(value)) return value;
    const encodeWithin = (contents: unknown): any => {
      above.push(value);
      const encoded = encodeContents(shape, contents, above, replacer);
      above.pop();
      return encoded;
    };
    if (typeof value.toJSON === "function") {
      if (typeof value === "bigint" || types.isDate(value) || isBytes(value)) return value;
      const json = value.toJSON(String(key));
      if (typeof json !== "object" || json === null) return typeof json === "bigint" ? String(json) : value;
      if (types.isDate(json)) return value;
      // JSON.stringify calls only one `toJSON` for a value, so what that gave must not have another.
      const plain = !("toJSON" in json) ? json : Array.isArray(json) ? [...json] : { ...json, toJSON: undefined };
      const encoded = encodeWithin(declaredPart(shape, asJson(plain)));
      // A replacer may look at the original, as `this[key]`.
      return encoded === json && replacer ? value : encoded;
    }
    if (typeof value !== "bigint" && !(value instanceof Set || value instanceof Map)) return encodeWithin(value);

    // What the replacer deals with has to reach it in its own type.
    const isReplaced = typeof replacer === "function" && replacer.call(holder, String(key), value) !== value;
    if (typeof value === "bigint") return isReplaced ? value : String(value);
    if (!isReplaced) return encodeWithin(asJson(value));
    if (value instanceof Set) return new Set(encodeWithin([...value]));
    const rest = shape.object?.rest ?? ANY;
    return new Map([...value].map(([name, item]) => [name, encode(rest, [item], 0, [...above, value], replacer)]));
  };

  /** Copies a list or object only if something in it changes. */
  const encodeContents = (shape: Shape, value: any, above: unknown[], replacer: Replacer): unknown => {
    if (ArrayBuffer.isView(value)) return value;
    const isList = Array.isArray(value);
    let copy = value;
    for (const key of isList ? value.keys() : Object.keys(value)) {
      const item = value[key];
      if (typeof item !== "object" && typeof item !== "bigint") continue;
      const inner = shapeAt(shape, key);
      const encoded = encode(inner?.isDeclared ? inner : ANY, value, key, above, replacer);
      if (encoded === item) continue;
      if (copy === value) copy = isList ? [...value] : { ...value };
      copy[key] = encoded;
    }
    return copy;
  };
  return (value, replacer) => encode(root, { "": value }, "", [], replacer);
}

function isOpen({ isAny, object }: Shape): boolean {
  return isAny || (object !== undefined && !object.isClosed && !object.rest.isDeclared);
}

function isBeyondJson({ natives }: Shape): boolean {
  return natives.some((native) => native === "bigint" || native === "set" || native === "map");
}

/** The schema has not seen what this `toJSON` gives, so the closed objects within that have yet to lose their other keys. */
function declaredPart(shape: Shape | undefined, value: any): unknown {
  if (typeof value !== "object" || value === null || typeof value.toJSON === "function") return value;
  if (Array.isArray(value)) {
    return shape?.list ? value.map((item, index) => declaredPart(shapeAt(shape, index), item)) : value;
  }
  if (!shape?.object || types.isMap(value) || types.isSet(value)) return value;
  const { isClosed, properties, rest } = shape.object;
  const keys = Object.keys(value).filter((key) => !isClosed || rest.isDeclared || properties.has(key));
  return Object.fromEntries(keys.map((key) => [key, declaredPart(shapeAt(shape, key), value[key])]));
}

/** A set as a list, and a map as an object. */
function asJson(value: object): object {
  if (!(value instanceof Map)) return value instanceof Set ? [...value] : value;
  const names = [...value.keys()].map((key: any) => (typeof key?.toJSON === "function" ? key.toJSON() : key));
  const fields = Object.fromEntries([...value.values()].map((item, index) => [String(names[index]), item]));
  if (Object.keys(fields).length === value.size && names.every((name) => typeof name !== "object")) return fields;
  throw new TypeError("A map cannot be sent as a JSON object unless each of its keys has a text of its own");
}

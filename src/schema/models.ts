// A model is an object with a `toJSON`. This file compares one with the JSON that was made of it.
import { isDeepStrictEqual, types } from "node:util";
import { isObject, isPlain } from "../values";

export type Fields = Record<string, any>;

/** Where mongoose and Sequelize keep a row. Their getters may change a value on its way out. */
const ORM_STORES = ["_doc", "dataValues"];

export function hasToJson(value: any): boolean {
  return typeof value?.toJSON === "function";
}

export function isBytes(value: unknown): boolean {
  return ArrayBuffer.isView(value) || value instanceof ArrayBuffer || value instanceof Blob;
}

export function isBuiltIn(value: object): boolean {
  return types.isDate(value) || types.isSet(value) || types.isMap(value) || isBytes(value);
}

/** Whether `json` is just what the original's own `toJSON` gives, so that the original has nothing more to send. */
export function isJsonOf(original: any, json: unknown): boolean {
  if (hasToJson(original)) return isDeepStrictEqual(original.toJSON(), json);
  if (!Array.isArray(original) || !Array.isArray(json)) return false;
  return original.length === json.length && json.every((item, index) => isJsonOf(original[index], item));
}

/**
 * The value of a getter that `toJSON` knows nothing of, such as mongoose's `id`. Without `isOwnJson`, a parent's
 * `toJSON` made the JSON. It may have put something else in the model's place, and then the model is not read.
 */
export function readGetter(model: any, json: Fields, key: string, isOwnJson: boolean): unknown {
  const field = hasToJson(model) ? model[key] : undefined;
  if (field === undefined || typeof field === "function" || isStored(model, key, field)) return undefined;
  if (isOwnJson) return field;
  const own: unknown = model.toJSON();
  return isObject(own) && !(key in own) && Object.keys(json).length > 0 && isPartOf(own, json) ? field : undefined;
}

/** Stored data that `toJSON` leaves out is withheld on purpose. An ORM stores it one level down, behind a getter. */
function isStored(model: Fields, key: string, field: unknown): boolean {
  // mongoose leaves out an empty object to save space.
  if (isDeepStrictEqual(field, {})) return false;
  if (Object.hasOwn(model, key)) return true;
  return Object.entries(model).some(([name, store]) => {
    // mongoose keeps its populated virtuals under a name with `$`.
    if (name.startsWith("$") || !isObject(store) || !Object.hasOwn(store, key)) return false;
    return ORM_STORES.includes(name) || store[key] === field || typeof field === "object";
  });
}

/** Whether the two differ only by fields that `part` lacks. */
function isPartOf(whole: any, part: any): boolean {
  const hasMembers = (value: unknown): boolean => Array.isArray(value) || (isObject(value) && isPlain(value));
  if (whole === part || !hasMembers(whole) || !hasMembers(part)) return isDeepStrictEqual(whole, part);
  return Object.keys(part).every((key) => isPartOf(whole[key], part[key]));
}

/** A method has to run on the instance itself, which alone has its private fields. */
export function memberOf(instance: any, key: PropertyKey): unknown {
  const member = instance[key];
  return typeof member === "function" && key !== "constructor" ? member.bind(instance) : member;
}

// Turns text from a path, query, header or form into the types that a schema declares.
// Text that cannot be converted without loss is left as it is, for the schema to refuse in its own words.
import { isObject } from "../values";
import { isDecimalInteger } from "./bigints";
import { itemShape, type ListShape, type ObjectShape, type Shape } from "./shape";

/** Where text came from. A query is written like a form. */
export type Syntax = "form" | "header" | "path";

/** One pass over a value. */
export interface Pass {
  readonly syntax: Syntax;
  /** The places at or within which the schema has refused the value in an earlier attempt. */
  readonly refused: ReadonlySet<Shape>;
}

const DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i;
const SHORT_INTEGER = /^(?:0|-?[1-9]\d{0,14})$/;
const BOOLEANS = new Map(Object.entries({ true: true, on: true, 1: true, false: false, off: false, 0: false }));

/**
 * Returns the value itself if nothing in it changes. The looser spellings, such as `on` and `1,2`, are only for what
 * the schema would refuse. Mostly its shape tells. Within a lenient schema it does not, and `isLoose` stays off until
 * that has refused.
 */
export function convert(shape: Shape, value: unknown, pass: Pass, isLoose = true): unknown {
  if (shape.reads && !pass.refused.has(shape)) {
    if (shape.reads === "raw") return value;
    isLoose = false;
  }
  const { list, object } = shape;
  if (typeof value === "string") {
    if (shape.readsNull && value === "null") return null;
    if (shape.texts === true ? !(pass.refused.has(shape) && isTextOrMore(shape)) : shape.texts.includes(value))
      return value;
    if (!list) return convertScalar(shape, value, isLoose);
    const item = itemShape(list, 0);
    // `1` and `on` are no booleans where they would do as the list's only item.
    const scalar = convertScalar(shape, value, isLoose && !item.number && !item.isText);
    if (scalar !== value) return scalar;
    // An item that is a list itself would wrap the text again, for ever if the schema is recursive.
    if (item.list) return [convert({ ...item, list: undefined }, value, pass, isLoose)];
    return convertList(shape, list, [value], pass, isLoose, true);
  }
  // In a path, a list is a wildcard's segments.
  if (Array.isArray(value))
    return list ? convertList(shape, list, value, pass, isLoose, pass.syntax !== "path") : value;
  if (!isObject(value)) return value;
  if ((value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === "File") {
    return list && !shape.natives.includes("file") ? [value] : value;
  }
  return object ? convertObject(object, value, pass, isLoose) : value;
}

/** A union such as "a UUID or a number". Only the schema can tell whether its text will do. */
export function isTextOrMore({ texts, isText, isAny, number, boolean, list, natives }: Shape): boolean {
  return texts === true && isText && !isAny && (number || boolean || list !== undefined || natives.includes("bigint"));
}

function convertScalar(shape: Shape, text: string, isLoose: boolean): unknown {
  if (shape.boolean && (text === "true" || text === "false")) return text === "true";
  if (shape.number && isExactNumber(text)) return Number(text);
  if (shape.natives.includes("bigint") && isDecimalInteger(text)) return BigInt(text);
  return shape.boolean && isLoose ? (BOOLEANS.get(text.toLowerCase()) ?? text) : text;
}

function convertList(
  shape: Shape,
  list: ListShape,
  sent: unknown[],
  pass: Pass,
  isLoose: boolean,
  maySplit: boolean,
): unknown[] {
  const hasComma = (item: unknown): item is string => typeof item === "string" && item.includes(",");
  let items = sent;
  if (isLoose && maySplit && sent.some(hasComma) && splits(shape, list, pass)) {
    items = sent.flatMap((item) => (hasComma(item) ? split(item, pass.syntax) : [item]));
  }
  for (let index = 0; index < items.length; index++) {
    const item = convert(itemShape(list, index), items[index], pass, isLoose);
    if (item === items[index]) continue;
    if (items === sent) items = sent.slice();
    items[index] = item;
  }
  return items;
}

function splits(shape: Shape, { leading, rest }: ListShape, { syntax, refused }: Pass): boolean {
  // valibot does not say that a tuple ends.
  const items = leading.length > 0 && rest.isAny ? leading : [...leading, rest];
  if (items.some((item) => item.list)) return false;
  // A form can repeat its key, but a header or path has no other way to write a list.
  if (items.some((item) => item.takesComma)) return syntax !== "form" && refused.has(shape);
  return items.every((item) => !item.reads) || refused.has(shape);
}

function split(text: string, syntax: Syntax): string[] {
  const items = text.split(",");
  return syntax === "header" ? items.map((item) => item.trim()) : items;
}

function convertObject(object: ObjectShape, sent: Record<string, unknown>, pass: Pass, isLoose: boolean): object {
  const { properties, rest } = object;
  let fields = sent;
  for (const key of rest.isDeclared ? Object.keys(sent) : properties.keys()) {
    const value = sent[key];
    if (value === undefined) continue;
    const shape = properties.get(key) ?? rest;
    const isAbsent =
      isLoose && isBlank(value) && pass.syntax === "form" && object.optional.has(key) && refusesBlank(shape, pass);
    const converted = isAbsent ? undefined : convert(shape, value, pass, isLoose);
    if (converted === value) continue;
    if (fields === sent) fields = { ...sent };
    if (isAbsent) delete fields[key];
    else fields[key] = converted;
  }
  return fields;
}

function isBlank(value: unknown): boolean {
  return value === "" || (Array.isArray(value) && value.length === 1 && value[0] === "");
}

/** A blank means something for text, and for a boolean it could mean either value. */
function refusesBlank(shape: Shape, { refused }: Pass): boolean {
  const item = shape.list && itemShape(shape.list, 0);
  if (shape.takesBlank || shape.boolean || item?.takesBlank || (shape.isText && !shape.number && !item)) return false;
  return !(shape.reads ?? item?.reads) || refused.has(shape);
}

/** Whether the text is a decimal number that a double holds with all of its digits. */
function isExactNumber(text: string): boolean {
  if (SHORT_INTEGER.test(text)) return true;
  const number = Number(text);
  if (!DECIMAL.test(text) || Math.abs(number) > Number.MAX_SAFE_INTEGER) return false;
  return significantDigits(text) === significantDigits(String(number));
}

function significantDigits(decimal: string): string {
  return /[1-9](?:\d*[1-9])?/.exec(decimal.replace(/e.*|\./gi, ""))?.[0] ?? "";
}

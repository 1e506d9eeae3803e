// JSON has no bigint. A client sends one as a decimal string, or as a number while a double can hold it.
import { isObject } from "../values";
import { MAX_ISSUES, type Issue } from "./libraries/library";
import { shapeAt, shapesLeadingTo, type Shape } from "./shape";

/** Returns the value with its bigints made, and adds an issue for each number that cannot be trusted as one. */
export type BigintReader = (value: unknown, issues: Issue[]) => unknown;

/** The length is bounded because the time to read a bigint grows faster than its digits. */
const DECIMAL_INTEGER = /^-?(?:0|[1-9]\d{0,999})$/;

const LOST_DIGITS = "A JSON number this large has lost digits. Send it as a string";

export function isDecimalInteger(text: string): boolean {
  return DECIMAL_INTEGER.test(text);
}

/** `undefined` if the shape has no bigint. */
export function planBigints(root: Shape): BigintReader | undefined {
  const isBigint = (shape: Shape): boolean => shape.natives.includes("bigint");
  const relevant = shapesLeadingTo(root, isBigint);
  if (relevant.size === 0) return undefined;

  const read = (shape: Shape | undefined, value: unknown, path: PropertyKey[], issues: Issue[]): unknown => {
    if (!shape || !relevant.has(shape)) return value;
    // A user's function gets all that is below it as it came, but a number there has lost its digits all the same.
    const converted = readWithin(shape, value, path, issues);
    return shape.reads === "raw" ? value : converted;
  };
  const readWithin = (shape: Shape, value: unknown, path: PropertyKey[], issues: Issue[]): unknown => {
    if (Array.isArray(value)) return value.map((item, i) => read(shapeAt(shape, i), item, [...path, i], issues));
    if (isObject(value)) {
      const fields = { ...value };
      for (const key of Object.keys(fields))
        fields[key] = read(shapeAt(shape, key), fields[key], [...path, key], issues);
      return fields;
    }
    if (!isBigint(shape)) return value;
    const isNumber = typeof value === "number" && !shape.number;
    if (isNumber && Math.abs(value) > Number.MAX_SAFE_INTEGER && issues.length < MAX_ISSUES) {
      issues.push({ path, message: LOST_DIGITS });
    }
    const isExact = isNumber
      ? Number.isInteger(value)
      : typeof value === "string" && !shape.isText && isDecimalInteger(value);
    return isExact ? BigInt(value as string | number) : value;
  };
  return (value, issues) => read(root, value, [], issues);
}

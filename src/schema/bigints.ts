// JSON has no bigint. A client sends one as a decimal string, or as a number while a double can hold it.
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
  const relevant = shapesLeadingTo(root, isBigint);
  if (relevant.size === 0) return undefined;

  // `path` is one list that grows and shrinks, and only what changes is copied, since a body may hold 300,000 objects.
  const read = (shape: Shape, value: unknown, path: PropertyKey[], issues: Issue[]): unknown => {
    const isNested = typeof value === "object" && value !== null;
    const converted = isNested ? readWithin(shape, value, path, issues) : readScalar(shape, value, path, issues);
    // A user's function gets all that is below it as it came, but a number there has lost its digits all the same.
    return shape.reads === "raw" ? value : converted;
  };
  const readWithin = (shape: Shape, sent: any, path: PropertyKey[], issues: Issue[]): unknown => {
    const isList = Array.isArray(sent);
    let copy = sent;
    for (const key of isList ? sent.keys() : Object.keys(sent)) {
      const inner = shapeAt(shape, key);
      if (!inner || !relevant.has(inner)) continue;
      path.push(key);
      const item = read(inner, sent[key], path, issues);
      path.pop();
      if (item === sent[key]) continue;
      if (copy === sent) copy = isList ? [...sent] : { ...sent };
      copy[key] = item;
    }
    return copy;
  };
  return (value, issues) => read(root, value, [], issues);
}

function readScalar(shape: Shape, value: unknown, path: readonly PropertyKey[], issues: Issue[]): unknown {
  if (!isBigint(shape)) return value;
  if (typeof value === "string") {
    const isText = shape.texts === true || shape.texts.includes(value);
    return !isText && isDecimalInteger(value) ? BigInt(value) : value;
  }
  if (typeof value !== "number" || shape.number) return value;
  if (Math.abs(value) > Number.MAX_SAFE_INTEGER && issues.length < MAX_ISSUES) {
    issues.push({ path: [...path], message: LOST_DIGITS });
  }
  return Number.isSafeInteger(value) ? BigInt(value) : value;
}

function isBigint({ natives }: Shape): boolean {
  return natives.includes("bigint");
}

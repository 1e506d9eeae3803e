// What we say of one part of a zod schema beyond plain JSON Schema: its native type, and how it reads text.
import { BIGINT, DATE, describeClass, FILE, NATIVE, READS, type Direction, type JsonSchema } from "../library";
import { constraintsOf } from "./constraints";
import { definitionOf, isPreprocess, type Definition, type Node } from "./nodes";

const BEYOND_JSON = "symbol undefined void nan function transform custom date".split(" ");

/** Without `isLossy`, it throws at a part that JSON Schema cannot express. */
export function keywordsOf(node: Node, direction: Direction, isLossy: boolean): JsonSchema | undefined {
  const def = definitionOf(node);
  const native = describeNative(node, def, direction);
  const isLost = BEYOND_JSON.includes(def.type) || (direction === "input" && ["set", "map"].includes(def.type));
  if (isLost && !native && !isLossy) throw new Error(`JSON Schema has no equivalent of this ${def.type}`);
  const known = native ?? (def.type === "date" ? { [NATIVE]: "date" } : undefined);
  if (direction === "output") return known;
  if (isPreprocess(def, direction)) return { [READS]: "raw" };
  const isLenient = def.coerce || (def.type === "catch" && !keywordsOf(def.innerType, direction, true)?.[READS]);
  return isLenient ? { ...known, [READS]: "lenient" } : known;
}

function describeNative(node: Node, def: Definition, direction: Direction): JsonSchema | undefined {
  switch (def.type) {
    case "bigint":
      return { ...BIGINT, ...constraintsOf(def) };
    case "file":
      return FILE;
    case "literal":
      return def.values.every(isBigint) ? { ...BIGINT, enum: def.values.map(String) } : undefined;
    case "default":
    case "prefault":
      return isBigint(def.defaultValue) ? { default: String(def.defaultValue) } : undefined;
    case "date":
      return direction !== "input" || def.coerce ? DATE : undefined;
    case "custom":
      return describeClass(node._zod?.bag.Class ?? classAcceptedBy(def), direction);
    default:
      return undefined;
  }
}

function isBigint(value: unknown): boolean {
  return typeof value === "bigint";
}

const INSTANCE_TEST = /^\(?(\w+)\)? ?=> ?\1 instanceof [\w$]+$/;

/** zod 3 keeps the class of `z.instanceof` in a closure, as zod 4 does after `refine()`. So samples are offered to it. */
function classAcceptedBy({ fn, refinement }: Definition): Function | undefined {
  const accepts = ({ prototype }: Function): boolean => {
    const sample: unknown = Object.create(prototype);
    if (!refinement) return INSTANCE_TEST.test(fn) && fn(sample);
    let isAccepted = true;
    // A `z.custom` that waits has not refused by the time that it returns, so it is taken to accept any object.
    Promise.resolve(refinement(sample, { addIssue: () => (isAccepted = false) })).catch(() => {});
    return isAccepted;
  };
  try {
    return [Object, File, Buffer, ArrayBuffer, Date, Set, Map].find(accepts);
  } catch {
    return undefined;
  }
}

import {
  BIGINT,
  DATE,
  describeClass,
  listFromSet,
  NATIVE,
  objectFromMap,
  READS,
  type Direction,
  type JsonSchema,
  type Library,
} from "../library";
import { nodesOf, type Node } from "./nodes";

export const describe: Library["describe"] = (schema, direction, isLossy, convert) => {
  const unrepresentable = ({ zodSchema }: any): unknown =>
    describeNative(zodSchema, direction) ?? (isLossy ? "any" : "throw");
  const override = ({ zodSchema, jsonSchema }: any): void => {
    const { def } = zodSchema._zod;
    if (isLossy)
      Object.assign(jsonSchema, describeNative(zodSchema, direction), def.type === "date" && { [NATIVE]: "date" });
    if (def.type === "file") jsonSchema[NATIVE] = "file";
    if (direction === "output") return;
    if (def.type === "pipe" && def.in._zod.def.type === "transform") jsonSchema[READS] = "raw";
    else if (def.coerce || def.type === "catch") jsonSchema[READS] ??= "lenient";
  };
  const undo = direction === "output" ? nodesOf(schema).map(describeAsCollection) : [];
  try {
    return convert({ unrepresentable, override });
  } finally {
    for (const restore of undo) restore?.();
  }
};

function describeNative(node: Node, direction: Direction): JsonSchema | undefined {
  const { def } = node._zod;
  switch (def.type) {
    case "bigint":
      return BIGINT;
    case "literal":
      return def.values.every(isBigint) ? { ...BIGINT, enum: def.values.map(String) } : undefined;
    case "default":
    case "prefault":
      return isBigint(def.defaultValue) ? { default: String(def.defaultValue) } : undefined;
    case "date":
      return direction === "output" || def.coerce ? DATE : undefined;
    case "custom":
      return describeClass(classOf(node), direction);
    default:
      return undefined;
  }
}

/** `refine()` and the like make a copy of `z.instanceof()` that no longer knows its class. */
function classOf({ _zod: { bag, parent } }: Node): Function | undefined {
  return bag.Class ?? (parent && classOf(parent));
}

function isBigint(value: unknown): boolean {
  return typeof value === "bigint";
}

/**
 * zod's hooks cannot describe the values of a set or map, as they do not get the state of the conversion, on which
 * references depend. So for one conversion such a schema borrows the converter of a list. Returns how to undo that.
 */
function describeAsCollection({ _zod }: Node): (() => void) | undefined {
  const { def, processJSONSchema } = _zod;
  if ((def.type !== "set" && def.type !== "map") || !def.valueType.array) return undefined;
  _zod.processJSONSchema = (state: unknown, json: object, place: unknown): void => {
    const list: { items?: unknown } = {};
    def.valueType.array()._zod.processJSONSchema(state, list, place);
    Object.assign(json, def.type === "set" ? listFromSet(list.items) : objectFromMap(list.items));
  };
  return () => void (_zod.processJSONSchema = processJSONSchema);
}

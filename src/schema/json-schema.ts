import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isObject } from "../values";
import { libraryOf } from "./libraries";
import { NATIVE, type Direction, type JsonSchema } from "./libraries/library";

export type { Direction, JsonSchema };

/** A schema as JSON Schema, as far as its library could go. */
export interface Described {
  readonly json?: JsonSchema;
  /** What could not be expressed: a field, which then accepts anything, or the whole schema if `json` is absent. */
  readonly loss?: string;
}

const ANY: JsonSchema = {};

const described: Record<Direction, WeakMap<object, Described>> = {
  input: new WeakMap(),
  output: new WeakMap(),
  result: new WeakMap(),
};

export function describeSchema(schema: StandardSchemaV1, direction: Direction): Described {
  let result = described[direction].get(schema);
  if (!result) described[direction].set(schema, (result = convert(schema, direction)));
  return result;
}

function convert(schema: StandardSchemaV1, direction: Direction): Described {
  let loss: string | undefined;
  for (const isLossy of [false, true]) {
    try {
      const json = libraryOf(schema).describe(schema, direction, isLossy);
      return { json, loss: loss ?? (hasNestedBytes(json) ? "JSON has no equivalent of bytes" : undefined) };
    } catch (error) {
      loss ??= error instanceof Error ? error.message : String(error);
    }
  }
  return { loss };
}

/** Bytes can only be sent as the whole result. */
function hasNestedBytes(root: JsonSchema): boolean {
  const whole = new Set(branchesOf(root, root));
  const search = (node: any): boolean =>
    typeof node === "object" &&
    node !== null &&
    (node[NATIVE] === "bytes" ? !whole.has(node) : Object.values(node).some(search));
  return search(root);
}

/** The target of a reference within `root`, such as `#/$defs/User`. */
export function dereference(root: JsonSchema, ref: unknown): JsonSchema | undefined {
  if (typeof ref !== "string" || !/^#(\/|$)/.test(ref)) return undefined;
  const keys = ref.split("/").slice(1);
  const unescape = (key: string): string => key.replaceAll("~1", "/").replaceAll("~0", "~");
  return keys.reduce<JsonSchema | undefined>(
    (node, key) => node?.[unescape(key)] ?? node?.[unescape(decodeKey(key))],
    root,
  );
}

function decodeKey(key: string): string {
  return key.replace(/(%[\da-f]{2})+/gi, (escapes) => Buffer.from(escapes.replaceAll("%", ""), "hex").toString());
}

/** The plain schemas behind references, unions and intersections. `seen` is left with these and all that led to them. */
export function branchesOf(root: JsonSchema, schema: unknown, seen = new Set<JsonSchema>()): JsonSchema[] {
  if (schema === true) return [ANY];
  if (!isObject(schema) || seen.has(schema)) return [];
  seen.add(schema);
  const { $ref, anyOf = [], oneOf = [], allOf = [] } = schema as JsonSchema;
  const inner = [dereference(root, $ref) ?? [], anyOf, oneOf, allOf].flat();
  const branches = inner.flatMap((branch) => branchesOf(root, branch, seen));
  // Beside a type, a branch without one is only a further condition, such as a second pattern.
  if ("type" in schema) return [schema, ...branches.filter((branch) => typesOf(branch) ?? branch.properties)];
  return inner.length === 0 || "properties" in schema ? [schema, ...branches] : branches;
}

/** The JSON types that a plain schema admits, or `undefined` for all. */
export function typesOf(schema: JsonSchema): string[] | undefined {
  if (schema.type) return [schema.type].flat();
  return literalsOf(schema)?.map((value) => (value === null ? "null" : typeof value));
}

export function literalsOf(schema: JsonSchema): unknown[] | undefined {
  return "const" in schema ? [schema.const] : schema.enum;
}

export function admits(schema: JsonSchema, type: string): boolean {
  return typesOf(schema)?.includes(type) ?? true;
}

const HOLD_SCHEMAS = "items prefixItems additionalProperties propertyNames allOf anyOf oneOf not".split(" ");
const HOLD_SCHEMAS_BY_NAME = ["properties", "patternProperties", "$defs"];

/** A copy with `map` applied to each schema directly within. Data, such as a default, is left as it is. */
export function mapSubschemas(schema: JsonSchema, map: (inner: JsonSchema) => JsonSchema): JsonSchema {
  const visit = (inner: unknown): unknown =>
    Array.isArray(inner) ? inner.map(visit) : isObject(inner) ? map(inner) : inner;
  const entries = Object.entries(schema).map(([key, value]) => {
    if (HOLD_SCHEMAS.includes(key)) return [key, visit(value)];
    if (!HOLD_SCHEMAS_BY_NAME.includes(key) || !isObject(value)) return [key, value];
    return [key, Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, visit(inner)]))];
  });
  return Object.fromEntries(entries);
}

const TYPES = ["object", "array", "string", "number", "integer", "boolean", "null"];

/** A guess, for the wording of an error. */
export function isJsonSchema(value: JsonSchema): boolean {
  return TYPES.includes(value.type) || [...HOLD_SCHEMAS, "$ref", "enum", "const"].some((keyword) => keyword in value);
}

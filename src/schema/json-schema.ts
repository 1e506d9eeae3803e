import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import { isObject } from "../values";

export type JsonSchema = Readonly<Record<string, any>>;

/** A schema as JSON Schema, as far as its library could go. */
export interface Described {
  readonly json?: JsonSchema;
  /** What could not be expressed: a field, which then accepts anything, or the whole schema if `json` is absent. */
  readonly loss?: string;
}

export type Direction = "input" | "output";

const DATE = { type: "string", format: "date-time" };

type Options = (isOutput: boolean) => Record<"exact" | "lossy", Record<string, unknown>>;

/**
 * Each library's options for going on past what JSON Schema lacks. `exact` only adds dates where they travel as text:
 * on the way out, or in through a coercion. `lossy` describes anything else as "any value", so that one field does not
 * cost its siblings their types.
 */
const LIBRARY_OPTIONS: Record<string, Options | undefined> = {
  zod(isOutput) {
    const isDate = ({ zodSchema: { def } }: any): boolean => def?.type === "date" && (isOutput || def.coerce);
    return {
      exact: { unrepresentable: (field: any) => (isDate(field) ? DATE : "throw") },
      lossy: {
        unrepresentable: "any",
        override: (field: any) => isDate(field) && Object.assign(field.jsonSchema, DATE),
      },
    };
  },
  valibot(isOutput) {
    const overrideSchema = ({ valibotSchema }: any): unknown =>
      isOutput && valibotSchema.type === "date" ? DATE : undefined;
    return { exact: { overrideSchema }, lossy: { overrideSchema, errorMode: "ignore" } };
  },
  arktype(isOutput) {
    const dates = isOutput && { date: () => DATE };
    const refuse = ({ code }: any): never => {
      throw new Error(`JSON Schema has no equivalent of this ${code}`);
    };
    return {
      exact: { fallback: { ...dates, default: refuse } },
      lossy: { fallback: { ...dates, default: ({ base }: any) => base } },
    };
  },
};

const described = { input: new WeakMap<object, Described>(), output: new WeakMap<object, Described>() };

export function describeSchema(schema: StandardSchemaV1, direction: Direction): Described {
  let result = described[direction].get(schema);
  if (!result) described[direction].set(schema, (result = convert(schema, direction)));
  return result;
}

function convert(schema: StandardSchemaV1, direction: Direction): Described {
  const { vendor, jsonSchema } = schema["~standard"] as Partial<StandardJSONSchemaV1.Props> & { vendor: string };
  if (!jsonSchema) {
    const fix = vendor === "valibot" ? "; wrap it in toStandardJsonSchema from @valibot/to-json-schema" : "";
    return { loss: `it does not offer Standard JSON Schema${fix}` };
  }
  let loss: string | undefined;
  for (const mode of ["exact", "lossy"] as const) {
    try {
      const libraryOptions = LIBRARY_OPTIONS[vendor]?.(direction === "output")[mode];
      return { json: jsonSchema[direction]({ target: "draft-2020-12", libraryOptions }), loss };
    } catch (error) {
      loss ??= error instanceof Error ? error.message : String(error);
    }
  }
  return { loss };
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

/** The plain schemas behind references, unions and intersections. */
export function branchesOf(root: JsonSchema, schema: unknown, seen = new Set<unknown>()): JsonSchema[] {
  if (schema === true) return [{}];
  if (!isObject(schema) || seen.has(schema)) return [];
  seen.add(schema);
  const { $ref, anyOf = [], oneOf = [], allOf = [] } = schema as JsonSchema;
  const inner = [dereference(root, $ref) ?? [], anyOf, oneOf, allOf].flat();
  const own = inner.length === 0 || "properties" in schema ? [schema] : [];
  return [...own, ...inner.flatMap((branch) => branchesOf(root, branch, seen))];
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

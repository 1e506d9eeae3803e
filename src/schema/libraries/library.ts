// What the framework needs from a schema library beyond Standard Schema. Each library's file fills in what it can.
import type { StandardJSONSchemaV1, StandardSchemaV1 } from "@standard-schema/spec";
import type { Eventually } from "../../thenable";

export type Issue = StandardSchemaV1.Issue;
export type Result = StandardSchemaV1.Result<unknown>;
export type JsonSchema = Readonly<Record<string, any>>;

/** `result` is the input of a schema under `@Returns`, which may hold what no request can, such as a date or a set. */
export type Direction = "input" | "output" | "result";

/** Starts empty, and is passed to each attempt at one value, so that a library can reuse what users' functions gave. */
export type History = unknown[];

export type Check = (value: unknown, history?: History) => Eventually<Result>;

/** Plans how to apply the `toJSON` methods of a value that is about to enter a schema. */
export type PlanToJson = (schema: StandardSchemaV1) => (value: unknown) => unknown;

export interface Library {
  /**
   * A check of results is given `planToJson`, for what one part of the schema pipes into another. A check of input is
   * not, and stops at the first problem of a large value, which may have been sent to waste our time. With
   * `cannotWait`, the check makes a promise only if one of the schema's functions does, and that promise may reject.
   */
  planCheck(schema: any, planToJson?: PlanToJson, cannotWait?: boolean): Check;
  /**
   * Without `isLossy`, it throws at whatever JSON Schema lacks. With it, such a field becomes "any value", so that it
   * does not cost its siblings their types.
   */
  describe(schema: any, direction: Direction, isLossy: boolean): JsonSchema;
  /** A quick test of a result. If both the test and the check pass, the result has no `toJSON` that should be applied. */
  planIsPlain?(schema: any): ((result: unknown) => boolean) | undefined;
  /** Whether a checked object is a new, plain one. If not, it may still have its class's `toJSON`. */
  readonly rebuildsObjects: boolean;
  /** The keys of an object schema, for one that offers no JSON Schema. */
  keysOf?(schema: any): string[] | undefined;
  /** Whether a schema that offers no JSON Schema misses it, for text or else for a body. By default, text does. */
  needsConversion?(schema: any, isText: boolean): boolean;
  /** The issues that the branches of a failed union had. Their paths start at the union. */
  causesOf?(issue: Issue): readonly Issue[];
}

/** Calls the schema's Standard JSON Schema converter. */
export function convert(schema: StandardSchemaV1, direction: Direction, libraryOptions?: JsonSchema): JsonSchema {
  const { jsonSchema, vendor } = schema["~standard"] as StandardSchemaV1.Props & Partial<StandardJSONSchemaV1.Props>;
  if (!jsonSchema) throw new Error(`it does not offer Standard JSON Schema${FIXES.get(vendor) ?? ""}`);
  return jsonSchema[direction === "output" ? "output" : "input"]({ target: "draft-2020-12", libraryOptions });
}

const FIXES = new Map([
  ["valibot", "; wrap it in toStandardJsonSchema from @valibot/to-json-schema"],
  ["arktype", "; upgrade to arktype 2.1.28 or later"],
  ["effect", "; with Effect 4, wrap it in Schema.toStandardJSONSchemaV1"],
]);

/** Our own keyword in JSON Schema, for a type that JSON lacks. It is left out of the document. */
export const NATIVE = "~native";
export type Native = "date" | "bigint" | "set" | "map" | "bytes" | "file";

/**
 * Our own keyword for a schema that may accept more than its JSON Schema says: `lenient` if it coerces or has a
 * fallback, and `raw` if a user's function sees the value first.
 */
export const READS = "~reads";
export type Reads = "lenient" | "raw";

export const DATE = { type: "string", format: "date-time", [NATIVE]: "date" };
export const BIGINT = { type: "string", pattern: "^-?\\d+$", [NATIVE]: "bigint" };
export const FILE = { type: "string", format: "binary", contentEncoding: "binary", [NATIVE]: "file" };

/** One bound of a bigint, as an extension keyword that holds digits. `side` is 1 for a lower bound, -1 for an upper. */
export function bigintBound(side: 1 | -1, value: bigint, isInclusive: boolean): JsonSchema {
  return { [side > 0 ? "x-minimum" : "x-maximum"]: String(isInclusive ? value : value + BigInt(side)) };
}

export function listFromSet(items: unknown = {}): JsonSchema {
  return { type: "array", items, [NATIVE]: "set" };
}

export function objectFromMap(additionalProperties: unknown = {}): JsonSchema {
  return { type: "object", additionalProperties, [NATIVE]: "map" };
}

/** How instances of a class travel, if they can in this direction. */
export function describeClass(cls: Function | undefined, direction: Direction): JsonSchema | undefined {
  if (cls?.name === "File" || cls?.name === "Blob") return FILE;
  if (!cls || direction === "input") return undefined;
  if (cls === Date) return DATE;
  if (cls === Set) return listFromSet();
  if (cls === Map) return objectFromMap();
  const isBytes = cls === ArrayBuffer || cls === Uint8Array || cls.prototype instanceof Uint8Array;
  return isBytes ? { [NATIVE]: "bytes" } : undefined;
}

/** No answer lists more problems than this. */
export const MAX_ISSUES = 100;

const MANY_VALUES = 1000;

/** Whether a value holds so much that finding all of its problems could cost far more than reading it did. */
export function isLarge(value: unknown): boolean {
  return countDown(value, MANY_VALUES) < 0;
}

function countDown(value: any, left: number): number {
  if (Array.isArray(value)) {
    left -= value.length;
    for (let index = 0; index < value.length && left >= 0; index++) {
      if (typeof value[index] === "object") left = countDown(value[index], left);
    }
  } else if (typeof value === "object" && !ArrayBuffer.isView(value)) {
    for (const key in value) {
      if (--left < 0) break;
      if (typeof value[key] === "object") left = countDown(value[key], left);
    }
  }
  return left;
}

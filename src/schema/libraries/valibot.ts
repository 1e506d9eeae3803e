import { andThen, type Eventually } from "../../thenable";
import {
  BIGINT,
  bigintBound,
  convert,
  DATE,
  describeClass,
  FILE,
  isLarge,
  listFromSet,
  NATIVE,
  objectFromMap,
  READS,
  type Direction,
  type JsonSchema,
  type Library,
  type Result,
} from "./library";
import { describeResult } from "./valibot-result";

/** The actions that change a value's type, and the type where that is known. The converter would keep the old one. */
const TRANSFORMED: Record<string, JsonSchema | undefined> = {
  to_bigint: BIGINT,
  to_date: DATE,
  to_number: { type: "number" },
  to_boolean: { type: "boolean" },
  parse_boolean: { type: "boolean" },
  to_string: { type: "string" },
  stringify_json: { type: "string" },
};
const BOUNDS: Record<string, { side: 1 | -1; isInclusive: boolean }> = {
  min_value: { side: 1, isInclusive: true },
  gt_value: { side: 1, isInclusive: false },
  max_value: { side: -1, isInclusive: true },
  lt_value: { side: -1, isInclusive: false },
};
const OPAQUE = ["transform", "raw_transform", "parse_json", "map_items", "reduce_items", "find_item"];

/** The types that a JSON body, and text, can hold only once converted. */
const NOT_JSON = ["bigint", "file", "blob", "instance"];
const NOT_TEXT = [...NOT_JSON, "number", "boolean", "array", "tuple"];

export const valibot: Library = {
  rebuildsObjects: true,
  keysOf: ({ entries }) => entries && Object.keys(entries),
  causesOf: (issue: any) => issue.issues ?? [],
  needsConversion: (schema, isText) => holds(schema, isText ? NOT_TEXT : NOT_JSON),

  planCheck(schema, planToJson) {
    const standard = schema["~standard"];
    let inner: any;
    return (value) =>
      !planToJson && isLarge(value) && (inner ??= unwrap(schema))["~run"]
        ? stopAtFirst(inner, value)
        : standard.validate(value);
  },

  describe(schema, direction, isLossy) {
    if (direction === "result" && unwrap(schema).kind) return describeResult(unwrap(schema));
    const overrideSchema = ({ valibotSchema, jsonSchema }: any): JsonSchema | undefined => {
      if (direction !== "input" && valibotSchema.type === "set") return listFromSet(referTo(valibotSchema.value));
      if (direction !== "input" && valibotSchema.type === "map") return objectFromMap(referTo(valibotSchema.value));
      const known = describeNative(valibotSchema, direction, isLossy);
      // Changed in place, since returning a schema would also silence the converter's errors about it.
      if (hasFallback(valibotSchema)) jsonSchema[READS] = "lenient";
      // This hook sees only the first schema of a pipe, so a fallback around a pipe shows only from its object.
      for (const [key, entry] of Object.entries(valibotSchema.entries ?? {})) {
        if (hasFallback(entry)) jsonSchema.properties[key] = { ...jsonSchema.properties[key], [READS]: "lenient" };
      }
      return known && { ...jsonSchema, ...known };
    };
    const overrideAction = ({ valibotAction: { type, requirement }, jsonSchema }: any): JsonSchema | undefined => {
      if (typeof requirement === "bigint" && type in BOUNDS) {
        return { ...jsonSchema, ...bigintBound(BOUNDS[type].side, requirement, BOUNDS[type].isInclusive) };
      }
      if (jsonSchema[NATIVE] === "file" && /^(mime_type|(min_|max_)?size)$/.test(type)) return jsonSchema;
      return isLossy && OPAQUE.includes(type) ? {} : TRANSFORMED[type];
    };
    // The converter does not look inside a set or map, so their values are given to it as definitions in a further pass.
    const values: unknown[] = [];
    const referTo = (value: unknown): JsonSchema => {
      if (!values.includes(value)) values.push(value);
      return { $ref: `#/$defs/__schema${values.indexOf(value)}` };
    };
    const options = { overrideSchema, overrideAction, errorMode: isLossy ? "ignore" : "throw" };
    let json = convert(schema, direction, options);
    for (let known = 0; known < values.length;) {
      known = values.length;
      json = convert(schema, direction, {
        ...options,
        definitions: Object.fromEntries(values.map((value, i) => [`__schema${i}`, value])),
      });
    }
    return json;
  },
};

function holds(schema: any, types: readonly string[]): boolean {
  const { type, entries = {}, wrapped, item, value, rest, items, options } = schema;
  const children = [Object.values(entries), wrapped, item, value, rest, items, options].flat();
  return types.includes(type) || children.some((child) => child?.kind === "schema" && holds(child, types));
}

function hasFallback(schema: any): boolean {
  return "fallback" in schema || (schema.wrapped !== undefined && hasFallback(schema.wrapped));
}

function describeNative(schema: any, direction: Direction, isLossy: boolean): JsonSchema | undefined {
  switch (schema.type) {
    case "bigint":
      return BIGINT;
    case "literal":
      return typeof schema.literal === "bigint" ? { ...BIGINT, const: String(schema.literal) } : undefined;
    case "date":
      return direction !== "input" ? DATE : isLossy ? { [NATIVE]: "date" } : undefined;
    case "file":
    case "blob":
      return FILE;
    case "instance":
      return describeClass(schema.class, direction);
    default:
      return undefined;
  }
}

/** As `safeParse` with `abortEarly`, which only valibot's module offers. */
function stopAtFirst(schema: any, value: unknown): Eventually<Result> {
  // Only an issue tells the app's language. A schema that expects a type refuses a symbol before any function runs.
  const refusal = /any|unknown|symbol/.test(schema.expects) ? {} : schema["~standard"].validate(Symbol());
  return andThen<any, Result>(refusal, ({ issues }) =>
    schema["~run"]({ value }, { lang: issues?.[0].lang, abortEarly: true }),
  );
}

/**
 * The schema inside `toStandardJsonSchema`, which keeps it in a closure. A conversion first looks that schema up in a
 * map of references, which it has made for this one call and shows to the hook of a definition beforehand.
 */
function unwrap(schema: any): any {
  const { jsonSchema, validate } = schema["~standard"];
  if (schema["~run"] || !jsonSchema) return schema;
  let found: any;
  const overrideSchema = ({ referenceMap }: any): void => {
    referenceMap.get = (other: any): string => {
      if (other !== probe) found ??= other;
      return "probe";
    };
  };
  const probe = { kind: "schema", type: "any" };
  convert(schema, "input", { definitions: { probe }, overrideSchema, errorMode: "ignore" });
  // Compared as text, since older versions make a new function each time. A user's own `validate` must not be bypassed.
  return String(found?.["~standard"].validate) === String(validate) ? found : schema;
}

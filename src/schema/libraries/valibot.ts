import {
  BIGINT,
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
} from "./library";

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
const OPAQUE = ["transform", "raw_transform", "parse_json", "map_items", "reduce_items", "find_item"];

export const valibot: Library = {
  rebuildsObjects: true,
  keysOf: ({ entries }) => entries && Object.keys(entries),
  causesOf: (issue: any) => issue.issues ?? [],

  planCheck(schema, direction) {
    const standard = schema["~standard"];
    let inner: any;
    return (value) => {
      if (direction === "output" || !isLarge(value)) return standard.validate(value);
      inner ??= unwrap(schema);
      return inner["~run"]
        ? inner["~run"]({ value }, { ...configOf(inner), abortEarly: true })
        : standard.validate(value);
    };
  },

  describe(_schema, direction, isLossy, convert) {
    const overrideSchema = ({ valibotSchema, jsonSchema }: any): JsonSchema | undefined => {
      if (direction === "output" && valibotSchema.type === "set") return listFromSet(referTo(valibotSchema.value));
      if (direction === "output" && valibotSchema.type === "map") return objectFromMap(referTo(valibotSchema.value));
      const known = describeNative(valibotSchema, direction, isLossy);
      // Changed in place, since returning a schema would also silence the converter's errors about it.
      if (hasFallback(valibotSchema)) jsonSchema[READS] = "lenient";
      // This hook sees only the first schema of a pipe, so a fallback around a pipe shows only from its object.
      for (const [key, entry] of Object.entries(valibotSchema.entries ?? {})) {
        if (hasFallback(entry)) jsonSchema.properties[key] = { ...jsonSchema.properties[key], [READS]: "lenient" };
      }
      return known && { ...jsonSchema, ...known };
    };
    const overrideAction = ({ valibotAction: { type }, jsonSchema }: any): JsonSchema | undefined => {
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
    let json = convert(options);
    for (let known = 0; known < values.length;) {
      known = values.length;
      json = convert({
        ...options,
        definitions: Object.fromEntries(values.map((value, i) => [`__schema${i}`, value])),
      });
    }
    return json;
  },
};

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
      return direction === "output" ? DATE : isLossy ? { [NATIVE]: "date" } : undefined;
    case "file":
    case "blob":
      return FILE;
    case "instance":
      return describeClass(schema.class, direction);
    default:
      return undefined;
  }
}

/**
 * The schema inside `toStandardJsonSchema`, which keeps it in a closure. The converter looks each schema up among its
 * references, starting with that one, and hands the references to the hook of a definition before it starts.
 */
function unwrap(schema: any): object {
  const { jsonSchema, validate } = schema["~standard"];
  let found = schema;
  const overrideSchema = ({ referenceMap }: any): void => {
    if (Object.hasOwn(referenceMap, "get")) return;
    referenceMap.get = (other: any): string => {
      if (other["~standard"]?.validate === validate) found = other;
      return "probe";
    };
  };
  const libraryOptions = {
    definitions: { probe: { kind: "schema", type: "any" } },
    overrideSchema,
    errorMode: "ignore",
  };
  if (!schema["~run"]) jsonSchema?.input({ target: "draft-2020-12", libraryOptions });
  return found;
}

/** The app's global configuration, such as the language of messages, which only `validate` knows. */
function configOf(schema: any): object {
  const run = schema["~run"];
  if (!Reflect.set(schema, "~run", (_dataset: unknown, config: object) => config)) return {};
  try {
    return schema["~standard"].validate(undefined);
  } finally {
    schema["~run"] = run;
  }
}

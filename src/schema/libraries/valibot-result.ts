// Says what a valibot schema takes in as a result, from the properties that valibot documents. Unlike the converter to
// JSON Schema, this needs no wrapper, reads asynchronous schemas, and sees all the schemas of a pipe.
import { types } from "node:util";
import { BIGINT, DATE, describeClass, listFromSet, objectFromMap, READS, type JsonSchema } from "./library";

const OPEN = ["any", "unknown", "custom", "instance"];

export function describeResult(root: any): JsonSchema {
  const $defs: Record<string, JsonSchema> = {};
  const lazies: unknown[] = [];

  const visit = (schema: any): JsonSchema => {
    if (!schema.pipe) return structureOf(schema);
    // After `unknown()` and the like, it is the next schema that says what the value has to be.
    const steps = stepsOf(schema);
    const index = steps.findIndex(({ kind, type }) => kind === "schema" && !OPEN.includes(type));
    const before = steps.slice(0, index);
    const asksForInstance = before.some(({ type }) => type === "instance" || type === "custom");
    const isTransformed = before.some(({ kind }) => kind === "transformation");
    if (index === -1 || (asksForInstance && isTransformed)) return structureOf(steps[0]);
    return { ...structureOf(steps[index]), ...((asksForInstance || isTransformed) && { [READS]: "raw" }) };
  };

  const structureOf = (schema: any): JsonSchema => {
    const { type, entries, items, rest, wrapped } = schema;
    if (wrapped) return visit(wrapped);
    const others = rest ? visit(rest) : type.startsWith("loose");
    if (items) return { type: "array", prefixItems: items.map(visit), items: others };
    if (entries) {
      const properties = Object.fromEntries(Object.keys(entries).map((key) => [key, visit(entries[key])]));
      return { type: "object", properties, additionalProperties: others };
    }
    switch (type) {
      case "string":
      case "number":
      case "boolean":
      case "null":
      case "undefined":
      case "never":
        return { type };
      case "bigint":
        return BIGINT;
      case "date":
        return DATE;
      case "literal":
        return { const: schema.literal };
      case "enum":
      case "picklist":
        return { enum: schema.options };
      case "instance":
        return describeClass(schema.class, "result") ?? {};
      case "array":
        return { type, items: visit(schema.item) };
      case "set":
        return listFromSet(visit(schema.value));
      case "map":
        return objectFromMap(visit(schema.value));
      case "record":
        return { type: "object", additionalProperties: visit(schema.value) };
      case "union":
      case "variant":
      case "intersect":
        return { anyOf: schema.options.map(visit) };
      case "lazy":
        return referTo(schema.getter);
      default:
        return {};
    }
  };

  const referTo = (getter: () => any): JsonSchema => {
    if (!lazies.includes(getter)) {
      const index = lazies.push(getter) - 1;
      const dependsOnValue = getter.length > 0 || types.isAsyncFunction(getter);
      if (dependsOnValue) throw new Error("a lazy schema is not known before its value");
      $defs[index] = visit(getter());
    }
    return { $ref: `#/$defs/${lazies.indexOf(getter)}` };
  };

  return { ...visit(root), $defs };
}

function stepsOf(schema: any): any[] {
  return schema.pipe ? schema.pipe.flatMap(stepsOf) : [schema];
}

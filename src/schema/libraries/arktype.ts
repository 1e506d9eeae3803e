import type { StandardSchemaV1 } from "@standard-schema/spec";
import { BIGINT, DATE, describeClass, isLarge, NATIVE, type Library } from "./library";

export const arktype: Library = {
  rebuildsObjects: false,

  planCheck(schema, direction) {
    const standard = schema["~standard"];
    if (direction === "output") return (value) => standard.validate(value);
    let hasty: StandardSchemaV1.Props | undefined;
    return (value) => (isLarge(value) ? (hasty ??= stoppingEarly(schema)["~standard"]) : standard).validate(value);
  },

  describe(schema, direction, isLossy, convert) {
    // arktype shows such an output as any value without asking the fallback.
    if (direction === "output" && !isLossy && schema.select?.("morph").some((morph: any) => morph.out.isUnknown())) {
      throw new Error("JSON Schema cannot tell what a morph gives unless .to() declares it");
    }
    const fallback = ({ code, base, domain, unit, proto }: any): unknown => {
      if (domain === "bigint") return BIGINT;
      if (typeof unit === "bigint") return { ...BIGINT, const: String(unit) };
      if (code === "date" && direction === "output") return DATE;
      const known = describeClass(proto, direction);
      if (known) return known;
      if (isLossy) return code === "date" ? { [NATIVE]: "date" } : base;
      throw new Error(`JSON Schema has no equivalent of this ${code}`);
    };
    return convert(
      { fallback: { default: fallback } },
      isLossy && direction === "output" ? pastNarrows(schema) : schema,
    );
  },
};

/**
 * After `"+": "delete"`, a default or a morph, arktype takes a `narrow` to give any value. It gives what it was given,
 * and a result has to be known as closed to lose its `toJSON`.
 */
function pastNarrows(schema: any): StandardSchemaV1 {
  const isNarrow = (step: any): boolean => step.kind === "intersection" && !step.basis;
  if (!schema.select?.("morph").some(({ morphs }: any) => isNarrow(morphs.at(-1)))) return schema;
  return schema.internal.transform((kind: string, inner: any) => {
    if (kind !== "morph" || !isNarrow(inner.morphs.at(-1))) return inner;
    const declaredOut = inner.morphs.filter((step: any) => !isNarrow(step)).at(-1)?.out;
    return declaredOut ? { ...inner, declaredOut } : inner;
  });
}

/** arktype has no option to stop at the first problem, but a traversal does so when its `failFast` is set. */
function stoppingEarly(schema: any): StandardSchemaV1 {
  const hurry = (value: unknown, traversal: object): unknown => {
    Reflect.defineProperty(traversal, "failFast", { value: true });
    return value;
  };
  return schema.$?.type?.("unknown").pipe(hurry, schema) ?? schema;
}

import type { StandardSchemaV1 } from "@standard-schema/spec";
import { BIGINT, convert, DATE, describeClass, isLarge, NATIVE, READS, type Library } from "./library";

export const arktype: Library = {
  rebuildsObjects: false,

  planCheck(schema, planToJson) {
    const standard = schema["~standard"];
    if (planToJson) return (value) => standard.validate(value);
    let forLarge: StandardSchemaV1.Props | undefined;
    return (value) => (isLarge(value) ? (forLarge ??= stoppingEarly(schema)["~standard"]) : standard).validate(value);
  },

  describe(schema, direction, isLossy) {
    // arktype shows such an output as any value without asking the fallback.
    if (direction === "output" && !isLossy && schema.select?.("morph").some((morph: any) => morph.out.isUnknown())) {
      throw new Error("JSON Schema cannot tell what a morph gives unless .to() declares it");
    }
    const fallback = ({ code, base, domain, unit, proto }: any): unknown => {
      if (domain === "bigint") return BIGINT;
      if (typeof unit === "bigint") return { ...BIGINT, const: String(unit) };
      if (code === "date" && direction !== "input") return DATE;
      const known = describeClass(proto, direction);
      if (known) return known;
      // A result has to reach the schema as an instance of the class that it asks for.
      if (proto && direction === "result") return { ...base, [READS]: "raw" };
      if (isLossy) return code === "date" ? { [NATIVE]: "date" } : base;
      throw new Error(`JSON Schema has no equivalent of this ${code}`);
    };
    let described = schema;
    if (direction === "result") described = pastOpenInputs(schema);
    else if (direction === "output" && isLossy) described = pastNarrows(schema);
    return convert(described, direction, { fallback: { default: fallback } });
  },
};

/** In `type("unknown").to(Card)`, it is `Card` that says which fields a result's `toJSON` has to supply. */
function pastOpenInputs(schema: any): StandardSchemaV1 {
  const takesAny = (step: any): boolean => ["unknown", "object"].includes(step.expression);
  // arktype 2 keeps a pipe's first type apart from its other steps.
  const stepsOf = (pipe: any): any[] => (pipe.in ? [pipe.in, ...pipe.morphs] : pipe.morphs);
  const nextType = (pipe: any): any => {
    const steps = stepsOf(pipe);
    return takesAny(steps[0]) ? steps.find((step) => !takesAny(step))?.in : undefined;
  };
  if (!schema.select?.("morph").some(nextType)) return schema;
  return schema.internal.transform((kind: string, inner: any) => {
    const input = kind === "morph" && nextType(inner);
    if (!input) return inner;
    return inner.in ? { ...inner, in: input } : { ...inner, morphs: [input, ...inner.morphs] };
  });
}

/** After `"+": "delete"`, a default or a morph, arktype takes a `narrow` to give any value. It gives what it was given. */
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

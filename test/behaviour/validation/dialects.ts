// How each library writes the same schemas, given its module, so that one test serves for several versions.
// `parse` is the library's own asynchronous parse. It resolves to `{ value }`, or to nothing for a refusal.

const same = (schema) => schema;
const standardParse = async (schema, input) => {
  const { issues, value } = await schema["~standard"].validate(input);
  return issues ? undefined : { value };
};

export function zod(z) {
  const isMini = !z.string().optional;
  const isThird = !z.string()._zod;
  const refine = (inner, test) => (isMini ? inner.check(z.refine(test)) : inner.refine(test));
  return {
    string: z.string(),
    number: isMini ? z.number().check(z.gte(0)) : z.number().min(0),
    boolean: z.boolean(),
    bigint: z.bigint(),
    date: z.date(),
    file: isThird ? z.instanceof(File) : z.file(),
    instance: (cls) => z.instanceof(cls),
    list: (item) => z.array(item),
    set: (item) => z.set(item),
    record: (item) => z.record(z.string(), item),
    object: (fields) => z.object(fields),
    strict: (fields) => z.strictObject(fields),
    optional: (inner) => z.optional(inner),
    nullable: (inner) => z.nullable(inner),
    union: (a, b) => z.union([a, b]),
    both: (a, b) => z.intersection(a, b),
    fallback: (inner) => (isMini ? z.catch(inner, "fallback") : inner.catch("fallback")),
    tree(label) {
      const tree = isThird
        ? z.object({ label, parts: z.lazy(() => z.array(tree)) })
        : z.object({
            label,
            get parts() {
              return z.array(tree);
            },
          });
      return tree;
    },
    refine,
    transform: (inner, change) => (isMini ? z.pipe(inner, z.transform(change)) : inner.transform(change)),
    waits: true,
    finish: same,
    parse: async (schema, input) => {
      const { success, data } = await schema.safeParseAsync(input);
      return success ? { value: data } : undefined;
    },
  };
}

/** Without `finish`, the schemas are asynchronous. The converter to JSON Schema takes only synchronous ones. */
export function valibot(v, finish) {
  const of = (name) => v[finish ? name : `${name}Async`];
  return {
    string: v.string(),
    number: v.pipe(v.number(), v.minValue(0)),
    boolean: v.boolean(),
    bigint: v.bigint(),
    date: v.date(),
    file: v.file(),
    list: (item) => of("array")(item),
    set: (item) => of("set")(item),
    record: (item) => of("record")(v.string(), item),
    object: (fields) => of("object")(fields),
    strict: (fields) => of("strictObject")(fields),
    optional: (inner) => of("optional")(inner),
    nullable: (inner) => of("nullable")(inner),
    union: (a, b) => of("union")([a, b]),
    fallback: (inner) => of("fallback")(inner, "fallback"),
    tree(label) {
      const tree = of("object")({ label, parts: of("array")(of("lazy")(() => tree)) });
      return tree;
    },
    refine: (inner, test) => of("pipe")(inner, of("check")(test)),
    transform: (inner, change) => of("pipe")(inner, of("transform")(change)),
    waits: !finish,
    finish: finish ?? same,
    parse: standardParse,
  };
}

export function arktype({ type, scope }) {
  return {
    string: type("string"),
    number: type("number >= 0"),
    boolean: type("boolean"),
    bigint: type("bigint"),
    date: type("Date"),
    file: type("File"),
    list: (item) => item.array(),
    set: () => type("Set"),
    record: (item) => type({ "[string]": item }),
    object: (fields) => type({ "+": "delete", ...fields }),
    strict: (fields) => type({ "+": "reject", ...fields }),
    optional: (inner) => [inner, "?"],
    nullable: (inner) => inner.or("null"),
    union: (a, b) => a.or(b),
    tree: (label) => scope({ label, tree: { label: "label", parts: "tree[]" } }).export().tree,
    refine: (inner, test) => inner.narrow((value) => test(value)),
    transform: (inner, change) => inner.pipe((value) => change(value)),
    finish: same,
    parse: standardParse,
  };
}

export function yup(y) {
  return {
    string: y.string().defined(),
    number: y.number().min(0).defined(),
    boolean: y.boolean().defined(),
    date: y.date().defined(),
    list: (item) => y.array(item).defined(),
    set: () => y.mixed((value) => value instanceof Set),
    object: (fields) => y.object(fields).noUnknown(),
    optional: (inner) => inner.optional(),
    nullable: (inner) => inner.nullable(),
    tree(label) {
      const tree = y.object({ label, parts: y.array(y.lazy(() => tree.default(undefined))) });
      return tree;
    },
    refine: (inner, test) => inner.test((value) => test(value)),
    waits: true,
    finish: same,
    parse: standardParse,
  };
}

export function effect({ Schema: S }) {
  const isThird = "standardSchemaV1" in S;
  const finish = isThird ? S.standardSchemaV1 : (schema) => S.toStandardJSONSchemaV1(S.toStandardSchemaV1(schema));
  return {
    string: S.String,
    number: S.Finite,
    boolean: S.Boolean,
    date: isThird ? S.DateFromSelf : S.Date,
    list: (item) => S.Array(item),
    set: (item) => (isThird ? S.SetFromSelf(item) : S.ReadonlySet(item)),
    record: (value) => (isThird ? S.Record({ key: S.String, value }) : S.Record(S.String, value)),
    object: (fields) => S.Struct(fields),
    optional: (inner) => S.optional(inner),
    nullable: (inner) => S.NullOr(inner),
    union: (a, b) => (isThird ? S.Union(a, b) : S.Union([a, b])),
    tree(label) {
      const tree = S.Struct({ label, parts: S.Array(S.suspend(() => tree)) });
      return tree;
    },
    refine: (inner, test) =>
      isThird ? inner.pipe(S.filter((value) => test(value))) : inner.check(S.makeFilter((value) => test(value))),
    finish,
    parse: standardParse,
  };
}

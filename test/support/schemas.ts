import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import * as v from "valibot";
import { z } from "zod";

const valibot = (entries) => toStandardJsonSchema(v.object(entries));
const valibotTree = v.object({ size: v.number(), children: v.optional(v.array(v.lazy(() => valibotTree))) });
const zodTree = z.object({
  size: z.number(),
  get children() {
    return z.array(zodTree).optional();
  },
});

/** The same schemas, as each library spells them. */
export const LIBRARIES = {
  zod: {
    params: z.object({ id: z.int() }),
    query: z.object({
      limit: z.number().default(20),
      muted: z.boolean().optional(),
      zip: z.string().optional(),
      tag: z.array(z.string()).optional(),
      ids: z.array(z.number()).optional(),
      level: z.number().nullable().optional(),
    }),
    headers: z.object({ "x-count": z.number() }),
    note: z.object({ title: z.string(), tags: z.array(z.string()) }),
    user: z.object({ name: z.string(), joined: z.date() }),
    awkward: z.object({
      count: z.number(),
      when: z.date().optional(),
      big: z.bigint().optional(),
      name: z.string().transform((name) => name.length),
    }),
    tree: zodTree,
  },
  valibot: {
    params: valibot({ id: v.pipe(v.number(), v.integer()) }),
    query: valibot({
      limit: v.optional(v.number(), 20),
      muted: v.optional(v.boolean()),
      zip: v.optional(v.string()),
      tag: v.optional(v.array(v.string())),
      ids: v.optional(v.array(v.number())),
      level: v.nullish(v.number()),
    }),
    headers: valibot({ "x-count": v.number() }),
    note: valibot({ title: v.string(), tags: v.array(v.string()) }),
    user: valibot({ name: v.string(), joined: v.date() }),
    awkward: valibot({
      count: v.number(),
      when: v.optional(v.date()),
      big: v.optional(v.bigint()),
      name: v.pipe(
        v.string(),
        v.transform((name) => name.length),
      ),
    }),
    tree: toStandardJsonSchema(valibotTree),
  },
  arktype: {
    params: type({ id: "number.integer" }),
    query: type({
      limit: "number = 20",
      "muted?": "boolean",
      "zip?": "string",
      "tag?": "string[]",
      "ids?": "number[]",
      "level?": "number | null",
    }),
    headers: type({ "+": "delete", "x-count": "number" }),
    note: type({ "+": "delete", title: "string", tags: "string[]" }),
    user: type({ "+": "delete", name: "string", joined: "Date" }),
    awkward: type({
      count: "number",
      "when?": "Date",
      "big?": "bigint",
      name: type("string").pipe((name) => name.length),
    }),
    tree: type({ size: "number", "children?": "this[]" }),
  },
};

/** A Standard Schema of no library, with no JSON Schema. */
export function handWritten(validate) {
  return { "~standard": { version: 1, vendor: "test", validate } };
}

/** Each library's way to write the same few things, for tests that build their own schemas. */
export const DIALECTS = {
  zod: {
    int: z.int(),
    number: z.number(),
    boolean: z.boolean(),
    string: z.string(),
    uuid: z.uuid(),
    bigint: z.bigint(),
    date: z.date(),
    isoDate: z.iso.datetime(),
    file: z.file(),
    bytes: z.instanceof(Uint8Array),
    oneOf: (...texts) => z.enum(texts),
    list: (item) => z.array(item),
    set: (item) => z.set(item),
    map: (item) => z.map(z.string(), item),
    record: (item) => z.record(z.string(), item),
    tuple: (...items) => z.tuple(items),
    union: (...options) => z.union(options),
    refined: (inner) => inner.refine(() => true),
    transformed: (inner, transform) => inner.transform(transform),
    nullable: (inner) => inner.nullable(),
    optional: (inner) => inner.optional(),
    object: (fields) => z.object(fields),
    finish: (schema) => schema,
  },
  valibot: {
    int: v.pipe(v.number(), v.integer()),
    number: v.number(),
    boolean: v.boolean(),
    string: v.string(),
    uuid: v.pipe(v.string(), v.uuid()),
    bigint: v.bigint(),
    date: v.date(),
    isoDate: v.pipe(v.string(), v.isoTimestamp()),
    file: v.file(),
    bytes: v.instance(Uint8Array),
    oneOf: (...texts) => v.picklist(texts),
    list: (item) => v.array(item),
    set: (item) => v.set(item),
    map: (item) => v.map(v.string(), item),
    record: (item) => v.record(v.string(), item),
    tuple: (...items) => v.tuple(items),
    union: (...options) => v.union(options),
    refined: (inner) =>
      v.pipe(
        inner,
        v.check(() => true),
      ),
    transformed: (inner, transform) => v.pipe(inner, v.transform(transform)),
    nullable: (inner) => v.nullable(inner),
    optional: (inner) => v.optional(inner),
    object: (fields) => v.object(fields),
    finish: toStandardJsonSchema,
  },
  arktype: {
    int: type("number.integer"),
    number: type("number"),
    boolean: type("boolean"),
    string: type("string"),
    uuid: type("string.uuid"),
    bigint: type("bigint"),
    date: type("Date"),
    isoDate: type("string.date.iso"),
    file: type("File"),
    bytes: type.instanceOf(Uint8Array),
    oneOf: (...texts) => type.enumerated(...texts),
    list: (item) => item.array(),
    // arktype cannot say what a set or map holds.
    set: () => type("Set"),
    map: () => type("Map"),
    record: (item) => type({ "[string]": item }),
    tuple: (...items) => type(items),
    union: (...options) => type.or(...options),
    refined: (inner) => inner.narrow(() => true),
    transformed: (inner, transform) => inner.pipe(transform),
    nullable: (inner) => inner.or("null"),
    optional: (inner) => inner.optional(),
    object: (fields) => type({ "+": "delete", ...fields }),
    finish: (schema) => schema,
  },
};

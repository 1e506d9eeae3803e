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

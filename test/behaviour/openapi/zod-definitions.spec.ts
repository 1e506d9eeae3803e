import { expect } from "chai";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { serveResult, serveSchemas } from "../../support/echo";

const openapi = { title: "", version: "" };
const string = { type: "string" };
const number = { type: "number" };

async function documentOf(body) {
  const { paths, components } = (await serveSchemas({ body }, { openapi }, "/")).server.openapi();
  return { ...paths["/"].post.requestBody.content["application/json"].schema, components: components.schemas };
}

/** Each case is a schema, what the document says of it, and whether it may be left out. */
async function expectFields(object, cases) {
  const { properties, required } = await documentOf(
    object(Object.fromEntries(cases.map(([schema], i) => [i, schema]))),
  );
  expect(Object.values(properties)).to.eql(cases.map(([, json]) => json));
  expect(required).to.eql(cases.flatMap(([, , isOptional], i) => (isOptional ? [] : [String(i)])));
}

describe("the document of a zod schema that has no converter", () => {
  it("has the types and checks of zod 3", () =>
    expectFields(z3.object, [
      [z3.string().min(1).max(3).describe("A name"), { ...string, minLength: 1, maxLength: 3, description: "A name" }],
      [z3.string().uuid().length(36), { ...string, format: "uuid", minLength: 36, maxLength: 36 }],
      [z3.string().regex(/^a$/).brand(), { ...string, pattern: "^a$" }],
      [z3.string().regex(/^a$/i).refine(Boolean), string],
      [
        z3.number().int().positive().max(9).step(3),
        { type: "integer", exclusiveMinimum: 0, maximum: 9, multipleOf: 3 },
      ],
      [z3.number().lt(1).default(0), { ...number, exclusiveMaximum: 1, default: 0 }, true],
      [z3.enum(["a", "b"]), { ...string, enum: ["a", "b"] }],
      [z3.nativeEnum({ A: 0, 0: "A" }), { ...number, enum: [0] }],
      [z3.string().array().min(1).max(2), { type: "array", items: string, minItems: 1, maxItems: 2 }],
      [z3.tuple([z3.string()]), { type: "array", prefixItems: [string], items: false, minItems: 1 }],
      [z3.record(z3.number()), { type: "object", additionalProperties: number }],
      [z3.object({}).strict(), { type: "object", properties: {}, additionalProperties: false }],
      [z3.object({}).passthrough(), { type: "object", properties: {}, additionalProperties: {} }],
      [z3.string().nullish(), { anyOf: [string, { type: "null" }] }, true],
      [z3.string().transform(Number).pipe(z3.number()), string],
      [z3.preprocess(Number, z3.number()), number],
      [z3.coerce.date(), { ...string, format: "date-time" }],
    ]));

  it("has those of zod/mini", () =>
    expectFields(mini.object, [
      [mini.int().check(mini.gte(1)), { type: "integer", minimum: 1 }],
      [mini.array(mini.string()).check(mini.length(2)), { type: "array", items: string, minItems: 2, maxItems: 2 }],
      [mini.url(), { ...string, format: "uri" }],
      [mini.templateLiteral(["a"]), { ...string, pattern: "^a$" }],
      [mini.literal([1, "a"]), { enum: [1, "a"] }],
      [mini.optional(mini.never()), { not: {} }, true],
      [mini._default(mini.bigint(), 2n), { ...string, pattern: "^-?\\d+$", default: "2" }, true],
    ]));

  it("refers to a schema that holds itself", async () => {
    const tree = z3.object({ parts: z3.lazy(() => z3.array(tree)) });
    const { $ref, components } = await documentOf(tree);
    expect(components[$ref.split("/").at(-1)].properties.parts).to.eql({ type: "array", items: { $ref } });
  });

  it("keeps the name of a schema within a set", async () => {
    const tag = z.string().meta({ id: "Tag", description: "A tag" });
    const { server } = await serveResult(new Set(), [z.set(tag)]);
    expect(server.openapi().components.schemas.Tag).to.eql({ ...string, description: "A tag" });
  });
});

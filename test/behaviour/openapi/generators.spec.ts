// What generators of clients need from the document. test/integrations runs the real ones.
import { Validator } from "@seriousme/openapi-schema-validator";
import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import { Doc, MethodDecorator, Returns, Route, Validate } from "fuse-http";
import * as v from "valibot";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import { serveSchemas } from "../../support/echo";
import { create } from "../../support/serve";

const validator = new Validator();
const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
const jsonOf = ({ content }) => content["application/json"].schema;
const [number, string] = [{ type: "number" }, { type: "string" }];

/** The one operation of a route that has these schemas. */
async function operationOf(schemas, result, options = {}) {
  @Route("/")
  class Root {
    @Validate(schemas) @Returns(200, result) post() {}
  }
  const document = create([Root], options).server.openapi();
  expect(await validator.validate(structuredClone(document))).to.eql({ valid: true });
  return { ...document.paths["/"].post, ...document.components };
}

describe("a union in the document", () => {
  for (const [library, body] of Object.entries({
    zod: z.discriminatedUnion("is", [z.object({ is: z.literal("a") }), z.object({ is: z.enum(["b", "c"]) })]),
    "zod 3": z3.discriminatedUnion("is", [z3.object({ is: z3.literal("a") }), z3.object({ is: z3.enum(["b", "c"]) })]),
    valibot: toStandardJsonSchema(
      v.variant("is", [v.object({ is: v.literal("a") }), v.object({ is: v.picklist(["b", "c"]) })]),
    ),
    arktype: type({ is: "'a'", a: "1" }).or({ is: "'b' | 'c'" }),
  })) {
    it(`has a discriminator that leads to components, with ${library}`, async () => {
      const { requestBody, schemas } = await operationOf({ body });
      const [a, b] = ["postRoot_body_is_a", "postRoot_body_is_b"].map(ref);
      expect(jsonOf(requestBody).oneOf).to.have.deep.members([a, b]);
      expect(jsonOf(requestBody).discriminator).to.eql({
        propertyName: "is",
        mapping: { a: a.$ref, b: b.$ref, c: b.$ref },
      });
      expect(schemas.postRoot_body_is_b.properties.is.enum).to.eql(["b", "c"]);
    });
  }

  it("has none where a value could belong to two branches, or be left out", async () => {
    const a = z.object({ is: z.literal("a") });
    const unions = [z.enum(["a", "b"]), z.literal("b").optional(), z.literal(1)].map((is) => a.or(z.object({ is })));
    const { requestBody } = await operationOf({ body: z.tuple(unions) });
    for (const union of jsonOf(requestBody).prefixItems) expect(union).to.have.all.keys("anyOf");
  });

  it("keeps its branches' names, may hold itself, and gives no two the same identifier", async () => {
    const Leaf = z.object({ is: z.literal("leaf") }).meta({ id: "Leaf" });
    const Node = z
      .discriminatedUnion("is", [
        Leaf,
        z.object({ is: z.literal("a-b"), next: z.lazy(() => Node) }),
        z.object({ is: z.literal("aB") }),
      ])
      .meta({ id: "Node" });
    const { schemas } = await operationOf({ body: Node }, Node);
    expect(schemas.Node.oneOf).to.eql(["Leaf", "Node_is_a-b", "Node_is_aB2"].map(ref));
    expect(schemas["Node_is_a-b"].properties.next).to.eql(ref("Node"));
    expect(Object.keys(schemas).join()).not.to.include("Input");
  });
});

describe("a component", () => {
  it("serves input and output where only the tolerance of other keys differs", async () => {
    const Cat = z.object({ toy: z.object({ size: z.number() }).meta({ id: "Toy" }) }).meta({ id: "Cat" });
    const { schemas, requestBody, responses } = await operationOf({ body: Cat }, Cat);
    expect([jsonOf(requestBody), jsonOf(responses[200])]).to.eql([ref("Cat"), ref("Cat")]);
    expect(schemas).to.have.all.keys("Cat", "Toy", "Error", "ValidationError");
    expect(schemas.Toy).to.eql({ type: "object", properties: { size: number }, required: ["size"] });
  });

  it("is not shared by an input that refuses other keys and one that does not", async () => {
    const tree = (object) => {
      const schema = object({ next: z.lazy(() => schema).optional() });
      return schema;
    };
    const body = z.tuple([tree(z.object), tree(z.strictObject)]);
    const { schemas, requestBody } = await operationOf({ body });
    const names = jsonOf(requestBody).prefixItems.map(({ $ref }) => $ref.split("/").at(-1));
    expect(names).to.eql(["Recursive_postRoot_body", "Recursive_postRoot_body2"]);
    expect(names.map((name) => schemas[name].additionalProperties)).to.eql([undefined, false]);
  });
});

describe("a nullable value in text", () => {
  const fields = {
    count: z.number().nullable().default(null).describe("How many"),
    level: z.literal([1, null]),
    id: z.uuid().nullable(),
    at: z.coerce.date().nullable(),
    sizes: z.array(z.number().nullable()),
    name: z.string().nullable(),
    code: z
      .string()
      .regex(/^[A-Z]+$/i)
      .nullable(),
    tags: z.array(z.string()).nullable(),
  };
  const orNull = (schema) => ({ anyOf: [schema, { ...string, enum: ["null"] }] });

  it("is null for the text null, unless the schema could take that as text", async () => {
    const { http, seen } = await serveSchemas({ query: z.object(fields) });
    await http.post(`/?${Object.keys(fields).join("=null&")}=null`).expect(204);
    const nulls = { count: null, level: null, id: null, at: null, sizes: [null] };
    expect(seen.query).to.eql({ ...nulls, name: "null", code: "null", tags: ["null"] });
  });

  it("is documented as the server reads it", async () => {
    const body = z.object({ file: z.file().nullable(), size: z.number().nullable(), inner: z.object(fields) });
    const { parameters, requestBody } = await operationOf({ query: z.object(fields), body });
    expect(Object.fromEntries(parameters.map(({ name, schema }) => [name, schema]))).to.deep.include({
      count: { ...orNull(number), description: "How many" },
      level: orNull({ enum: [1] }),
      sizes: { type: "array", items: orNull(number) },
      name: string,
      tags: { type: "array", items: string },
    });
    const { file, size, inner } = requestBody.content["multipart/form-data"].schema.properties;
    expect([file, size]).to.eql([{ ...string, format: "binary" }, orNull(number)]);
    expect(inner.properties.level.enum).to.eql([1, null]);
  });
});

describe("a query with keys of any name", () => {
  const parametersOf = async (query) => (await operationOf({ query })).parameters;

  it("is one exploded object, beside the named keys", async () => {
    const [named, others] = await parametersOf(z.object({ query: z.string() }).catchall(z.number()));
    expect([named.name, others.name, others.style, others.explode]).to.eql(["query", "query2", "form", true]);
    expect(others.schema).to.eql({ type: "object", additionalProperties: number });
  });

  it("is a list of parameters where the keys are known, or others are merely let in", async () => {
    const summaryOf = async (query) => (await parametersOf(query)).map(({ name, required }) => `${name} ${required}`);
    expect(await summaryOf(z.record(z.enum(["a", "b"]), z.number()))).to.eql(["a true", "b true"]);
    expect(await summaryOf(z.looseObject({ a: z.string().optional() }))).to.eql(["a false"]);
  });
});

describe("a bigint's bounds", () => {
  for (const [library, body] of Object.entries({
    zod: z.object({ n: z.int64().positive().lt(10n) }),
    "zod 3": z3.object({ n: z3.bigint().positive().max(9n) }),
    valibot: toStandardJsonSchema(v.object({ n: v.pipe(v.bigint(), v.gtValue(0n), v.maxValue(9n)) })),
  })) {
    it(`are documented, with ${library}`, async () => {
      expect(jsonOf((await operationOf({ body })).requestBody).properties.n).to.eql({
        ...string,
        pattern: "^-?\\d+$",
        "x-minimum": "1",
        "x-maximum": "9",
        description: "An integer of at least 1 and at most 9.",
      });
    });
  }
});

describe("a header that OpenAPI ignores as a parameter", () => {
  const demanding = (security) => ({ guards: [MethodDecorator(class { init() {} }, { security })()] }); // prettier-ignore

  it("is a security scheme if it is Authorization", async () => {
    const headers = z.object({ Authorization: z.string(), "x-id": z.string() });
    const { parameters, security, securitySchemes } = await operationOf({ headers });
    expect([parameters.map(({ name }) => name), security]).to.eql([["x-id"], [{ authorization: [] }]]);
    expect(securitySchemes.authorization).to.include({ type: "apiKey", in: "header", name: "Authorization" });
    expect((await operationOf({ headers: headers.partial() })).security).to.eql([{ authorization: [] }, {}]);
  });

  it("joins only the ways in that do not send Authorization already", async () => {
    const ways = [{ bearer: { type: "http", scheme: "bearer" } }, { authorization: { type: "mutualTLS" } }];
    const headers = z.object({ authorization: z.string() });
    const { security } = await operationOf({ headers }, undefined, demanding(ways));
    expect(security).to.eql([{ bearer: [] }, { authorization: [], authorization2: [] }]);
  });

  it("gives the media types if it is Content-Type or Accept", async () => {
    const [patch, versioned] = ["application/merge-patch+json", "application/vnd.shop.v2+json"];
    const headers = z.object({ "content-type": z.literal(patch), accept: z.enum([versioned, "text/csv"]) });
    const { parameters, requestBody, responses } = await operationOf({ headers, body: z.number() }, z.number());
    expect([parameters, requestBody.content]).to.eql([undefined, { [patch]: { schema: number } }]);
    expect(Object.entries(responses[200].content)).to.eql([
      [versioned, { schema: number }],
      ["application/json", { schema: number }],
    ]);
  });
});

describe("the parameters of several @Doc", () => {
  it("add up, and the nearest has the last word on each field", () => {
    const trace = { name: "X-Trace", in: "header", description: "Of the class", schema: string };
    const page = { name: "page", in: "query", schema: number };
    @Route("/")
    @Doc({ parameters: [trace] })
    class Root {
      @Doc({ parameters: [page] })
      @Doc({ parameters: [{ name: "x-trace", in: "header", description: "Of the method" }] })
      get() {}
    }
    expect(create([Root]).server.openapi().paths["/"].get.parameters).to.eql([
      { ...trace, name: "x-trace", description: "Of the method" },
      page,
    ]);
  });
});

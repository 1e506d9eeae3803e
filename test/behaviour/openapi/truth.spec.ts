import { Validator } from "@seriousme/openapi-schema-validator";
import Ajv from "ajv/dist/2020";
import addFormats from "ajv-formats";
import { expect } from "chai";
import fc from "fast-check";
import { Doc, Returns, Route, Validate } from "fuse-http";
import { z } from "zod";
import { serveResult } from "../../support/echo";
import { DIALECTS, LIBRARIES } from "../../support/schemas";
import { create, serve } from "../../support/serve";

function expectToPass({ components }, schema, value) {
  const ajv = addFormats(new Ajv({ strict: false, validateSchema: false, meta: false }));
  expect(ajv.validate({ ...schema, components }, value), `${JSON.stringify(value)}: ${ajv.errorsText()}`).to.equal(
    true,
  );
}

async function expectDocumented(document, operation, response) {
  const { content } = operation.responses[response.status] ?? operation.responses.default;
  const [type] = response.headers.get("content-type").split(";");
  expect(content).to.include.keys(type);
  expectToPass(
    document,
    content[type].schema,
    type === "application/json" ? await response.json() : await response.text(),
  );
}

/** Arbitraries of `[schema, arbitrary of its values]`, for each place that a value can travel in. */
function kindsOf(library, dialect) {
  const { int, number, boolean, string, uuid, bigint, date, isoDate, file, oneOf } = dialect;
  const { list, tuple, record, union, set, map, nullable, optional, object } = dialect;
  const dates = fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true });
  const token = fc.constantFrom(
    [int, fc.maxSafeInteger()],
    [number, fc.double({ min: -1e15, max: 1e15, noNaN: true }).map((n) => n + 0)],
    [boolean, fc.boolean()],
    [uuid, fc.uuid()],
    [bigint, fc.bigInt()],
    [union(uuid, int), fc.oneof(fc.uuid(), fc.integer())],
    [oneOf("a", "1", "true"), fc.constantFrom("a", "1", "true")],
  );
  const scalar = fc.oneof(
    token,
    fc.constant([string, fc.oneof(fc.string(), fc.string({ unit: "grapheme" }), fc.constantFrom("1,2", "on", ""))]),
  );
  // Text has no way to write an empty list or object.
  const listOf = (kind, minLength = 1) =>
    kind.map(([item, values]) => [list(item), fc.array(values, { minLength, maxLength: 3 })]);
  const objectOf = (kind) =>
    fc
      .tuple(kind, kind)
      .map(([[a, as], [b, bs]]) => [
        object({ a, b: optional(b) }),
        fc.record({ a: as, b: bs }, { requiredKeys: ["a"], noNullPrototype: true }),
      ]);
  const tupleOf = (kind) => fc.tuple(kind, kind).map(([[a, as], [b, bs]]) => [tuple(a, b), fc.tuple(as, bs)]);
  const recordOf = (kind) =>
    kind.map(([item, values]) => [
      record(item),
      fc.dictionary(fc.constantFrom("a", "0", "é ,"), values, { minKeys: 1, maxKeys: 2, noNullPrototype: true }),
    ]);
  const nested = (leaf, ...wrappers) =>
    fc.letrec((tie) => ({ kind: fc.oneof({ maxDepth: 2 }, leaf, ...wrappers.map((wrap) => wrap(tie("kind")))) })).kind;
  const orNull = (kind) => kind.map(([inner, values]) => [nullable(inner), fc.option(values)]);
  const anyList = (kind) => listOf(kind, 0);
  const item = (kind) => (library === "arktype" ? fc.constant([int, fc.integer()]) : kind);
  const setOf = (kind) =>
    item(kind).map(([inner, values]) => [set(inner), fc.array(values, { maxLength: 2 }).map((all) => new Set(all))]);
  const mapOf = (kind) =>
    item(kind).map(([inner, values]) => [map(inner), fc.tuple(fc.string(), values).map((entry) => new Map([entry]))]);
  const text = nested(scalar, listOf, objectOf, tupleOf, recordOf);
  const files = fc.stringMatching(/^[a-zé ]{1,5}$/).map((name) => new File([name], name));
  return {
    simple: fc.oneof(token, listOf(token)),
    query: objectOf(text),
    body: fc.oneof(
      objectOf(nested(scalar, anyList, objectOf, orNull, tupleOf, recordOf)),
      text.map(([field, values]) => [
        object({ file, field }),
        fc.record({ file: files, field: values }, { noNullPrototype: true }),
      ]),
    ),
    result: nested(
      fc.oneof(scalar, fc.constantFrom([date, dates], [isoDate, dates])),
      anyList,
      objectOf,
      orNull,
      setOf,
      mapOf,
      tupleOf,
      recordOf,
    ),
  };
}

/** The pairs that OpenAPI prescribes for a value in a query or form. */
function pairsOf(name, value, style) {
  if (typeof value !== "object" || value instanceof File) return [[name, value]];
  if (style === "deepObject")
    return Object.entries(value).flatMap(([key, item]) => pairsOf(`${name}[${key}]`, item, style));
  return Array.isArray(value) ? value.map((item) => [name, item]) : Object.entries(value);
}

const toJson = (value) => JSON.stringify(value, (key, item) => (typeof item === "bigint" ? String(item) : item));

function encodeBody(document, content, value) {
  const [[type, { schema, encoding }]] = Object.entries(content);
  if (type === "application/json") {
    expectToPass(document, schema, JSON.parse(toJson(value)));
    return { body: toJson(value), headers: { "content-type": type } };
  }
  const body = new FormData();
  for (const [name, field] of Object.entries(value)) {
    for (const pair of pairsOf(name, field, encoding?.[name]?.style)) body.append(...pair);
  }
  return { body };
}

const comparable = (body) => (body.file ? { ...body, file: [body.file.name, body.file.size] } : body);

for (const [library, dialect] of Object.entries(DIALECTS)) {
  describe(`the document and the wire, with ${library}`, () => {
    const { object, finish } = dialect;

    it("agree on generated schemas and values", async function () {
      this.timeout(60_000);
      const { simple, query, body, result } = kindsOf(library, dialect);
      const check = async (kinds, seed) => {
        const schemas = {
          params: finish(object({ id: kinds.id[0] })),
          headers: finish(object({ "x-it": kinds.header[0] })),
          query: finish(kinds.query[0]),
          body: finish(kinds.body[0]),
        };
        let sample, seen;
        @Route("/:id")
        class Root {
          @Validate(schemas) @Returns(200, finish(kinds.result[0])) post(id, headers, query, body) {
            seen = [id, headers["x-it"], query, comparable(body)];
            return sample.result;
          }
        }
        const { url, server, warnings, errors } = await serve([Root], { openapi: { title: "", version: "" } });
        const document = server.openapi();
        const operation = document.paths["/{id}"].post;
        const samples = fc.record(
          Object.fromEntries(Object.entries(kinds).map(([part, [, values]]) => [part, values])),
        );

        for (sample of fc.sample(samples, { seed, numRuns: 3 })) {
          const inQuery = operation.parameters.filter(
            (parameter) => parameter.in === "query" && parameter.name in sample.query,
          );
          const search = new URLSearchParams(
            inQuery.flatMap(({ name, style }) => pairsOf(name, sample.query[name], style)),
          );
          const { body, headers } = encodeBody(document, operation.requestBody.content, sample.body);
          const target = `${url}/${[sample.id].flat().map(encodeURIComponent)}?${search}`;
          const response = await fetch(target, {
            method: "POST",
            body,
            headers: { ...headers, "x-it": String(sample.header) },
          });
          expect(response.status, errors.join()).to.equal(200);
          expect(seen).to.eql([sample.id, sample.header, sample.query, comparable(sample.body)]);
          await expectDocumented(document, operation, response);
        }
        await expectDocumented(document, operation, await fetch(`${url}/x`, { method: "POST" }));
        expect(warnings).to.eql([]);
        await server.close();
      };
      const kinds = fc.record({ id: simple, header: simple, query, body, result });
      await fc.assert(fc.asyncProperty(kinds, fc.integer(), check), { seed: 12, numRuns: 30, endOnFailure: true });
    });

    it("name a recursive schema validly, whatever the operation's id", async () => {
      const { tree } = LIBRARIES[library];
      @Route("/")
      class Trees {
        @Doc({ operationId: "trees/list ü#" }) @Validate({ body: tree }) @Returns(200, tree) post() {}
      }
      expect(await new Validator().validate(create([Trees]).server.openapi())).to.eql({ valid: true });
    });
  });
}

describe("the document of zod's results", () => {
  it("admits an intersection of named objects, and a bigint with a default", async () => {
    const Named = z.object({ a: z.int() }).meta({ id: "Named" });
    const { url, server, warnings } = await serveResult({ a: 1 }, [Named.and(z.object({ b: z.bigint().default(2n) }))]);
    await expectDocumented(server.openapi(), server.openapi().paths["/"].get, await fetch(url));
    expect(warnings).to.eql([]);
  });
});

import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as ark from "arktype";
import { expect } from "chai";
import * as v from "valibot";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import { serveResult } from "../../support/echo";
import { handWritten } from "../../support/schemas";
import { arktype, valibot, zod } from "./dialects";
import { testModels } from "./models";

const EPOCH = new Date(0).toJSON();
const expectSent = async (result, schema, json) =>
  (await serveResult(result, [schema])).http.get("/").expect(200, json);

const DIALECTS = {
  zod: zod(z),
  "zod 3": zod(z3),
  valibot: valibot(v, toStandardJsonSchema),
  "valibot without JSON Schema": valibot(v),
  arktype: arktype(ark),
};
for (const [name, dialect] of Object.entries(DIALECTS))
  describe(`a model under ${name}`, () => testModels(() => dialect));

describe("a result's toJSON", () => {
  class Card {
    number = "4242";
    at = new Date(0);
    toJSON() {
      return { number: "****", at: this.at, internal: true };
    }
  }

  it("is applied to a date whether or not its neighbours need it", async () => {
    const at = z.iso.datetime().catch("never");
    await expectSent({ at: new Date(0) }, z.object({ at }), { at: EPOCH });
    const blind = v.object({ a: v.date(), b: v.string(), c: v.array(v.string()) });
    await expectSent({ a: new Date(0), b: new Date(0), c: [new Date(0)] }, blind, { a: EPOCH, b: EPOCH, c: [EPOCH] });
  });

  it("runs once", async () => {
    let calls = 0;
    const model = { toJSON: () => ({ calls: ++calls, at: new Date(0) }) };
    await expectSent(model, z.object({ calls: z.int(), at: z.iso.datetime() }), { calls: 1, at: EPOCH });
    await expectSent({ model }, z.object({ model: z.unknown() }), { model: { calls: 2, at: EPOCH } });
  });

  it("may already have made JSON of a declared date, bigint, set or map", () => {
    const json = { at: EPOCH, id: "7", tags: ["a"], sizes: { a: 1 } };
    const schema = z.object({
      at: z.date(),
      id: z.bigint(),
      tags: z.set(z.string()),
      sizes: z.map(z.string(), z.int()),
    });
    return expectSent({ toJSON: () => json }, schema, json);
  });

  it("may hide the whole model", () =>
    expectSent([{ number: "4242", toJSON: () => null }], z.array(z.object({ number: z.string() }).nullable()), [null]));

  it("is applied after a function that takes the instance", async () => {
    for (const { preprocess, object, string, any } of [z, z3]) {
      const card = object({ number: string() });
      const instanceOnly = (value) => (value instanceof Card ? value : undefined);
      await expectSent(new Card(), preprocess(instanceOnly, card), { number: "****" });
      await expectSent(new Card(), any().pipe(card), { number: "****" });
    }
    const made = ark
      .type("string")
      .pipe(() => new Card())
      .to({ "+": "delete", number: "string" });
    await expectSent("", made, { number: "****" });
  });

  it("is left until last where the schema asks for the instance, or coerces it", async () => {
    const sent = { number: "****", at: EPOCH, internal: true };
    for (const schema of [z.instanceof(Card), ark.type.instanceOf(Card), toStandardJsonSchema(v.instance(Card))]) {
      await expectSent(new Card(), schema, sent);
    }
    await expectSent([new Date(7)], z.array(z.coerce.number()), [7]);
  });
});

describe("a set, map or bigint that no schema declares", () => {
  const result = { a: new Set([1n]), b: new Map([["c", new Set()]]), d: { toJSON: () => ({ e: new Set([2]) }) } };
  const sent = { a: ["1"], b: { c: [] }, d: { e: [2] } };
  const schemas = {
    "any value": z.unknown(),
    "an open object": ark.type({}),
    "a transform": z.any().transform((same) => same),
    "no JSON Schema": handWritten((value) => ({ value })),
  };
  for (const [name, schema] of Object.entries(schemas)) {
    it(`keeps its contents under ${name}`, () => expectSent(result, schema, sent));
  }

  it("leaves a cycle for JSON.stringify to report", async () => {
    const cycle = {};
    cycle.self = cycle;
    const { http, errors } = await serveResult(cycle, [z.unknown()]);
    await http.get("/").expect(500);
    expect(errors.join()).to.include("circular");
  });
});

import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as ark from "arktype";
import { expect } from "chai";
import { defineError } from "fuse-http";
import mongoose from "mongoose";
import * as v from "valibot";
import { z } from "zod";
import { z as z3 } from "zod/v3";
import * as mini from "zod/mini";
import { serveResult, serveSchemas } from "../../support/echo";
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
    const unwrapped = v.object({ a: v.date(), b: v.string(), c: v.array(v.string()) });
    await expectSent({ a: new Date(0), b: new Date(0), c: [new Date(0)] }, unwrapped, {
      a: EPOCH,
      b: EPOCH,
      c: [EPOCH],
    });
  });

  it("is applied whatever the route's earlier results held", async () => {
    const result = { rows: [] };
    const rows = z.array(z.object({ number: z.string(), at: z.iso.datetime() }));
    const { http } = await serveResult(result, [z.object({ rows })]);
    const masked = { number: "****", at: EPOCH };
    const own = { number: "4242", at: EPOCH, toJSON: () => masked };
    for (const row of [masked, own, new Card(), { ...masked, at: new Date(0) }, masked, own]) {
      result.rows = [masked, row];
      await http.get("/").expect(200, { rows: [masked, masked] });
    }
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

  it("may hide the whole model from a schema that does not say what it takes", async () => {
    const picking = handWritten(({ card }) => ({ value: { number: card?.number ?? "none" } }));
    for (const json of [null, undefined])
      await expectSent({ card: { number: "4242", toJSON: () => json } }, picking, { number: "none" });
  });

  it("is applied for an arktype schema that begins with any value", async () => {
    const card = { number: "4242", toJSON: () => ({ number: "****" }) };
    for (const start of ["unknown", "object"]) {
      const schema = ark.type({ card: ark.type(start).to({ "+": "delete", number: "string" }) });
      await expectSent({ card }, schema, { card: { number: "****" } });
    }
  });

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

  it("keeps its masks in the copy that a function makes, and in a branch beside a function", async () => {
    const spread = (card) => ({ ...card });
    const secret = () => Object.assign(new Card(), { pin: "1234" });
    const sent = { number: "****", at: EPOCH };
    for (const { preprocess, object, array, string, union, any } of [z, z3]) {
      const card = object({ number: string(), at: string(), pin: string().optional() });
      const text = preprocess((same) => same, string());
      await expectSent(secret(), preprocess(spread, card), sent);
      await expectSent(secret(), any().transform(spread).pipe(card), sent);
      await expectSent(
        [secret()],
        preprocess((cards) => cards.map(spread), array(card)),
        [sent],
      );
      await expectSent(secret(), union([text, card]), sent);
      await expectSent({ a: secret() }, union([object({ a: text }), object({ a: card })]), { a: sent });
    }
    const card = v.object({ number: v.string(), pin: v.optional(v.string()) });
    for (const start of [v.unknown(), v.instance(Card), v.pipe(v.any(), v.transform(spread))]) {
      await expectSent(secret(), v.pipe(start, card), { number: "****" });
      await expectSent(secret(), toStandardJsonSchema(v.pipe(start, card)), { number: "****" });
    }
  });

  it("leaves a function the model's methods, dates and undeclared fields", () => {
    class User {
      #name = "Ann";
      password = "secret";
      at = new Date(7);
      greet() {
        return `Hi, ${this.#name}`;
      }
      toJSON() {
        return { at: this.at.toJSON() };
      }
    }
    const view = (user) => ({ text: user.greet(), at: user.at.getTime(), isSafe: user.password.length > 5 });
    const schema = z.preprocess(view, z.object({ text: z.string(), at: z.int(), isSafe: z.boolean() }));
    return expectSent(new User(), schema, { text: "Hi, Ann", at: 7, isSafe: true });
  });

  it("may hide one object behind a text", async () => {
    const hidden = { number: "4242", toJSON: () => "****" };
    await expectSent([hidden], v.array(v.union([v.string(), v.object({ number: v.string() })])), ["****"]);
    await (await serveResult(hidden, [z.object({ number: z.string() })])).http.get("/").expect(500);
  });

  it("does not let a default take the place of a getter", () => {
    class Account {
      get isAdmin() {
        return true;
      }
      toJSON() {
        return {};
      }
    }
    return expectSent(new Account(), z.object({ isAdmin: z.boolean().default(false) }), { isAdmin: true });
  });

  it("leaves a document's part as it is for a schema that asks for that, unless the document masks it", async () => {
    const orm = new mongoose.Mongoose();
    const fields = { bytes: Buffer, price: orm.Types.Decimal128, part: new orm.Schema({ name: String }) };
    const item = new (orm.model("Item", new orm.Schema(fields)))({ bytes: "hi", price: "1.50", part: { name: "a" } });
    const sent = { bytes: "hi", price: "1.50", part: item.part.id };
    const idOf = ({ id }) => id;
    for (const { object, any, instanceof: instance } of [z, z3]) {
      const bytes = instance(Buffer).transform(String);
      await expectSent(item, object({ bytes, price: any().transform(String), part: any().transform(idOf) }), sent);
    }
    const unwrapped = v.object({
      bytes: v.pipe(v.instance(Buffer), v.transform(String)),
      price: v.pipe(v.any(), v.transform(String)),
      part: v.pipe(v.unknown(), v.transform(idOf)),
    });
    await expectSent(item, unwrapped, sent);
    const order = { card: new Card(), toJSON: () => ({ card: { number: "none" } }) };
    await expectSent(order, z.object({ card: z.any() }), { card: { number: "none" } });
  });

  it("is not applied for one branch where another asks for the instance", () => {
    const host = z.instanceof(URL).transform((url) => url.host);
    return expectSent([new URL("http://a.example")], z.array(z.union([z.string(), host])), ["a.example"]);
  });

  it("makes no function of a valibot schema run twice", () => {
    let calls = 0;
    const schema = v.object({
      calls: v.pipe(
        v.number(),
        v.transform(() => ++calls),
      ),
      at: v.string(),
    });
    return expectSent({ calls: 0, at: new Date(0) }, schema, { calls: 1, at: EPOCH });
  });

  it("is applied under a valibot schema that depends on the value", () => {
    const schema = v.lazy((value) => (value ? v.object({ number: v.string(), at: v.string() }) : v.null()));
    return expectSent(new Card(), schema, { number: "****", at: EPOCH });
  });

  it("is left until last where the schema asks for the instance, or coerces it", async () => {
    const sent = { number: "****", at: EPOCH, internal: true };
    for (const schema of [z.instanceof(Card), ark.type.instanceOf(Card), toStandardJsonSchema(v.instance(Card))]) {
      await expectSent(new Card(), schema, sent);
    }
    await expectSent([new Date(7)], z.array(z.coerce.number()), [7]);
  });
});

describe("zod 3 and zod/mini", () => {
  it("send a string as text wherever the schema allows one, and the document says so", async () => {
    for (const schema of [z3.string().nullable(), z3.any(), mini.union([mini.string(), mini.object({})])]) {
      const { http, server } = await serveResult("hi", [schema]);
      await http
        .get("/")
        .expect("Content-Type", /^text\/plain/)
        .expect("hi");
      expect(server.openapi().paths["/"].get.responses[200].content).to.have.keys("application/json", "text/plain");
    }
  });

  it("check the details of an error at once, unless a function waits", () => {
    for (const make of [(fn) => z3.number().transform(fn), (fn) => mini.pipe(mini.number(), mini.transform(fn))]) {
      expect(new (defineError("Late", 409, make(String)))(7).details).to.equal("7");
      const Waits = defineError(
        "Waits",
        409,
        make(() => Promise.reject(new Error("no"))),
      );
      expect(() => new Waits(7)).to.throw("must be synchronous");
    }
  });

  it("stop early among many rows that have a function, and check all that are good", async () => {
    let calls = 0;
    const { http } = await serveSchemas({ body: z3.array(z3.number().refine(async (n) => ++calls && n > 0)) });
    await http.post("/").send(Array(5000).fill(1)).expect(204);
    expect(calls).to.equal(5000);
    await http.post("/").send(Array(50_000).fill(0)).expect(422);
    expect(calls).to.be.at.most(6000);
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

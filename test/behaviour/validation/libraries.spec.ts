import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import fc from "fast-check";
import { setImmediate } from "node:timers/promises";
import { inspect } from "node:util";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { placesOf, serveResult, serveSchemas } from "../../support/echo";
import { afterTest } from "../../support/hooks";
import { startNode } from "../../support/programs";
import { DIALECTS } from "../../support/schemas";

describe("a function in a zod schema", () => {
  let calls, leaks;
  const rejects = () => {
    calls++;
    return Promise.reject(new Error("The database is down"));
  };
  const rejectsLater = () => setImmediate().then(rejects);
  const throws = () => {
    calls++;
    throw new Error("The database is down");
  };
  const text = z.string();
  beforeEach(() => {
    [calls, leaks] = [0, []];
    const onLeak = (error) => leaks.push(error);
    process.on("unhandledRejection", onLeak);
    afterTest(() => process.off("unhandledRejection", onLeak));
  });

  const schemas = {
    "a refinement rejects": [1, z.object({ a: text.refine(rejects) })],
    "a refinement throws": [1, z.object({ a: text.refine(throws) })],
    "a transform rejects": [1, z.object({ a: text.transform(rejects) })],
    "a codec rejects": [1, z.object({ a: z.codec(text, text, { decode: rejects, encode: String }) })],
    "superRefine rejects": [1, z.lazy(() => z.object({}).superRefine(rejects))],
    "two refinements of one value reject": [2, z.object({ a: text.refine(rejectsLater).refine(rejects) })],
    "one refinement rejects and the next throws": [2, z.object({ a: text.refine(rejects).refine(throws) })],
    "one field rejects and the next throws": [2, z.object({ a: text.refine(rejects), b: text.refine(throws) })],
    "zod/mini's rejects": [1, mini.object({ a: mini.string().check(mini.refine(rejects)) })],
    "zod 3's rejects": [1, z3.object({ a: z3.string().refine(rejects) })],
  };
  for (const [name, [count, schema]] of Object.entries(schemas)) {
    it(`runs once, for a logged 500, if ${name}`, async () => {
      const input = await serveSchemas({ body: schema });
      await input.http.post("/").send({ a: "", b: "" }).expect(500);
      const output = await serveResult({ a: "", b: "" }, [schema]);
      await output.http.get("/").expect(500);
      await setImmediate();
      expect([calls, leaks]).to.eql([2 * count, []]);
      for (const { errors } of [input, output]) expect(errors.join()).to.include("The database is down");
    });
  }

  it("leaks no rejection from a branch that a union abandons, or while the document is built", async () => {
    const { http, server } = await serveSchemas({
      query: z.union([z.object({}).refine(rejects), z.object({})]),
      body: z.any().refine(rejects),
    });
    server.openapi();
    await setImmediate();
    expect(calls).to.equal(1);
    await http.post("/").expect(500);
    expect(leaks).to.eql([]);
  });

  it("runs once for a value that is refused, or whose neighbour needs toJSON", async () => {
    const counted = (value) => ++calls && value;
    await (
      await serveSchemas({ body: z.object({ a: text.overwrite(counted), b: text }) })
    ).http
      .post("/")
      .send({ a: "a" })
      .expect(422);
    const schema = z.object({ a: text.transform(counted), at: z.iso.datetime() });
    await (
      await serveResult({ a: "a", at: new Date(0) }, [schema])
    ).http
      .get("/")
      .expect(200, { a: "a", at: new Date(0).toJSON() });
    expect(calls).to.equal(2);
  });

  it("gives zod's own answers with zod's own calls, wherever the first promise turns up", async function () {
    this.timeout(60_000);
    let log;
    const call = (name, waits, fn) => (value) => {
      log.push(`${name} ${inspect(value, { sorted: true, depth: null })}`);
      return waits ? Promise.resolve(fn(value)) : fn(value);
    };
    const isFine = (value) => JSON.stringify(value) !== '"bad"';
    const WAYS = [
      (inner, waits) => [inner.refine(call("refine", waits, isFine)), (value) => value],
      (inner, waits) => [inner.transform(call("transform", waits, (value) => [value])), (value) => value],
      (inner, waits) => [z.preprocess(call("preprocess", waits, structuredClone), inner), (value) => value],
      (inner) => [z.array(inner), (value, other) => [value, other]],
      (inner) => [z.object({ a: inner, b: inner.optional() }), (a, b) => ({ a, b })],
      (inner) => [inner.nullable(), (value) => value],
    ];
    const layers = fc.array(fc.tuple(fc.constantFrom(...WAYS), fc.boolean()), { minLength: 2, maxLength: 6 });
    const leaves = fc.tuple(fc.constantFrom("a", "b", "bad", 1), fc.constantFrom("c", "bad"));
    const check = async (layers, [value, other]) => {
      let schema = z.string();
      for (const [way, waits] of layers) {
        const [outer, wrap] = way(schema, waits);
        [schema, value, other] = [outer, wrap(value, other), wrap(other, other)];
      }
      const body = z.object({ value: schema });
      log = [];
      const { data, error } = await body.safeParseAsync({ value });
      const expected = [error ? error.issues.map(({ path }) => `body ${path.join(".")}`).sort() : data, log.sort()];
      const { http, seen, server } = await serveSchemas({ body });
      // The first request finds out that the schema waits, and the second knows.
      for (let count = 0; count < 2; count++) {
        log = [];
        const reply = await http.post("/").send({ value });
        expect([reply.status === 422 ? placesOf(reply).sort() : seen.body, log.sort()]).to.eql(expected);
      }
      await server.close();
    };
    await fc.assert(fc.asyncProperty(layers, leaves, check), { seed: 10, numRuns: 150 });
  });

  it("behaves as before in the app's own calls", async () => {
    const schema = text.refine(throws);
    await (await serveResult("a", [schema])).http.get("/").expect(500);
    expect(() => schema.parse("a")).to.throw("The database is down");
  });
});

describe("a large body with many problems", () => {
  const many = (item) => Array(50_000).fill(item);
  const good = { a: "", b: "", c: "", d: "" };

  for (const [library, { string, list, record, object, finish }] of Object.entries(DIALECTS)) {
    const row = object({ a: string, b: string, c: string, d: string });

    it(`is refused at the first, wherever that stands, with ${library}`, async () => {
      const { http, seen } = await serveSchemas({
        body: finish(object({ rows: list(list(row)), named: record(list(row)) })),
      });
      const rows = Array(2000).fill({ ...good, extra: 1 });
      const cases = {
        "body rows.0.0.a": { rows: [many({})], named: {} },
        "body rows.0.2000.a": { rows: [[...rows, ...many({})]], named: {} },
        "body named.x.0.a": { rows: [], named: { x: many({}) } },
      };
      for (const [place, body] of Object.entries(cases))
        expect(placesOf(await http.post("/").send(body))).to.eql([place]);
      await http
        .post("/")
        .send({ rows: [rows], named: {} })
        .expect(204);
      expect(seen.body).to.eql({ rows: [Array(2000).fill(good)], named: {} });
    });
  }

  it("is refused at the first by zod if the items have the right type, or their schema has a function", async () => {
    for (const item of [z.int().min(1), z.int().refine((n) => n > 0)]) {
      const { http } = await serveSchemas({ body: z.object({ ids: z.array(item) }) });
      expect(placesOf(await http.post("/").send({ ids: Array(400_000).fill(0) }))).to.eql(["body ids.0"]);
    }
  });

  it("is cut short by zod in a record, or at unknown keys, and no later function sees the unchecked items", async () => {
    const seen = [];
    const watched = (schema) => schema.refine((value) => seen.push(value)).transform((value) => seen.push(value));
    const record = await serveSchemas({ body: watched(z.record(z.string(), z.int().min(1))) });
    expect(placesOf(await record.http.post("/").send({ ...many(0) }))).to.eql(["body 0"]);
    const strict = await serveSchemas({ body: watched(z.array(z.strictObject({}))) });
    expect(placesOf(await strict.http.post("/").send(many({ a: 1 })))).to.eql(["body 0", "body "]);
    expect(seen).to.eql([]);
  });

  it("does not make zod forgive anything", async () => {
    const body = z.strictObject({ ids: z.array(z.int()) }).and(z.strictObject({ name: z.string() }));
    const { http } = await serveSchemas({ body });
    await http
      .post("/")
      .send({ ids: many(1), name: "" })
      .expect(204);
    await http
      .post("/")
      .send({ ids: many(1), name: "", other: 1 })
      .expect(422);
  });

  it("keeps valibot's language and arktype's morphs", async () => {
    v.setGlobalMessage("Falsch", "de");
    v.setGlobalConfig({ lang: "de" });
    afterTest(() => v.deleteGlobalConfig());
    const valibot = await serveSchemas({ body: toStandardJsonSchema(v.pipe(v.array(v.string()), v.minLength(1))) });
    expect((await valibot.http.post("/").send(many(1))).body.details).to.eql([
      { in: "body", path: "0", message: "Falsch" },
    ]);
    const arktype = await serveSchemas({ body: type({ n: "string.integer.parse", m: "number = 2" }).array() });
    await arktype.http
      .post("/")
      .send(many({ n: "1" }))
      .expect(204);
    expect(arktype.seen.body.at(-1)).to.eql({ n: 1, m: 2 });
  });
});

describe("a compiled zod schema", () => {
  const LEAVES = [
    [z.int().min(0).max(9), fc.integer({ min: -1, max: 10 })],
    [z.number().multipleOf(0.5), fc.constantFrom(0, 1.5, 1.2)],
    [z.string().trim().min(1).max(3), fc.string({ unit: "grapheme", maxLength: 4 })],
    [z.email(), fc.constantFrom("a@example.com", "a@")],
    [z.enum(["a", "b"]), fc.constantFrom("a", "b")],
    [z.boolean().default(true), fc.constantFrom(false, undefined)],
    [z.coerce.number(), fc.constantFrom("1", "x", 2)],
    [z.iso.datetime(), fc.constant(new Date(0).toJSON())],
  ];
  const { node } = fc.letrec((tie) => ({
    node: fc
      .oneof({ maxDepth: 3 }, fc.constantFrom(...LEAVES), tie("wrapped"), tie("object"))
      .map(([schema, values]) => {
        return [
          schema,
          fc.oneof(
            { arbitrary: values, weight: 12 },
            { arbitrary: fc.constantFrom(null, undefined, "", 1, [], {}), weight: 1 },
          ),
        ];
      }),
    wrapped: fc
      .tuple(tie("node"), tie("node"))
      .chain(([[a, as], [b, bs]]) =>
        fc.constantFrom(
          [z.array(a).max(2), fc.array(as, { maxLength: 3 })],
          [a.nullish(), fc.option(as)],
          [z.union([a, b]), fc.oneof(as, bs)],
          [z.tuple([a, b]), fc.tuple(as, bs)],
          [z.record(z.string(), a), fc.record({ k: as })],
        ),
      ),
    object: fc
      .tuple(fc.constantFrom(z.object, z.strictObject, z.looseObject), tie("node"), tie("node"))
      .map(([make, [a, as], [b, bs]]) => {
        return [make({ a, b: b.optional() }), fc.record({ b: bs, a: as, c: as }, { requiredKeys: ["a"] })];
      }),
  }));

  it("gives the answers of zod's own validate", async function () {
    this.timeout(60_000);
    const statuses = new Set();
    const check = async ([field, values], seed) => {
      const body = z.object({ field });
      const { http, seen, server } = await serveSchemas({ body });
      for (const value of fc.sample(values, { seed, numRuns: 6 })) {
        const sent = JSON.stringify({ field: value });
        const { value: output, issues } = body["~standard"].validate(JSON.parse(sent));
        const reply = await http.post("/").type("json").send(sent);
        statuses.add(reply.status);
        if (issues)
          expect(reply.body.details).to.eql(
            issues.map(({ path, message }) => ({ in: "body", path: path.join("."), message })),
          );
        else expect([reply.status, seen.body, JSON.stringify(seen.body)]).to.eql([204, output, JSON.stringify(output)]);
      }
      await server.close();
    };
    await fc.assert(fc.asyncProperty(node, fc.integer(), check), { seed: 15, numRuns: 80 });
    expect(statuses).to.have.all.keys(204, 422);
  });

  // A compiled schema enters the original `run` only for a value that it refuses, which is how these programs can tell.
  const program = (load) => `
    const [{ Route, Server, Validate }, { z }] = [${load}("fuse-http"), ${load}("zod")];
    const query = z.object({ n: z.int() });
    let runs = 0;
    const { run } = query._zod;
    query._zod.run = (...args) => (runs++, run(...args));
    class Root { get(query) { return query; } }
    Validate({ query })(Root.prototype, "get");
    Route("/")(Root);
    const server = new Server({ port: 0, host: "127.0.0.1" });
    server.listen().then(async () => {
      const http = ${load}("node:http");
      const get = (path) => new Promise((resolve) => http.get(server.url + path, (reply) => resolve(reply.resume().statusCode)));
      console.log(await get("/?n=1"), await get("/?n=x"), runs);
      await server.close();
    });`;
  const cases = {
    "is used where zod is required": [["--eval", program("require")], 1],
    "is used where zod is imported": [["--input-type=module", "--eval", program("await import")], 1],
    "is done without where code may not be generated": [
      ["--disallow-code-generation-from-strings", "--eval", program("require")],
      2,
    ],
  };
  for (const [name, [args, runs]] of Object.entries(cases)) {
    it(name, async () => {
      const child = startNode(args);
      expect(await child.exit, child.stderr).to.equal(0);
      expect([child.stdout.trim(), child.stderr]).to.eql([`200 422 ${runs}`, ""]);
    });
  }
});

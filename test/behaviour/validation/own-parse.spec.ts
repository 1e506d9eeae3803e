import { toStandardJsonSchema } from "@valibot/to-json-schema";
import * as ark from "arktype";
import { expect } from "chai";
import { setImmediate } from "node:timers/promises";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { placesOf, serveResult, serveSchemas } from "../../support/echo";
import { afterTest } from "../../support/hooks";
import { arktype, valibot, zod } from "./dialects";
import { expectParity } from "./parity";

const DIALECTS = {
  zod: zod(z),
  "zod/mini": zod(mini),
  "zod 3": zod(z3),
  valibot: valibot(v, toStandardJsonSchema),
  arktype: arktype(ark),
};

/** Every object and function that the data properties of `root` lead to. */
function reachableFrom(root) {
  const found = new Set([root]);
  for (const holder of found) {
    for (const key of Reflect.ownKeys(holder)) {
      const { value } = Object.getOwnPropertyDescriptor(holder, key);
      if (Object(value) === value && key !== "prototype") found.add(value);
    }
  }
  return [...found];
}

/** Returns a function that lists the properties that have changed since. A method counts even if it was put back. */
function watch(root) {
  const changed = [];
  const snapshots = reachableFrom(root).map((holder) => {
    for (const [key, { value, writable, configurable }] of Object.entries(Object.getOwnPropertyDescriptors(holder))) {
      if (typeof value !== "function" || !writable || !configurable) continue;
      Object.defineProperty(holder, key, { get: () => value, set: () => changed.push(key) });
      afterTest(() => Object.defineProperty(holder, key, { value, writable }));
    }
    return [holder, Object.getOwnPropertyDescriptors(holder)];
  });
  const differences = ([holder, before]) =>
    Object.entries(Object.getOwnPropertyDescriptors(holder))
      // A library fills a cache of its own with data in a new property, or with anything in place of a getter.
      .filter(([key, { value }]) =>
        before[key]?.writable ? !Object.is(value, before[key].value) : isNewMethod(holder, key, before),
      )
      .map(([key]) => key);
  const isNewMethod = (holder, key, before) =>
    !(key in before) && !(key in Object.getPrototypeOf(holder)) && typeof holder[key] === "function";
  return () => [...changed, ...snapshots.flatMap(differences)];
}

for (const [name, dialect] of Object.entries(DIALECTS)) {
  describe(`a schema of ${name}`, () => {
    it("gives the verdict and output of its own parse, with the same calls, on first use and later", function () {
      this.timeout(60_000);
      return expectParity(dialect, name === "zod" ? 60 : 15);
    });

    // arktype replaces its own methods as it compiles them, at times of its own choosing.
    if (name === "arktype") return;

    it("is never changed", async () => {
      const { object, list, set, optional, number, string, refine, parse, finish, waits } = dialect;
      const name = refine(string, waits ? async () => true : () => true);
      const inner = object({ rows: list(object({ n: number, name })), ids: optional(set(number)) });
      const schema = finish(inner);
      const good = { rows: [{ n: 1, name: "a" }] };
      await parse(schema, { ...good, ids: new Set([1]) });
      const changes = watch({ schema, inner });

      const { http } = await serveSchemas({ body: schema }, { openapi: { title: "", version: "" } });
      await http.post("/").send(good).expect(204);
      await http
        .post("/")
        .send({ rows: Array(2000).fill({}) })
        .expect(422);
      await (await serveResult({ ...good, ids: new Set([1]) }, [schema])).http.get("/").expect(200);
      expect(changes()).to.eql([]);
    });
  });
}

describe("a recursive zod schema with an asynchronous refinement", () => {
  const servePart = () => {
    const Part = z.object({
      qty: z.int().positive(),
      sku: z.string().refine(async () => true),
      get parts() {
        return z.array(Part).optional();
      },
    });
    return serveSchemas({ body: Part });
  };

  it("refuses the first request if that is invalid", async () => {
    const { http } = await servePart();
    expect(placesOf(await http.post("/").send({ qty: -5, sku: "a", role: "admin" }).expect(422))).to.eql(["body qty"]);
  });

  it("loses no field of the first request if that is valid", async () => {
    const { http, seen } = await servePart();
    const part = { qty: 5, sku: "a", parts: [{ qty: 1, sku: "b" }] };
    await http
      .post("/")
      .send({ ...part, role: "admin" })
      .expect(204);
    expect(seen.body).to.eql(part);
  });

  it("may make a new schema at each level", async () => {
    const level = () => z.object({ sku: z.string().refine(async (sku) => sku), next: z.lazy(level).optional() });
    const { http } = await serveSchemas({ body: level() });
    expect(placesOf(await http.post("/").send({ sku: "a", next: { sku: "" } }))).to.eql(["body next.sku"]);
  });
});

describe("a zod 3 schema", () => {
  it("leaks no rejection of a field that it has yet to await", async () => {
    const leaks = [];
    const onLeak = (error) => leaks.push(error);
    process.on("unhandledRejection", onLeak);
    afterTest(() => process.off("unhandledRejection", onLeak));
    const slow = z3.string().refine(() => setImmediate(true));
    const { http } = await serveSchemas({
      body: z3.object({ slow, b: z3.string().refine(() => Promise.reject(new Error())) }),
    });
    await http.post("/").send({ slow: "", b: "" }).expect(500);
    expect(leaks).to.eql([]);
  });

  it("finds the branch of a discriminated union, with and without a function", async () => {
    for (const n of [z3.number().min(1), z3.number().refine((n) => n > 0)]) {
      const row = z3.discriminatedUnion("kind", [
        z3.object({ kind: z3.literal("a"), n }),
        z3.object({ kind: z3.literal("b") }),
      ]);
      const { http } = await serveSchemas({ body: z3.array(row) });
      const rows = Array(1000).fill({ kind: "b" });
      expect(placesOf(await http.post("/").send([...rows, { kind: "a", n: 0 }]))).to.eql(["body 1000.n"]);
    }
  });
});

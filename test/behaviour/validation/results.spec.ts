import { toStandardJsonSchema } from "@valibot/to-json-schema";
import { type } from "arktype";
import { expect } from "chai";
import { reply, Returns, Route } from "fuse-http";
import mongoose from "mongoose";
import { Readable } from "node:stream";
import * as v from "valibot";
import { z } from "zod";
import { serveResult } from "../../support/echo";
import { afterTest } from "../../support/hooks";
import { DIALECTS } from "../../support/schemas";
import { expectProblem, serve } from "../../support/serve";

const EPOCH = "1970-01-01T00:00:00.000Z";
const contentOf = (server) => server.openapi().paths["/"].get.responses[200].content;

/** Expects this text, under this media type both on the wire and in the document. */
async function expectSent(result, declared, media, text, options) {
  const { url, server, errors } = await serveResult(result, [declared].flat(), options);
  const response = await fetch(url);
  expect([response.headers.get("content-type").split(";")[0], await response.text()], errors.join()).to.eql([
    media,
    text,
  ]);
  expect(contentOf(server)).to.include.keys(media);
}
const expectJson = (result, schema, json, options) =>
  expectSent(result, schema, "application/json", JSON.stringify(json), options);

class User {
  #role = "admin";
  name = "Ann";
  password = "secret";
  get role() {
    return this.#role;
  }
  toJSON() {
    return { name: this.name, role: this.role, password: "secret" };
  }
}

for (const [library, dialect] of Object.entries(DIALECTS)) {
  const { int, string, bigint, date, isoDate, bytes, list, set, map, nullable, object, finish } = dialect;
  const { union, refined, transformed } = dialect;

  describe(`results with ${library}`, () => {
    it("sends a bigint as a string, a set as a list and a map as an object", async () => {
      const result = { a: [2n ** 64n, null], b: new Set([1, 2]), c: new Map([["__proto__", 1]]) };
      const schema = finish(object({ a: list(nullable(bigint)), b: set(int), c: map(int) }));
      const { http, server, warnings } = await serveResult(result, [schema]);
      await http.get("/").expect('{"a":["18446744073709551616",null],"b":[1,2],"c":{"__proto__":1}}');
      const { b, c } = contentOf(server)["application/json"].schema.properties;
      expect([b.type, c.type, warnings, JSON.stringify(server.openapi()).includes("~")]).to.eql([
        "array",
        "object",
        [],
        false,
      ]);
      expect(result.b).to.be.instanceOf(Set);
    });

    it("does so within a set or map", () => {
      // arktype cannot say what they hold, so it removes nothing there.
      const item = library === "arktype" ? { id: 1n } : { id: 1n, secret: 1 };
      const schema = finish(map(set(object({ id: bigint }))));
      return expectJson(new Map([["a", new Set([item])]]), schema, { a: [{ id: "1" }] });
    });

    it("does so after a refinement or transform", async () => {
      const row = object({ id: bigint });
      await expectJson({ id: 1n }, finish(refined(row)), { id: "1" });
      const linked = transformed(row, ({ id }) => ({ ids: new Set([id]), at: new Date(0), url: new URL("a:b") }));
      await expectJson([{ id: 1n }], finish(list(linked)), [{ ids: ["1"], at: EPOCH, url: "a:b" }]);
    });

    it("sends bytes as bytes where the other choice holds a bigint", () =>
      expectSent(Buffer.from("a"), finish(union(bytes, list(bigint))), "application/octet-stream", "a"));

    it("sends a date without quotes under a type that is not JSON", () =>
      expectSent(new Date(0), [finish(date), { type: "text/plain" }], "text/plain", EPOCH));

    it("sends what the document says for a whole result that is no object", async () => {
      await expectJson(new Date(0), finish(date), EPOCH);
      await expectJson(7n, finish(bigint), "7");
      await expectJson("a", finish(nullable(string)), "a");
      await expectSent("a", finish(string), "text/plain", "a");
      await expectSent(new Date(0), finish(isoDate), "text/plain", EPOCH);
      await expectSent(Buffer.from("a"), finish(bytes), "application/octet-stream", "a");
    });

    it("tries a mismatch once more with toJSON applied, where the schema does not declare the value as it is", async () => {
      const schema = finish(list(object({ a: isoDate, b: date, c: string })));
      const result = [{ a: new Date(0), b: new Date(0), c: new URL("http://a.example"), secret: 1 }];
      result[0].cycle = result;
      await expectJson(result, schema, [{ a: EPOCH, b: EPOCH, c: "http://a.example/" }]);
      for (const [a, field] of [
        [new Date(NaN), isoDate],
        [NaN, int],
      ]) {
        await (await serveResult({ a }, [finish(object({ a: nullable(field) }))])).http.get("/").expect(500);
      }
    });

    it("sends no private field through toJSON", async () => {
      const user = object({ name: string, role: string });
      const sent = { name: "Ann", role: "admin" };
      const Model = new mongoose.Mongoose().model(
        "User",
        new mongoose.Schema({ name: String, role: String, password: String }),
      );
      for (const result of [
        new User(),
        Object.assign(Object.create({ toJSON: () => "secret" }), sent),
        new Model({ ...sent, password: "secret" }),
      ]) {
        await (await serveResult(result, [finish(user)])).http.get("/").expect(200, sent);
        await (await serveResult(result, [finish(refined(user))])).http.get("/").expect(200, sent);
        await (
          await serveResult({ all: [result] }, [finish(object({ all: list(user) }))])
        ).http
          .get("/")
          .expect(200, { all: [sent] });
      }
    });
  });
}

describe("a result's JSON", () => {
  it("is left to the app's replacer where that deals with a value", async () => {
    const replacer = (key, value) =>
      key === "n"
        ? Number(value)
        : value instanceof Set
          ? { set: [...value] }
          : value instanceof Map
            ? [...value]
            : value;
    const schema = z.object({ n: z.bigint(), other: z.bigint(), s: z.set(z.bigint()), m: z.map(z.int(), z.bigint()) });
    const result = { n: 1n, other: 2n, s: new Set([3n]), m: new Map([[4, 5n]]) };
    await expectJson(
      result,
      schema,
      { n: 1, other: "2", s: { set: ["3"] }, m: [[4, "5"]] },
      { before: (app) => app.set("json replacer", replacer) },
    );
  });

  it("is left to a toJSON of bigints", async () => {
    BigInt.prototype.toJSON = () => "mine";
    afterTest(() => delete BigInt.prototype.toJSON);
    await expectJson([1n], z.array(z.bigint()), ["mine"]);
  });

  it("keeps the toJSON of an object that the schema leaves open, but not of a closed one within it", () => {
    class Team {
      lead = new User();
      hidden = 1;
      toJSON() {
        return { lead: this.lead };
      }
    }
    return expectJson(new Team(), type({ lead: { "+": "delete", name: "string" } }), { lead: { name: "Ann" } });
  });

  it("has no private field that the toJSON of an open object or a list puts into a closed one", async () => {
    const user = type({ "+": "delete", name: "string" });
    const row = { name: "Ann", password: "secret" };
    const team = { lead: row, toJSON: () => ({ lead: row, size: 1 }) };
    await expectJson(team, type({ lead: user }), { lead: { name: "Ann" }, size: 1 });
    class Users extends Array {
      toJSON() {
        return [row, new User()];
      }
    }
    await expectJson(new Users(), user.array(), [{ name: "Ann" }, { name: "Ann" }]);
  });

  it("is tried again within a set, and around an instance that the schema asks for", () => {
    const schema = z.object({ a: z.set(z.iso.datetime()), b: z.set(z.date()), c: z.instanceof(URL) });
    const result = { a: new Set([new Date(0)]), b: new Set([new Date(0)]), c: new URL("http://a.example") };
    return expectJson(result, schema, { a: [EPOCH], b: [EPOCH], c: "http://a.example/" });
  });

  it("is tried again under a schema without JSON Schema, even if the result has a cycle", async () => {
    const result = { at: new Date(0) };
    result.self = result;
    await expectJson(result, v.object({ at: v.string() }), { at: EPOCH });
  });

  it("is a 500 for a map whose keys would collide", async () => {
    const { http, errors } = await serveResult(
      new Map([
        [1, 1],
        ["1", 2],
      ]),
      [z.map(z.unknown(), z.int())],
    );
    await http.get("/").expect(500);
    expect(errors.join()).to.include("A map cannot be sent");
  });

  it("follows a schema that is recursive through a set", async () => {
    const zod = z.object({ id: z.bigint(), parts: z.set(z.lazy(() => zod)) });
    const valibot = v.object({ id: v.bigint(), parts: v.set(v.lazy(() => valibot)) });
    for (const schema of [zod, toStandardJsonSchema(valibot)]) {
      await expectJson({ id: 1n, parts: new Set([{ id: 2n, parts: new Set() }]) }, schema, {
        id: "1",
        parts: [{ id: "2", parts: [] }],
      });
    }
  });

  it("is not made of a string from a schema that cannot say what it gives", async () => {
    for (const schema of [z.int().transform(String), v.string(), type("number").pipe(String)]) {
      await expectSent(schema.type === "string" ? "1" : 1, schema, "text/plain", "1");
    }
  });

  it("draws a warning if it would hold bytes", async () => {
    const { warnings } = await serveResult({}, [z.object({ bytes: z.instanceof(Buffer) })]);
    expect(warnings.join()).to.include("JSON has no equivalent of bytes");
  });
});

describe("the options of @Returns", () => {
  it("send and document a type, with or without a schema", async () => {
    const csv = { type: "text/csv" };
    await expectSent("a,b", csv, "text/csv", "a,b");
    await expectSent("a,b", [z.string().nullable(), csv], "text/csv", "a,b");
    await expectSent(Readable.from(["a,b"]), csv, "text/csv", "a,b");
    await expectSent(Buffer.from("1"), [z.instanceof(Buffer), { type: "image/png" }], "image/png", "1");
    await expectSent({}, [z.object({}), { type: "application/hal+json" }], "application/hal+json", "{}");
    await expectSent("a", [z.string(), { type: "application/json" }], "application/json", '"a"');
  });

  it("give way to a type that the handler sets", async () => {
    @Route("/")
    class Root {
      @Returns(200, { type: "text/csv" }) put(res) {
        res.type("html");
        return "<p>";
      }
      @Returns(200, z.string().nullable()) get(res) {
        res.type("html");
        return "<p>";
      }
      @Returns(200, z.string().nullable()) post() {
        return reply("<p>", { headers: { "content-TYPE": "text/html" } });
      }
    }
    const { http } = await serve([Root]);
    for (const verb of ["get", "put", "post"])
      await http[verb]("/")
        .expect("Content-Type", /^text\/html/)
        .expect("<p>");
  });

  it("describe the answer", async () => {
    const { server } = await serveResult("", [z.string(), { description: "The name" }]);
    expect(server.openapi().paths["/"].get.responses[200].description).to.equal("The name");
  });

  it("are checked at start-up", async () => {
    for (const options of [{ type: "csv" }, { type: "text/csv\r\nA: b" }, { type: "text/csv", summary: "" }]) {
      @Route("/")
      class Root {
        @Returns(200, options) get() {}
      }
      await expectProblem([Root], {}, "INVALID_OPTION", "@Returns on Root.get");
    }
  });

  it("draw a warning if the schema is undefined, but not if it is left out", async () => {
    const { warnings } = await serveResult({}, [undefined]);
    expect(warnings.join()).to.match(
      /echo.ts:\d+ {2}@Returns on Root.get has undefined for the schema of 200.*circular import/,
    );
    expect((await serveResult({}, [])).warnings).to.eql([]);
  });
});

import { toStandardJsonSchema } from "@valibot/to-json-schema";
import axios from "axios";
import { expect } from "chai";
import querystring from "node:querystring";
import * as v from "valibot";
import { z } from "zod";
import * as mini from "zod/mini";
import { z as z3 } from "zod/v3";
import { placesOf, serveSchemas } from "../../support/echo";
import { DIALECTS } from "../../support/schemas";

const [A, B] = ["11111111-1111-4111-8111-111111111111", "22222222-2222-4222-8222-222222222222"];

/** Sends each text as a query and as a form. A number is the status of a refusal, and anything else the value. */
async function expectReadings(schema, cases) {
  const servers = { query: await serveSchemas({ query: schema }), body: await serveSchemas({ body: schema }) };
  for (const [text, expected] of Object.entries(cases)) {
    for (const [part, { http, seen }] of Object.entries(servers)) {
      const { status } = await (part === "query" ? http.post(`/?${text}`) : http.post("/").send(text));
      expect(status === 204 ? seen[part] : status, `${part} ${text}`).to.eql(expected);
    }
  }
}

for (const [library, dialect] of Object.entries(DIALECTS)) {
  const { int, boolean, string, uuid, bigint, oneOf, list, tuple, record, union, optional, object, finish } = dialect;
  const fields = (entries) =>
    finish(object(Object.fromEntries(Object.entries(entries).map(([key, field]) => [key, optional(field)]))));

  describe(`text as clients send it, with ${library}`, () => {
    const filter = object({ status: string, range: optional(object({ min: int })), tags: optional(list(string)) });

    it("reads a list from brackets, indexes and commas", () =>
      expectReadings(fields({ ids: list(int) }), {
        "ids[]=1&ids[]=2": { ids: [1, 2] },
        "ids%5B%5D=1": { ids: [1] },
        "ids[1]=2&ids[0]=1": { ids: [1, 2] },
        "ids[10]=2&ids[9]=1": { ids: [1, 2] },
        "ids=1,2": { ids: [1, 2] },
        "ids=1,2&ids=3&ids[]=4": { ids: [1, 2, 3, 4] },
        "ids=1,,2": 422,
        "ids[0]=1&ids[0]=2": 422,
        "ids[a]=1": 422,
      }));

    it("splits at commas only if no item could hold one", () =>
      expectReadings(
        fields({
          names: list(string),
          keys: list(uuid),
          sizes: list(oneOf("s", "m")),
          odd: list(oneOf("a,b", "a", "c")),
        }),
        {
          "names=Doe,Jane": { names: ["Doe,Jane"] },
          [`keys=${A},${B}`]: { keys: [A, B] },
          "sizes=s,m": { sizes: ["s", "m"] },
          "odd=a,b": { odd: ["a,b"] },
          "odd=a,c": 422,
        },
      ));

    it("splits a tuple at commas", () =>
      expectReadings(fields({ at: tuple(int, boolean) }), { "at=1,on": { at: [1, true] }, "at=1": 422 }));

    it("converts for a union with text only once the text is refused", () =>
      expectReadings(
        fields({
          id: union(uuid, int),
          keys: union(uuid, list(uuid)),
          any: union(string, int),
          flags: union(boolean, list(boolean)),
          bits: union(boolean, list(int)),
        }),
        {
          [`id=${A}&keys=${A}`]: { id: A, keys: A },
          [`id=7&any=7&keys=${A},${B}`]: { id: 7, any: "7", keys: [A, B] },
          "flags=on&bits=1": { flags: true, bits: [1] },
          "id=x": 422,
        },
      ));

    it("converts a field by the branch of a union that the other fields choose", () => {
      const branch = (kind, value) => object({ kind: oneOf(kind), value });
      return expectReadings(finish(union(branch("text", string), branch("one", int), branch("many", list(int)))), {
        "kind=text&value=1": { kind: "text", value: "1" },
        "kind=one&value=1": { kind: "one", value: 1 },
        "kind=many&value=1,2": { kind: "many", value: [1, 2] },
        "kind=one&value=x": 422,
      });
    });

    it("refuses brackets that are not in pairs, after a declared name", () =>
      expectReadings(fields({ ids: list(int), filter }), {
        "ids[=1": 400,
        "ids[]x=1": 400,
        "filter[status=open": 400,
        "filter[a[b]]=1": 400,
        "other[=1": {},
      }));

    it("reads objects from brackets", () =>
      expectReadings(fields({ filter, rows: list(object({ n: int })), byId: record(int), page: int }), {
        "filter[status]=open": { filter: { status: "open" } },
        "filter[status]=1&filter[range][min]=2&filter[tags][]=a": {
          filter: { status: "1", range: { min: 2 }, tags: ["a"] },
        },
        "rows[0][n]=1&rows[1][n]=2": { rows: [{ n: 1 }, { n: 2 }] },
        "byId[20000000]=1": { byId: { 20000000: 1 } },
        "other[a]=1&page=2&page[size]=3": { page: 2 },
        "page[size]=3": 422,
        "filter=x&filter[status]=open": 400,
        "rows[][n]=1": 400,
      }));

    it("bounds indexes and depth, and lets no key reach a prototype", async () => {
      await expectReadings(fields({ filter, ids: list(int) }), {
        "ids[999]=1": { ids: [1] },
        "ids[1000]=1": 400,
        "ids[99999999999999999999]=1": 400,
        [`filter[status]=a&filter${"[a]".repeat(32)}=1`]: { filter: { status: "a" } },
        [`filter${"[a]".repeat(33)}=1`]: 400,
        "filter[__proto__][status]=a": 400,
        "filter[constructor][prototype][status]=a": 422,
      });
      expect({}.status).to.equal(undefined);
    });

    it("keeps a key that is declared with its brackets", () =>
      expectReadings(fields({ "page[size]": int, "ids[]": list(int), "f[in]": list(int) }), {
        "page[size]=3&ids[]=1&f[in][]=2": { "page[size]": 3, "ids[]": [1], "f[in]": [2] },
      }));

    it("reads a checkbox, and takes a blank as absent unless it is text or a boolean", () =>
      expectReadings(
        fields({ agree: boolean, age: int, name: string, key: uuid, ids: list(int), big: bigint, filter }),
        {
          "agree=on&age=": { agree: true },
          "agree=OFF&name=": { agree: false, name: "" },
          "agree=True&ids=&big=&filter=": { agree: true },
          "agree=1&ids[]=": { agree: true },
          "agree=0&big=9007199254740993": { agree: false, big: 9007199254740993n },
          "agree=": 422,
          "agree=yes": 422,
          "key=": 422,
        },
      ));

    it("refuses a blank where a value is required", () =>
      expectReadings(finish(object({ age: int })), { "age=": 422 }));

    it("splits a header or path parameter, but no wildcard", async () => {
      const schemas = {
        params: fields({ id: list(int), rest: list(int) }),
        headers: fields({ "x-ids": list(int), "x-n": int }),
      };
      const { http, seen } = await serveSchemas(schemas, {}, "/:id{/*rest}");
      await http.post("/1,2/3/4").set("x-ids", "5, 6,7").expect(204);
      expect(seen).to.deep.include({ params: { id: [1, 2], rest: [3, 4] }, headers: { "x-ids": [5, 6, 7] } });
      expect(placesOf(await http.post("/1/3,4").set("x-n", ""))).to.eql(["params rest.0", "headers x-n"]);
    });

    it("reads what axios sends", async () => {
      const { url, seen } = await serveSchemas({
        query: fields({ ids: list(int), filter, rows: list(object({ n: int })) }),
      });
      const params = {
        ids: [1, 2],
        filter: { status: "a b&c", range: { min: 3 }, tags: ["x,y"] },
        rows: [{ n: 1 }, { n: 2 }],
      };
      await axios.post(url, undefined, { params, proxy: false });
      expect(seen.query).to.eql(params);
    });

    it("refuses a declared value that is not UTF-8, and more keys than the parser keeps", async () => {
      const { http, seen } = await serveSchemas({ query: fields({ q: string, filter, dryRun: boolean }) });
      expect((await http.post("/?q=Zo%EB").expect(400)).body.message).to.match(/"q" .* not valid UTF-8/);
      await http.post("/?filter[status]=%C3").expect(400);
      await http.post("/?q=Zo%C3%AB%EF%BF%BD100%&utm=%EB").expect(204);
      expect(seen.query).to.eql({ q: "Zoë\ufffd100%" });
      await http.post(`/?${"a=1&".repeat(999)}dryRun=true`).expect(204);
      expect(seen.query).to.eql({ dryRun: true });
      for (const padding of ["a=1&", "&"]) {
        const { body } = await http.post(`/?${padding.repeat(1000)}dryRun=true`).expect(400);
        expect(body.message).to.equal("The query has more than 1000 keys");
      }
    });
  });
}

describe("a schema that reads text itself", () => {
  it("gets it as it came, and converted only where it refuses that", () =>
    expectReadings(
      z.object({
        dryRun: z.preprocess((text) => text === "true", z.boolean()),
        page: z.preprocess((value) => value ?? 1, z.int()),
        ids: z.array(z.preprocess((value) => value, z.int())).optional(),
        tags: z.preprocess((text) => text.split(";"), z.array(z.string())).optional(),
      }),
      {
        "dryRun=true": { dryRun: true, page: 1 },
        "dryRun=true&page=2&ids=3,4&tags=a;b": { dryRun: true, page: 2, ids: [3, 4], tags: ["a", "b"] },
        "dryRun=on": { dryRun: false, page: 1 },
        "dryRun=true&page=x": 422,
      },
    ));

  it("does so within a union, and within another such function", async () => {
    const flag = z.preprocess((text) => text === "true", z.boolean());
    const count = z.preprocess((value) => value, z.int());
    await expectReadings(z.union([z.object({ count, flag }), z.object({ name: z.string() })]), {
      "count=1&flag=true": { count: 1, flag: true },
    });
    await expectReadings(
      z.preprocess((all) => all, z.object({ n: z.int(), flag })),
      { "n=1&flag=true": { n: 1, flag: true } },
    );
  });

  it("keeps the reading of a coercion or fallback that accepts the text", async () => {
    const schema = z.object({
      zero: z.coerce.number(),
      least: z.coerce.number().min(1),
      at: z.coerce.date(),
      ids: z.array(z.coerce.number()),
      flag: z.boolean().catch(false),
      word: z.stringbool(),
    });
    await expectReadings(schema.partial(), {
      "zero=&least=&at=&flag=on": { zero: 0, flag: false },
      "ids=1,2&flag=true&word=yes": { ids: [1, 2], flag: true, word: true },
    });
    const flag = v.fallback(v.boolean(), false);
    await expectReadings(
      toStandardJsonSchema(v.object({ flag, piped: v.fallback(v.pipe(v.boolean(), v.value(true)), false) })),
      { "flag=on&piped=on": { flag: false, piped: false } },
    );
  });

  it("does not make another field's function run twice", async () => {
    const seen = [];
    const token = z.string().refine(async (text) => seen.push(text) && text === "good");
    const { http } = await serveSchemas({ query: z.object({ token, page: z.preprocess((value) => value, z.int()) }) });
    await http.post("/?token=good&page=2").expect(204);
    expect(placesOf(await http.post("/?token=bad&page=2"))).to.eql(["query token"]);
    expect(seen).to.eql(["good", "bad"]);
  });

  it("is taken to do so if its library is unknown", () => {
    const { jsonSchema, validate } = z.object({ ids: z.array(z.int()), flag: z.boolean() })["~standard"];
    return expectReadings(
      { "~standard": { version: 1, vendor: "other", jsonSchema, validate } },
      { "ids=1,2&flag=on": { ids: [1, 2], flag: true } },
    );
  });
});

describe("lists of text", () => {
  it("are split by what their pattern allows", async () => {
    const patterns = {
      "^[a-z]{1,3}$": true,
      "^a$|^b$": true,
      "^(?:a|b)$": true,
      "^.$": false,
      "^[^x]$": false,
      "^a$|^b(?!,)": false,
    };
    for (const [pattern, splits] of Object.entries(patterns)) {
      await expectReadings(z.object({ t: z.array(z.string().regex(new RegExp(pattern))) }), {
        "t=a,b": splits ? { t: ["a", "b"] } : 422,
      });
    }
  });

  it("are split in a header only if the schema refuses them whole", async () => {
    const { http, seen } = await serveSchemas({
      headers: z.object({ one: z.array(z.string()), two: z.array(z.string()).min(2) }),
    });
    await http.post("/").set({ one: "a,b", two: "a, b" }).expect(204);
    expect(seen.headers).to.eql({ one: ["a,b"], two: ["a", "b"] });
  });

  it("keep their positions in a tuple, and end in a recursive schema", async () => {
    const nested = z.lazy(() => z.array(z.union([z.int(), nested])));
    await expectReadings(z.object({ pair: z.tuple([z.int().optional(), z.int()]), nested }).partial(), {
      "pair[1]=2&nested=1": { pair: [undefined, 2], nested: [1] },
      "nested=x": 422,
    });
  });
});

describe("an object schema without JSON Schema", () => {
  const schemas = {
    valibot: v.object({ tags: v.optional(v.array(v.string())), "a[b]": v.optional(v.string()) }),
    "zod/mini": mini.object({ tags: mini.optional(mini.array(mini.string())), "a[b]": mini.optional(mini.string()) }),
    "zod 3": z3.object({ tags: z3.string().array().optional(), "a[b]": z3.string().optional() }),
  };
  for (const [name, schema] of Object.entries(schemas)) {
    it(`still gets what is sent with brackets, with ${name}`, () =>
      expectReadings(schema, { "tags[]=1&a[b]=2": { tags: ["1"], "a[b]": "2" }, "tags[x]=1": 422 }));
  }
});

describe("the app's query parser", () => {
  const query = z.object({ ids: z.array(z.int()).optional(), q: z.string().optional() });
  const serveWith = (parser) => serveSchemas({ query }, { before: (app) => app.set("query parser", parser) });

  it("may be the extended one", async () => {
    const { http, seen } = await serveWith("extended");
    await http.post("/?ids[]=1&ids[]=2").expect(204);
    expect(seen.query).to.eql({ ids: [1, 2] });
    await http.post("/?q=%EB").expect(400);
    await http.post(`/?${"a=1&".repeat(1000)}q=a`).expect(400);
  });

  it("sets the limit on keys, and may know another charset", async () => {
    const { http, seen } = await serveWith((text) =>
      querystring.parse(text, "&", "=", { maxKeys: 2, decodeURIComponent: unescape }),
    );
    await http.post("/?a=1&q=Zo%EB").expect(204);
    expect(seen.query).to.eql({ q: "Zoë" });
    await http.post("/?a=1&b=2&q=a").expect(400);
    await (
      await serveWith((text) => Object.fromEntries(new URLSearchParams(text)))
    ).http
      .post(`/?${"a&".repeat(2000)}q=a`)
      .expect(204);
  });

  it("is watched for a schema without JSON Schema too", async () => {
    const { http } = await serveSchemas({ query: v.object({ q: v.string() }) });
    await http.post("/?q=%EB").expect(400);
    await http.post("/?q=a&other=%EB").expect(204);
  });
});

describe("a bigint in JSON", () => {
  const schemas = {
    ...Object.fromEntries(
      Object.entries(DIALECTS).map(([name, { bigint, list, object, finish }]) => [
        name,
        finish(object({ ids: list(bigint) })),
      ]),
    ),
    "zod's coercion": z.object({ ids: z.array(z.coerce.bigint()) }),
    "valibot's toBigint": toStandardJsonSchema(
      v.object({ ids: v.array(v.pipe(v.union([v.string(), v.number()]), v.toBigint())) }),
    ),
  };
  for (const [name, { bigint, oneOf, union, object, finish }] of Object.entries(DIALECTS)) {
    it(`is read from a string beside other literal texts, with ${name}`, async () => {
      const limit = union(bigint, oneOf("all", "0"));
      const { http, seen } = await serveSchemas({ body: finish(object({ a: limit, b: limit, c: limit })) });
      await http.post("/").send({ a: "12", b: "all", c: "0" }).expect(204);
      expect(seen.body).to.eql({ a: 12n, b: "all", c: "0" });
    });
  }
  for (const [name, body] of Object.entries(schemas)) {
    it(`is refused once it has lost digits, with ${name}`, async () => {
      const { http, seen } = await serveSchemas({ body });
      await http.post("/").type("json").send('{"ids":[7,"9007199254740993"]}').expect(204);
      expect(seen.body).to.eql({ ids: [7n, 9007199254740993n] });
      const reply = await http.post("/").type("json").send('{"ids":[7,-9007199254740993]}').expect(422);
      expect(reply.body.details).to.eql([
        { in: "body", path: "ids.1", message: "A JSON number this large has lost digits. Send it as a string" },
      ]);
    });
  }
});

// Programs whose calls are made through the client. Every answer must have its call's type.
//
//   code    A module of the server. Its imports of fuse-http and zod are added. One that `hasPlugins` exports them.
//   calls   Each call, with the status and the data or error that it gets.
//   types   The exact `result` of an endpoint. A program that has `unknown` there says so with `isVague`.
//   wrong   Calls that must not compile.

const get = (path, options = "") => `api.get("${path}"${options && `, ${options}`})`;
const ok = (status, data) => `ApiSuccess<${status}, ${data}>`;

export default {
  "text, bytes and streams": {
    code: `
      import { Readable } from "node:stream";
      @Route("/text") class Text { get() { return "plain"; } }
      @Route("/bytes") class Bytes { get() { return Buffer.from("ab"); } }
      @Route("/array-buffer") class Raw { get() { return new ArrayBuffer(0); } }
      @Route("/node-stream") class NodeStream { get() { return Readable.from(["a", "b"]); } }
      @Route("/web-stream") class WebStream { get() { return new Blob(["ab"]).stream(); } }
      @Route("/generator") class Lines { *get() { yield "a"; yield "b"; } }
      @Route("/blob") class Picture { get() { return new Blob(["ab"], { type: "image/png" }); } }
      @Route("/csv") class Csv { async *get(res: Injections["res"]) { res.type("csv"); yield "a,b"; } }
      @Route("/declared-csv") class Declared { @Returns(200, { type: "text/csv" }) get() { return Buffer.from("a,b"); } }
      @Route("/svg") class Svg { get() { return reply("<svg/>", { headers: { "Content-Type": "image/svg+xml" } }); } }
      @Route("/inner-bytes") class Inner { get() { return { bytes: Uint8Array.of(7) }; } }
      @Route("/nothing") class Nothing { get() {} head() { return { never: "sent" }; } }
      @Route("/maybe-text") class Maybe { @Returns(200, z.string().nullable()) get() { return "quoted"; } }
      @Route("/checked-bytes") class Checked { @Returns(200, z.instanceof(Buffer)) get() { return Buffer.from("ab"); } }`,
    calls: {
      [get("/text")]: [200, "plain"],
      [get("/bytes")]: [200, { blob: "ab" }],
      [get("/array-buffer")]: [200, { blob: "" }],
      [get("/node-stream")]: [200, { blob: "ab" }],
      [get("/web-stream")]: [200, { blob: "ab" }],
      [get("/generator")]: [200, { blob: "ab" }],
      [get("/blob")]: [200, { blob: "ab" }],
      [get("/blob", '{ headers: { range: "bytes=1-" } }')]: [206, { blob: "b" }],
      [get("/inner-bytes")]: [200, { bytes: { 0: 7 } }],
      [get("/csv")]: [200, "a,b"],
      [get("/declared-csv")]: [200, "a,b"],
      [get("/svg")]: [200, { blob: "<svg/>" }],
      [get("/nothing")]: [204],
      'api.head("/nothing")': [200],
      [get("/maybe-text")]: [200, "quoted"],
      [get("/checked-bytes")]: [200, { blob: "ab" }],
    },
    types: { "get /text": ok(200, "string"), "get /csv": ok(200, "string"), "get /nothing": ok(204, "undefined") },
  },

  statuses: {
    code: `
      const Found = z.object({ id: z.int() });
      function setCookie(res: Injections["res"]) { res.cookie("a", "b").set("X-A", "b"); }
      const Cached = MethodDecorator(class { allow(query: { hit?: string }) { return !query.hit || reply({ cached: 1 }, { status: 203 }); } });
      @Route("/several/:n") class Several {
        @Returns(200, Found) @Returns(202, z.object({ job: z.string() })) @Returns(204) @Returns(404)
        get(n: string) {
          if (n === "1") return reply({ job: "a", secret: 1 }, { status: 202 });
          return n === "2" ? reply() : { id: 1, secret: 1 };
        }
        put(n: string) {
          if (n === "0") return reply({ why: "gone" }, { status: 410 });
          const answer = reply({ id: 1 }, { status: n === "1" ? 201 : 200 });
          return answer;
        }
        post(res: Injections["res"]) { setCookie(res); res.status(201); return { id: 1 }; }
        patch(res: Injections["res"], n: string) {
          if (n === "0") { res.status(404).json({ no: 1 }); return; }
          return { id: 1 };
        }
        @Returns(201) delete() { return [1]; }
      }
      @Route("/guarded") class Guarded { @Cached() get() { return n > 0 ? new ErrorConflict() : "own"; } }
      const n: number = 0;`,
    calls: {
      [get("/several/:n", "{ params: { n: 0 } }")]: [200, { id: 1 }],
      [get("/several/:n", "{ params: { n: 1 } }")]: [202, { job: "a" }],
      [get("/several/:n", "{ params: { n: 2 } }")]: [204],
      'api.put("/several/:n", { params: { n: 0 } })': [410, { code: 410, message: "Gone", body: { why: "gone" } }],
      'api.put("/several/:n", { params: { n: 1 } })': [201, { id: 1 }],
      'api.post("/several/:n", { params: { n: 1 } })': [201, { id: 1 }],
      'api.patch("/several/:n", { params: { n: 1 } })': [200, { id: 1 }],
      'api.delete("/several/:n", { params: { n: 1 } })': [201, [1]],
      [get("/guarded", '{ query: { hit: "1" } }')]: [203, { cached: 1 }],
      [get("/guarded")]: [200, "own"],
    },
    types: {
      "get /several/:n": `${ok(200, "{ id: number }")} | ${ok(202, "{ job: string }")} | ${ok(204, "undefined")}`,
      "put /several/:n": `${ok(200, "{ id: number }")} | ${ok(201, "{ id: number }")}`,
      "post /several/:n": ok(201, "{ id: number }"),
      "patch /several/:n": ok(200, "{ id: number }"),
    },
  },

  "what cannot be known": {
    isVague: true,
    code: `
      @Route("/any") class Anything {
        get(): any { return { a: 1 }; }
        post(res: Injections["res"]) { res.status(201).json({ a: 1 }); }
        put() { return new Response("a"); }
        patch() { return { parsed: JSON.parse("1"), list: [] as any[] }; }
        delete(res: Injections["res"]) { res.type("json"); return "[1]"; }
      }
      @Route("/moved") class Moved { get() { return reply(undefined, { status: 302, headers: { Location: "/any" } }); } }
      interface Nest<T> { value: T; inner?: Nest<T[]> }
      @Route("/nest") class Nested { get(): Nest<1> { return { value: 1, inner: { value: [1] } }; } }`,
    calls: {
      [get("/any")]: [200, { a: 1 }],
      'api.post("/any")': [201, { a: 1 }],
      'api.put("/any")': [200, "a"],
      'api.patch("/any")': [200, { parsed: 1, list: [] }],
      'api.delete("/any")': [200, [1]],
      [get("/moved")]: [200, { a: 1 }],
      [get("/nest")]: [200, { value: 1, inner: { value: [1] } }],
    },
    types: {
      "get /any": ok("number", "unknown"),
      "post /any": ok("number", "unknown"),
      "patch /any": ok(200, "{ list: unknown[]; parsed?: unknown }"),
    },
  },

  interceptors: {
    code: `
      import { AsyncLocalStorage } from "node:async_hooks";
      type Proceed = () => Promise<unknown>;
      const storage = new AsyncLocalStorage<number>();
      async function transaction<T>(work: (tx: number) => Promise<T>): Promise<T> { return work(1); }
      const Timed = Interceptor(class { async around(go: Proceed) { try { return await go(); } finally { Date.now(); } } });
      const Retried = Interceptor(class { around(go: Proceed) { return go().catch(() => go()).finally(() => {}); } });
      const InContext = Interceptor(class { around(go: Proceed) { return storage.run(1, () => transaction(go)); } });
      const Late = Interceptor(class { async around(go: Proceed) { let result; result = await go(); return result; } });
      const Then = Interceptor(class { around(go: Proceed) { return go().then((result) => { Date.now(); return result; }); } });
      const Tagged = Interceptor(class { async around(go: Proceed) { return reply(await go(), { headers: { ETag: "a" } }); } });
      const Counted = Interceptor(class { async around(go: Proceed) { return { count: ((await go()) as []).length as number }; } });
      const Fallback = Interceptor(class { async around(go: Proceed) { try { return await go(); } catch { return { stale: 1 }; } } });
      @Route("/intercepted") class Intercepted {
        @Timed() @Retried() @InContext() @Late() @Then() @Tagged() get() { return [new Date(0)]; }
        @Timed() @Counted() post() { return [1]; }
        @Fallback() put(): string { throw new Error(); }
        @Counted() @Returns(200, z.object({ count: z.int() })) patch() { return [1]; }
      }`,
    calls: {
      [get("/intercepted")]: [200, ["1970-01-01T00:00:00.000Z"]],
      'api.post("/intercepted")': [200, { count: 1 }],
      'api.put("/intercepted")': [200, { stale: 1 }],
      'api.patch("/intercepted")': [200, { count: 1 }],
    },
    types: {
      "get /intercepted": ok(200, "string[]"),
      "post /intercepted": ok(200, "{ count: number }"),
      "put /intercepted": ok(200, "string | { stale: number }"),
    },
  },

  envelopes: {
    code: `
      const Wrapped = Interceptor(class { async around<T>(go: () => Promise<T>) { return { data: await go() }; } });
      const Deep = Interceptor(class {
        async around(go: () => Promise<unknown>) { const data = await go(); return reply({ v: 1, in: { data } }, { status: 202 }); }
      });
      const Unwrapping = Interceptor(class {
        async around(go: () => Promise<unknown>) {
          const r = await go();
          return r instanceof Reply ? reply({ data: r.body }, { status: r.status, headers: r.headers }) : { data: r };
        }
      });
      interface Remark { replies: Remark[] }
      @Route("/envelope") class Envelope {
        @Wrapped() get() { return { at: new Date(0) }; }
        @Deep() @Wrapped() put(): number | undefined { return 1; }
        @Unwrapping() @Returns(201, z.object({ data: z.object({ id: z.int() }) })) post() { return reply({ id: 1 }, { status: 201 }); }
        @Unwrapping() patch() { return [{ replies: [] }] as Remark[]; }
      }`,
    calls: {
      [get("/envelope")]: [200, { data: { at: "1970-01-01T00:00:00.000Z" } }],
      'api.put("/envelope")': [202, { v: 1, in: { data: { data: 1 } } }],
      'api.post("/envelope")': [201, { data: { id: 1 } }],
      'api.patch("/envelope")': [200, { data: [{ replies: [] }] }],
    },
    types: {
      "get /envelope": ok(200, "{ data: { at: string } }"),
      "put /envelope": ok(202, "{ v: number; in: { data: { data?: number } } }"),
      "post /envelope": ok(201, "{ data: { id: number } }"),
    },
    says: ["replies: Remark[];", "{ data: Remark[] }"],
  },

  "envelopes that hold something else than the result": {
    code: `
      type Proceed = () => Promise<unknown>;
      const Wrapped = Interceptor(class { async around(go: Proceed) { return { data: await go() }; } });
      const Unawaited = Interceptor(class { async around(go: Proceed) { const data = go(); await data; return { data: data as unknown }; } });
      const Replaced = Interceptor(class { async around(go: Proceed) { const all = { data: await go() }; all.data = "a"; return all; } });
      const Changed = Interceptor(class { async around(go: Proceed) { const data = await go(); Object.assign(data!, { id: "a" }); return { data }; } });
      @Route("/other-envelope") class OtherEnvelope {
        @Wrapped() get() { return Buffer.from("a"); }
        @Unawaited() put() { return 1; }
        @Replaced() post() { return 1; }
        @Changed() patch() { return { id: 1 }; }
      }`,
    calls: {
      [get("/other-envelope")]: [200, { data: { type: "Buffer", data: [97] } }],
      'api.put("/other-envelope")': undefined,
      'api.post("/other-envelope")': [200, { data: "a" }],
      'api.patch("/other-envelope")': [200, { data: { id: "a" } }],
    },
    isVague: true,
  },

  "schemas for what a query or a form cannot hold": {
    code: `
      const Ids = z.array(z.int()).default([]);
      @Route("/left-out") class LeftOut {
        @Validate({ query: z.object({ ids: Ids }) }) get(query: { ids: number[] }) { return query.ids; }
        @Validate({ body: z.object({ file: z.file(), ids: Ids, note: z.string().nullable().default(null) }) })
        post(body: { ids: number[]; note: string | null }) { return { ids: body.ids, note: body.note }; }
        @Validate({ body: z.object({ at: z.coerce.date() }) }) put(body: { at: Date }) { return body.at.getTime(); }
      }`,
    calls: {
      'api.get("/left-out", { query: { ids: [] } })': [200, []],
      'api.post("/left-out", { body: { file: new File(["a"], "a"), ids: [], note: null } })': [
        200,
        { ids: [], note: null },
      ],
      'api.put("/left-out", { body: { at: new Date(7) } })': [200, 7],
    },
  },

  "classes and names": {
    code: `
      class Money { constructor(private cents: number) {} toJSON() { return String(this.cents); } }
      class Person { name = "a"; born?: Date; pay = new Money(1); tags = new Set(["a"]); get upper() { return "A"; } greet() {} }
      interface Page<Item> { items: Item[] }
      interface Response { taken: boolean }
      type Json = string | number | null | Json[] | { [key: string]: Json };
      const Category = z.object({ name: z.string(), get children() { return z.array(Category); } });
      abstract class Listing<Item> { abstract items: Item[]; get(): Page<Item> { return { items: this.items }; } }
      @Route("/people") class People extends Listing<Person> {
        items = [new Person()];
        put(): Response { return { taken: true }; }
        post(): Json { return { a: [1, { b: null }] }; }
        @Returns(200, Category) patch() { return { name: "a", children: [{ name: "b", children: [] }] }; }
      }`,
    calls: {
      [get("/people")]: [200, { items: [{ name: "a", pay: "1", tags: {} }] }],
      'api.put("/people")': [200, { taken: true }],
      'api.post("/people")': [200, { a: [1, { b: null }] }],
      'api.patch("/people")': [200, { name: "a", children: [{ name: "b", children: [] }] }],
    },
    types: {
      "get /people": ok(
        200,
        "{ items: { born?: string; name: string; pay: string; tags: { [key: string]: never } }[] }",
      ),
      "put /people": ok(200, "client.Response2"),
      "post /people": ok(200, "client.Json"),
      "patch /people": ok(200, "client.Category"),
    },
    says: ["export interface PageOfPerson {\n  items: Person[];\n}"],
  },

  "rows from Drizzle": {
    code: `
      import { PGlite } from "@electric-sql/pglite";
      import { count } from "drizzle-orm";
      import { boolean, integer, jsonb, numeric, pgTable, text, timestamp } from "drizzle-orm/pg-core";
      import { drizzle } from "drizzle-orm/pglite";
      const books = pgTable("books", {
        id: integer().primaryKey(),
        state: text({ enum: ["draft", "sold"] }).notNull(),
        price: numeric(),
        lent: boolean(),
        added: timestamp().notNull(),
        extra: jsonb().$type<{ tags: string[] }>(),
      });
      type Book = typeof books.$inferSelect;
      const pglite = new PGlite();
      const db = drizzle(pglite, { schema: { books } });
      @Route("/books") class Books {
        async post() {
          await pglite.exec("create table books (id int, state text, price numeric, lent bool, added timestamp, extra jsonb)");
          const book = { id: 1, state: "sold", price: "1.50", added: new Date(0), extra: { tags: ["a"] } } as const;
          const [row]: Book[] = await db.insert(books).values({ ...book, extra: { tags: ["a"] } }).returning();
          return row;
        }
        get() { return db.select({ state: books.state, total: count() }).from(books).groupBy(books.state); }
        put() { return db.query.books.findFirst({ columns: { id: true, added: true } }); }
      }`,
    calls: {
      'api.post("/books")': [
        200,
        { id: 1, state: "sold", price: "1.50", lent: null, added: "1970-01-01T00:00:00.000Z", extra: { tags: ["a"] } },
      ],
      [get("/books")]: [200, [{ state: "sold", total: 1 }]],
      'api.put("/books")': [200, { id: 1, added: "1970-01-01T00:00:00.000Z" }],
    },
    types: {
      "post /books": ok(200, "client.Book"),
      "get /books": ok(200, '{ state: "draft" | "sold"; total: number }[]'),
      "put /books": `${ok(200, "{ added: string; id: number }")} | ${ok(204, "undefined")}`,
    },
  },

  paths: {
    code: `
      @Route("/one/:id") class One { get(id: string) { return { id }; } }
      @Route("/files/*path") class Files { get(path: string[]) { return path; } }
      @Route("/users{/:id{/:tab}}{.json}") class Users { get(params: Record<string, string>) { return params; } }
      @Route("/name/:base.:type") class Name { get(base: string, type: string) { return [base, type]; } }
      @Route(['/quoted/:"a b"/\\\\(x\\\\)', "/other"]) class Quoted { get(params: Record<string, string>) { return params; } }
      @Route("/ids/:ids/:on") class Ids {
        @Validate({ params: z.object({ ids: z.array(z.int()), on: z.coerce.date() }) })
        get(ids: number[], on: Date) { return { ids, on }; }
      }
      @Route("/cache", { methods: ["purge"] }) class Cache { purge() { return 1; } }`,
    calls: {
      [get("/one/:id", '{ params: { id: "a/b?c#d%2F é" } }')]: [200, { id: "a/b?c#d%2F é" }],
      [get("/files/*path", '{ params: { path: ["a/b", "c d", 1] } }')]: [200, ["a/b", "c d", "1"]],
      [get("/users{/:id{/:tab}}{.json}")]: [200, {}],
      [get("/users{/:id{/:tab}}{.json}", "{ params: { id: 0 } }")]: [200, { id: "0" }],
      [get("/users{/:id{/:tab}}{.json}", '{ params: { id: 1, tab: "a" } }')]: [200, { id: "1", tab: "a" }],
      [get("/name/:base.:type", '{ params: { base: "a.b", type: "tar.gz" } }')]: [200, ["a.b", "tar.gz"]],
      [`api.get('/quoted/:"a b"/\\\\(x\\\\)', { params: { "a b": "c" } })`]: [200, { "a b": "c" }],
      [get("/other")]: [200, {}],
      [get("/ids/:ids/:on", "{ params: { ids: [1, 2], on: new Date(0) } }")]: [
        200,
        { ids: [1, 2], on: "1970-01-01T00:00:00.000Z" },
      ],
      'api.purge("/cache")': [200, 1],
    },
    wrong: [
      get("/one/:id"),
      get("/one/7"),
      'api.post("/one/:id", { params: { id: 1 } })',
      get("/one/:id", "{ params: { id: 1, other: 1 } }"),
      get("/one/:id", "{ params: { id: 1 }, body: {} }"),
      get("/files/*path", '{ params: { path: "a/b" } }'),
      get("/ids/:ids/:on", '{ params: { ids: ["a"], on: "" } }'),
    ],
  },

  "queries, headers and bodies": {
    code: `
      const Filter = z.object({
        ids: z.array(z.int()),
        names: z.array(z.string()).optional(),
        big: z.bigint().transform(String).optional(),
        range: z.object({ from: z.coerce.date(), open: z.boolean() }).transform(({ from, open }) => [from, open]).optional(),
        rows: z.array(z.object({ name: z.string(), tags: z.array(z.string()) })).optional(),
        page: z.coerce.number().default(1),
      });
      const Tenant = MethodDecorator(class { allow() { return true; } }, {
        validate: { headers: z.object({ "x-tenant": z.int() }), query: z.object({ account: z.int() }) },
      });
      const Versioned = Route.group("/v1", Validate({ query: z.object({ version: z.int() }) }));
      @Route("/search") class Search {
        @Validate({ query: Filter }) get(query: z.output<typeof Filter>) { return query; }
        @Tenant() @Validate({ query: z.object({ q: z.string() }) }) post(query: { q: string }) { return query.q; }
        @Validate({ body: z.object({ big: z.bigint(), note: z.string().nullable().default("") }) })
        put(body: { big: bigint; note: string | null }) { return [String(body.big), body.note]; }
        @Validate({ body: z.string() }) patch(body: string) { return [body]; }
        delete(body: { why: string }, query: { hard?: string }) { return [body.why, query.hard]; }
      }
      @Versioned("/") class Version { get(query: { version: number }) { return query.version; } }
      @Route("/raw") class Raw { post(rawBody: Buffer) { return [rawBody.toString()]; } }`,
    calls: {
      [get("/search", '{ query: { ids: [1], names: ["Doe,Jane", "a&b=c+d"], page: undefined } }')]: [
        200,
        { ids: [1], names: ["Doe,Jane", "a&b=c+d"], page: 1 },
      ],
      [get(
        "/search",
        '{ query: { ids: [1, 2], big: 2n ** 64n, page: 2, range: { from: new Date(0), open: false }, rows: [{ name: "a", tags: ["b"] }] } }',
      )]: [
        200,
        {
          ids: [1, 2],
          big: "18446744073709551616",
          page: 2,
          range: ["1970-01-01T00:00:00.000Z", false],
          rows: [{ name: "a", tags: ["b"] }],
        },
      ],
      'api.post("/search", { query: { q: "a", account: 1 }, headers: { "x-tenant": 7, other: "b" } })': [200, "a"],
      'api.put("/search", { body: { big: 2n ** 64n, note: null } })': [200, ["18446744073709551616", null]],
      'api.patch("/search", { body: "" })': [200, [""]],
      'api.delete("/search", { body: { why: "old" } })': [200, ["old", null]],
      [get("/v1", "{ query: { version: 2 } }")]: [200, 2],
      'api.post("/raw", { body: new Uint8Array([97]) })': [200, ["a"]],
      'api.post("/raw", { body: "a,b", headers: { "Content-Type": "text/csv" } })': [200, ["a,b"]],
    },
    wrong: [
      get("/search"),
      get("/search", "{ query: { ids: 1 } }"),
      get("/search", "{ query: { ids: [], page: true } }"),
      'api.post("/search", { query: { q: "a", account: 1 } })',
      'api.post("/search", { query: { q: "a" }, headers: { "x-tenant": 7 } })',
      'api.put("/search")',
      'api.delete("/search", { body: { why: 1 } })',
      get("/v1"),
    ],
  },

  uploads: {
    code: `
      const Upload = z.object({
        photos: z.array(z.file()),
        about: z.object({ stars: z.int(), cover: z.instanceof(File).optional() }),
      });
      const describe = async (file?: File) => file && file.name + ":" + (await file.text());
      @Route("/uploads") class Uploads {
        @Validate({ body: Upload }) async post(body: z.output<typeof Upload>) {
          const { photos, about } = body;
          return { photos: await Promise.all((photos as File[]).map(describe)), stars: about.stars, cover: await describe(about.cover) };
        }
        @Validate({ body: z.file() }) put(body: File) { return describe(body); }
      }`,
    calls: {
      'api.post("/uploads", { body: { photos: [new File(["1"], "Zoë.png")], about: { stars: 4, cover: new File(["2"], "b") } } })':
        [200, { photos: ["Zoë.png:1"], stars: 4, cover: "b:2" }],
      'api.put("/uploads", { body: new File(["1"], "a") })': [200, "a:1"],
    },
    wrong: [
      'api.put("/uploads", { body: "a" })',
      'api.post("/uploads", { body: { photos: [{}], about: { stars: 1 } } })',
    ],
  },

  errors: {
    code: `
      class OutOfCredit extends defineError("OutOfCredit", 402, z.object({ missing: z.bigint(), since: z.date() })) {}
      class VeryPoor extends OutOfCredit {}
      class Banned extends defineError("Banned", 403) {}
      class Locked extends defineError("Locked", 423) {}
      class Listed extends defineError("Listed", 409) {}
      class Caught extends defineError("Caught", 409) {}
      class Unrelated extends defineError("Unrelated", 409) {}
      const Gone = defineError("Gone", 410);
      interface Ledger { charge(times: number): void }
      class RealLedger implements Ledger {
        charge(times: number): void {
          if (times > 0) return this.charge(times - 1);
          throw new VeryPoor({ missing: 3n, since: new Date(0) });
        }
        refund() { throw new Unrelated(); }
      }
      const fail = async () => { throw new Caught(); };
      @Injector("ledger") class Ledgers { inject(): Ledger { return new RealLedger(); } }
      @Injector("lock") class Lock { inject(n: string) { [n].forEach((one) => { if (one === "locked") throw new Locked(); }); } }
      @Injector("account") class Account { inject(lock: void) { return { close() { throw new Unrelated(); } }; } }
      const NotBanned = MethodDecorator(class { allow(n: string) { return n !== "banned" || new Banned(); } }, { throws: [Listed] });
      const Expires = Interceptor(class { around(go: () => Promise<unknown>, n: string) { if (n === "gone") throw new Gone(); return go(); } });
      @Route("/pay/:n") class Pay {
        @NotBanned() @Expires() async get(n: string, ledger: Ledger, account: object) {
          try { await fail(); } catch (error) { console.assert(error); }
          await fail().catch(() => {});
          if (n === "missing") throw new ErrorNotFound("No such bill");
          if (n === "foreign") return reply({ code: 400, error: "Foreign", message: "From a proxy" }, { status: 400 });
          ledger.charge(2);
          return 1;
        }
        @Throws(Listed, ErrorNotFound) put() { return 1; }
      }`,
    calls: {
      [get("/pay/:n", '{ params: { n: "poor" } }')]: [
        402,
        {
          code: 402,
          error: "OutOfCredit",
          message: "Payment Required",
          details: { missing: "3", since: "1970-01-01T00:00:00.000Z" },
        },
      ],
      [get("/pay/:n", '{ params: { n: "banned" } }')]: [403, { code: 403, error: "Banned", message: "Forbidden" }],
      [get("/pay/:n", '{ params: { n: "locked" } }')]: [423, { code: 423, error: "Locked", message: "Locked" }],
      [get("/pay/:n", '{ params: { n: "gone" } }')]: [410, { code: 410, error: "Gone", message: "Gone" }],
      [get("/pay/:n", '{ params: { n: "missing" } }')]: [
        404,
        { code: 404, message: "No such bill", body: { code: 404, message: "No such bill" } },
      ],
      [get("/pay/:n", '{ params: { n: "foreign" } }')]: [
        400,
        { code: 400, message: "From a proxy", body: { code: 400, error: "Foreign", message: "From a proxy" } },
      ],
    },
    types: { "get /pay/:n": ok(200, "1"), "put /pay/:n": ok(200, "number") },
    errors: { "get /pay/:n": ["Banned", "Gone", "Listed", "Locked", "OutOfCredit"], "put /pay/:n": ["Listed"] },
  },

  "errors by indirect ways, and wrapped decorators": {
    code: `
      class ByKey extends defineError("ByKey", 409) {}
      class ByClass extends defineError("ByClass", 409) {}
      class ByValue extends defineError("ByValue", 409) {}
      class ByField extends defineError("ByField", 409) {}
      class ByName extends defineError("ByName", 409) {}
      const actions = { fine: () => {}, bad() { throw new ByKey(); } };
      function orThrow(isFine: boolean, Kind: new () => Error) { if (!isFine) throw new Kind(); }
      function insist(isFine: boolean, error: Error) { if (!isFine) throw error; }
      const shared = new ByValue();
      const load = (): number => { throw new ByField(); };
      class Loaded { value = load.call(null); }
      @Injector("refuse", { scope: "singleton" }) class Refuse { inject() { return () => { throw new ByName(); }; } }
      const Body = <Schema extends z.ZodType>(body: Schema) => Validate({ body });
      const Summary = (summary: string) => Doc({ summary });
      @Route("/indirect") class Indirect {
        @Body(z.object({ way: z.string() })) @Summary("Through a wrapper")
        post(body: any, refuse: () => void) {
          if (body.way in actions) actions[body.way as "fine" | "bad"]();
          orThrow(body.way !== "class", ByClass);
          insist(body.way !== "value", shared);
          if (body.way === "name") refuse();
          return new Loaded();
        }
      }`,
    calls: Object.fromEntries(
      Object.entries({ bad: "ByKey", class: "ByClass", value: "ByValue", name: "ByName", other: "ByField" }).map(
        ([way, error]) => [
          `api.post("/indirect", { body: { way: "${way}" } })`,
          [409, { code: 409, error, message: "Conflict" }],
        ],
      ),
    ),
    wrong: ['api.post("/indirect", { body: { way: 1 } })'],
    says: ["/** Through a wrapper */"],
  },

  plugins: {
    code: `
      class Unpaid extends defineError("Unpaid", 402) {}
      class Sleeping extends defineError("Sleeping", 409) {}
      class Conflicted extends defineError("Conflicted", 409) {}
      class Foreign extends defineError("NotOfThisPlugin", 409) {}
      @Injector("till") class ShopTill { inject(query: { unpaid?: string }) { if (query.unpaid) throw new Unpaid(); return 1; } }
      @Injector("till") class BankTill { inject(): number { throw new Foreign(); } }
      @Injector("row") class Row { inject() { if (Date.now() < 0) throw new Conflicted(); return 2; } }
      const Open = MethodDecorator(class { allow() { return true; } }, {
        validate: { params: z.object({ town: z.int() }) },
        throws: [Sleeping],
      });
      const Enveloped = Interceptor(class { async around(go: () => Promise<unknown>) { return { count: [await go()].length }; } });
      @Route("/items/:id") class Items {
        get(id: string, till: number) { return { id, till }; }
        post(run: import("fuse-http").Run) { return run(({ row }: { row: number }) => [row]); }
      }
      @Route("/safe") class Safe { get() { return "wrapped"; } }
      const Shop = Plugin({ name: "shop", routes: [Items], injectors: [ShopTill, Row] });
      const Bank = Plugin({ name: "bank", routes: [Safe], injectors: [BankTill] });
      const mounted = (prefix: string) => Shop().at("/towns").at(prefix, Open());
      export const plugins = [mounted("/:town"), Bank().at("/bank", Enveloped())];
      @Route("/accepted") class Accepted {
        @Use((_req, res, next) => { res.status(202); next(); }) get() { return { later: true }; }
      }`,
    hasPlugins: true,
    calls: {
      [get("/towns/:town/items/:id", '{ params: { town: 1, id: "a" } }')]: [200, { id: "a", till: 1 }],
      [get("/towns/:town/items/:id", '{ params: { town: 1, id: "a" }, query: { unpaid: "1" } }')]: [
        402,
        { code: 402, error: "Unpaid", message: "Payment Required" },
      ],
      'api.post("/towns/:town/items/:id", { params: { town: 1, id: "a" } })': [200, [2]],
      [get("/bank/safe")]: [200, { count: 1 }],
      [get("/accepted")]: [202, { later: true }],
    },
    types: { "get /bank/safe": ok(200, "{ count: number }") },
    errors: {
      "get /towns/:town/items/:id": ["Sleeping", "Unpaid"],
      "post /towns/:town/items/:id": ["Conflicted", "Sleeping"],
    },
    wrong: [get("/safe"), get("/towns/:town/items/:id", '{ params: { town: "a", id: "a" } }')],
  },

  "text that tries to break out": {
    code: String.raw`
      const breakOut = "\" ' \u0060 \u0024{x} */ throw 1; /* \\ \n \u2028 </script> // @ts-nocheck";
      class Odd extends defineError("1 \"odd\" */\n", 400) {}
      @Route("/odd/\\*'") class Breaks {
        @Doc({ summary: breakOut, description: "Second\r\nparagraph", deprecated: true }) @Throws(Odd)
        get() { return { [breakOut]: breakOut, constructor: 1 } as const; }
        @Doc({ hidden: true }) post() { return "hidden from the client"; }
      }`,
    calls: { [String.raw`api.get("/odd/\\*'")`]: undefined },
    wrong: [String.raw`api.post("/odd/\\*'")`],
    says: ["*\\/ throw 1;", "     * Second\n     * paragraph\n     *\n     * @deprecated\n"],
  },
};

import { expect } from "chai";
import fc from "fast-check";
import { ErrorUnauthorized, Injector, MethodDecorator, Returns, Route, Use, Validate } from "fuse-http";
import multer from "multer";
import { Readable } from "node:stream";
import * as v from "valibot";
import { z } from "zod";
import { transaction } from "../../support/injectors";
import { handWritten, LIBRARIES } from "../../support/schemas";
import { serve } from "../../support/serve";

const places = ({ body }) => body.details.map((problem) => `${problem.in} ${problem.path}`);

async function serveValidated(schemas) {
  @Route("/{:id}")
  class Root {
    @Validate(schemas) post(query, body, headers) {
      return { query, body, ...(schemas.headers && { headers }) };
    }
  }
  return (await serve([Root])).http;
}

for (const [library, { params, query, headers, note, user, awkward, tree }] of Object.entries(LIBRARIES)) {
  describe(`validation with ${library}`, () => {
    @Route("/:id")
    class Notes {
      @Validate({ params, query, headers, body: note })
      post(id, params, query, headers, body, req) {
        return { id, params, query, headers, body, raw: [req.params, req.query, req.body] };
      }
    }

    it("injects the outputs, and leaves req as it came", async () => {
      const sent = { title: "A", tags: [], extra: 1 };
      await (
        await serve([Notes])
      ).http
        .post("/7?muted=false")
        .set("X-Count", "3")
        .send(sent)
        .expect(200, {
          id: 7,
          params: { id: 7 },
          query: { limit: 20, muted: false },
          headers: { "x-count": 3 },
          body: { title: "A", tags: [] },
          raw: [{ id: "7" }, { muted: "false" }, sent],
        });
    });

    it("lists the problems of every part in one 422", async () => {
      const reply = await (
        await serve([Notes])
      ).http
        .post("/x?limit=y")
        .send({ title: "A", tags: [1] })
        .expect(422);
      expect(places(reply)).to.eql(["params id", "query limit", "headers x-count", "body tags.0"]);
      expect(reply.body.details[3]).to.have.all.keys("in", "path", "message");
      expect(reply.body.details[3].message).to.include("string");
    });

    it("lists the first 100 problems", async () => {
      const http = await serveValidated({ body: note });
      expect(places(await http.post("/").send({ title: "A", tags: Array(150).fill(1) }))).to.have.length(100);
    });

    it("converts text to the declared type", async () => {
      const http = await serveValidated({ query });
      const cases = {
        "tag=a": { tag: ["a"] },
        "tag=1&tag=true": { tag: ["1", "true"] },
        "ids=1": { ids: [1] },
        "ids=1&ids=-2.50": { ids: [1, -2.5] },
        "muted=true": { muted: true },
        "zip=01234": { zip: "01234" },
        "level=0": { level: 0 },
        "limit=1e3": { limit: 1000 },
      };
      for (const [text, value] of Object.entries(cases))
        await http.post(`/?${text}`).expect(200, { query: { limit: 20, ...value } });
    });

    it("never guesses", async () => {
      const http = await serveValidated({ query });
      const numbers = [
        "%20",
        "0x10",
        "007",
        "1,5",
        "Infinity",
        "9007199254740993",
        "0.12345678901234567890",
        "1e-999",
        "1&limit=2",
      ];
      for (const text of [...numbers.map((number) => `limit=${number}`), "muted=yes", "muted=", "level=NULL"]) {
        expect(places(await http.post(`/?${text}`).expect(422)), text).to.eql([`query ${text.split("=")[0]}`]);
      }
    });

    it("converts a form, but not JSON", async () => {
      const http = await serveValidated({ body: tree });
      await http
        .post("/")
        .send("size=7")
        .expect(200, { query: {}, body: { size: 7 } });
      await http.post("/").send({ size: "7" }).expect(422);
    });

    it("converts the other fields of a schema that JSON Schema cannot fully express", async () => {
      await (
        await serveValidated({ query: awkward })
      )
        .post("/?count=2&name=abc")
        .expect(200, { query: { count: 2, name: 3 } });
    });

    it("names the Content-Type to send for a body that is unparsed or mislabelled", async () => {
      const http = await serveValidated({ body: note });
      for (const type of ["text/plain", "application/xml", "application/octet-stream"]) {
        const { body } = await http.post("/").type(type).send('{"title":"A","tags":[]}').expect(415);
        expect(body.message).to.equal(`The body is sent as ${type}. Send it with Content-Type: application/json`);
      }
      await http.post("/").expect(422);
    });

    it("sends a result through its @Returns schema", async () => {
      @Route("/")
      class Users {
        @Returns(409) @Returns(201, user) @Returns(200, user) post() {
          return { name: "Ann", joined: new Date(0), password: "secret" };
        }
        @Returns(200, user) get() {
          return { name: 1, joined: new Date(0) };
        }
      }
      const { http, errors } = await serve([Users]);
      await http.post("/").expect(201, { name: "Ann", joined: "1970-01-01T00:00:00.000Z" });
      await http.get("/").expect(500, { code: 500, message: "Internal Server Error" });
      expect(errors.join()).to.match(/Users.get returned a value that does not match @Returns\(200\):\s+name: /);
    });
  });
}

describe("@Validate", () => {
  const isFree = async (name) => name !== "taken";
  const asynchronous = {
    zod: z.object({ name: z.string().refine(isFree, "Taken") }),
    valibot: v.objectAsync({ name: v.pipeAsync(v.string(), v.checkAsync(isFree, "Taken")) }),
    "no library": handWritten(async (value) =>
      (await isFree(value.name)) ? { value } : { issues: [{ message: "Taken", path: [{ key: "name" }] }] },
    ),
  };
  for (const [library, schema] of Object.entries(asynchronous)) {
    it(`awaits a schema of ${library}, as does @Returns`, async () => {
      @Route("/")
      class Root {
        @Validate({ body: schema }) @Returns(200, schema) post(body, query) {
          return { ...body, ...query };
        }
      }
      const { http } = await serve([Root]);
      await http.post("/").send({ name: "free" }).expect(200, { name: "free" });
      await http.post("/?name=taken").send({ name: "free" }).expect(500);
      const { body } = await http.post("/").send({ name: "taken" }).expect(422);
      expect(body.details).to.eql([{ in: "body", path: "name", message: "Taken" }]);
    });
  }

  it("converts through references, unions, intersections, tuples, records and literals", async () => {
    const Count = z.int().meta({ id: "a/Count" });
    const fields = z.object({
      a: Count,
      b: Count.nullish(),
      c: z.union([z.literal("all"), Count]),
      d: z.tuple([z.boolean(), Count]),
      e: z.literal([1, 2]),
      f: z.union([Count, z.string()]),
    });
    const http = await serveValidated({
      query: fields.and(z.object({ g: z.boolean() })),
      body: z.record(z.string(), Count),
    });
    await http
      .post("/?a=1&b=2&c=all&d=true&d=3&e=2&f=4&g=true")
      .send("x=5")
      .expect(200, {
        query: { a: 1, b: 2, c: "all", d: [true, 3], e: 2, f: "4", g: true },
        body: { x: 5 },
      });
  });

  it("converts every number that JavaScript prints, up to the largest exact integer, to itself", async () => {
    const http = await serveValidated({ query: z.object({ n: z.array(z.number()) }) });
    const number = fc
      .double({ min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER, noNaN: true })
      .map((n) => n + 0);
    const check = async (n) => void (await http.post("/").query({ n }).expect(200, { query: { n } }));
    await fc.assert(fc.asyncProperty(fc.array(number, { minLength: 1 }), check), { seed: 4, numRuns: 40 });
  });

  it("leaves a path parameter that the schema does not name as it came", async () => {
    @Route("/:a/:b")
    class Root {
      @Validate({ params: z.object({ a: z.int() }) }) get(a, b, params) {
        return [a, b, params];
      }
    }
    await (await serve([Root])).http.get("/1/2").expect([1, "2", { a: 1 }]);
  });

  it("finds a header however the schema spells its name", async () => {
    const http = await serveValidated({ headers: z.object({ "X-Count": z.int() }) });
    await http
      .post("/")
      .set("x-count", "3")
      .expect(200, { query: {}, headers: { "X-Count": 3 } });
  });

  it("takes text where the schema does, and no body where that is optional", async () => {
    const http = await serveValidated({ body: z.string().max(2).optional() });
    await http.post("/").type("text").send("{}").expect(200, { query: {}, body: "{}" });
    await http.post("/").type("text").send("{ }").expect(422);
    await http.post("/").expect(200, { query: {} });
  });

  it("checks and converts the fields that multer sets", async () => {
    @Route("/")
    class Root {
      @Use(multer().none()) @Validate({ body: z.object({ size: z.int() }) }) post(body) {
        return body;
      }
    }
    const { http } = await serve([Root]);
    await http.post("/").field("size", "7").expect(200, { size: 7 });
    await http.post("/").field("size", "big").expect(422);
  });

  it("comes after a guard's refusal, but before whatever asks for the part, and runs once", async () => {
    const seen = [];
    const params = z.object({ id: z.int().refine((id) => seen.push(`checked ${id}`)) });
    const Token = MethodDecorator(
      class {
        init(query) {
          if (!query.token) throw new ErrorUnauthorized();
        }
      },
    );
    const Owner = MethodDecorator(
      class {
        init(item) {}
      },
    );
    @Injector("item")
    class Item {
      inject(id) {
        seen.push(id);
      }
    }
    @Route("/:id")
    class Root {
      @Validate({ params }) @Token() @Owner() get(id) {}
      @Validate({ params }) put() {}
    }
    const { http } = await serve([Root], { injectors: [Item] });
    await http.get("/x").expect(401);
    await http.get("/x?token=1").expect(422);
    await http.put("/x").expect(422);
    await http.get("/7?token=1").expect(204);
    expect(seen).to.eql(["checked 7", 7]);
  });

  it("and @Returns are inherited by an override, unless it redeclares them", async () => {
    class Base {
      @Validate({ query: z.object({ a: z.int() }) }) @Returns(201, z.object({ a: z.int() })) get() {}
    }
    @Route("/kept")
    class Kept extends Base {
      get(query) {
        return { ...query, secret: 1 };
      }
    }
    @Route("/own")
    class Own extends Base {
      @Validate({}) @Returns(202) get(query) {
        return query;
      }
    }
    const { http } = await serve([Kept, Own]);
    await http.get("/kept").expect(422);
    await http.get("/kept?a=1").expect(201, { a: 1 });
    await http.get("/own?a=x").expect(202, { a: "x" });
  });

  it("answers 500 if the schema itself throws", async () => {
    const http = await serveValidated({
      query: handWritten(() => {
        throw new Error("bug");
      }),
    });
    await http.post("/").expect(500);
  });
});

describe("@Returns", () => {
  const Public = z.object({ name: z.string() });
  const user = { name: "Ann", password: "secret" };

  it("uses the schema of the status that was set, and refuses a value under an undeclared 2xx", async () => {
    @Route("/:status")
    class Root {
      @Returns(201, Public)
      @Returns(202)
      @Returns(404, z.object({}))
      get(status, res) {
        res.status(Number(status));
        return user;
      }
    }
    const { http, errors } = await serve([Root]);
    await http.get("/201").expect(201, { name: "Ann" });
    await http.get("/202").expect(202, user);
    await http.get("/404").expect(404, {});
    await http.get("/409").expect(409, user);
    await http.get("/200").expect(500);
    expect(errors.join()).to.include("Root.get returned a value with the status 200, for which it has no @Returns");
  });

  it("treats no value as a mismatch only where a schema expects one", async () => {
    @Route("/")
    class Root {
      @Returns(200, Public) get() {}
      @Returns(202) post() {}
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(500);
    await http.post("/").expect(202, "");
  });

  it("leaves streams and the handler's own replies unchecked", async () => {
    @Route("/")
    class Root {
      @Returns(201, Public) get(res) {
        res.json(user);
      }
      @Returns(201, Public) post() {
        return Readable.from(["a"]);
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(201, user);
    await http.post("/").expect(201, Buffer.from("a"));
  });

  it("does not give its default status to the next route", async () => {
    @Route("/a")
    class First {
      @Returns(201) get(next) {
        next();
      }
    }
    @Route("/:any")
    class Second {
      get() {}
    }
    await (await serve([First, Second])).http.get("/a").expect(204);
  });

  it("keeps a mismatch from committing", async () => {
    const events = [];
    @Route("/")
    class Root {
      @Returns(200, Public) get(tx) {
        return {};
      }
    }
    const { http, server } = await serve([Root], { injectors: [transaction(events)] });
    await http.get("/").expect(500);
    await server.close();
    expect(events).to.eql(["close"]);
  });
});

import { expect } from "chai";
import express from "express";
import { Injector, Interceptor, MethodDecorator, Route, Use, Validate } from "fuse-http";
import { z } from "zod";
import { serve } from "../../support/serve";

const fields = {
  account: z.array(z.int()).optional(),
  tags: z.array(z.string()).optional(),
  filter: z.object({ owner: z.string() }).optional(),
};

const guard = (read) =>
  MethodDecorator(
    class Guard {
      allow(req) {
        return (read(req), true);
      }
    },
  )();
const middleware = (read) => (req, res, next) => (read(req), next());

/** By name, what puts `read` ahead of the handler: the server's options, or a decorator. */
const PLACES = {
  "a guard": (read) => ({ decorator: guard(read) }),
  "the server's middleware": (read) => ({ middleware: [middleware(read)] }),
  "the route's middleware": (read) => ({ decorator: Use(middleware(read)) }),
  "an injector": (read) => {
    @Injector("ahead")
    class Ahead {
      inject() {
        read(this.express.req);
      }
    }
    return { injectors: [Ahead], provide: {} };
  },
  "an interceptor": (read) => {
    class Around {
      around(proceed, req) {
        return (read(req), proceed());
      }
    }
    return { decorator: Interceptor(Around)() };
  },
};

function start({ decorator = () => {}, ...options }) {
  @Route("/")
  class Root {
    @decorator @Validate({ query: z.object(fields) }) get(query, _ahead) {
      return query;
    }
    @decorator @Validate({ body: z.object({ ...fields, file: z.file().optional() }) }) post(body, _ahead) {
      return body;
    }
  }
  return serve([Root], { provide: { ahead: 0 }, ...options });
}

const TRICKS = ["account=1&account[]=99", "account[]=99", "account=1&account[0]=99", "account=1&account%5b%5D=99"];

describe("a name that is sent with brackets", () => {
  for (const [place, put] of Object.entries(PLACES)) {
    it(`is refused once ${place} has read it from req.query, and that is logged once`, async () => {
      const seen = [];
      const { http, warnings } = await start(put((req) => seen.push(req.query.account)));
      for (const trick of TRICKS) await http.get(`/?${trick}`).expect(400, /account/);
      expect(seen).to.eql(["1", undefined, "1", "1"]);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include("req.query.account").and.include("Ask for query");
      await http.get("/?account=1&account=2&tags[]=a").expect(200, { account: [1, 2], tags: ["a"] });
    });

    it(`is refused once ${place} has read it from a form`, async () => {
      const options = put((req) => req.body.account);
      // Only a parser of its own gives the server's middleware a body.
      options.middleware?.unshift(express.urlencoded({ extended: false }));
      const { http } = await start(options);
      for (const trick of TRICKS)
        await http
          .post("/")
          .send(trick)
          .expect(400, /account/);
      await http
        .post("/")
        .send("account=1&account=2&tags[]=a")
        .expect(200, { account: [1, 2], tags: ["a"] });
    });
  }

  it("is refused in a multipart form", async () => {
    const { http } = await start(PLACES["an interceptor"]((req) => req.body.account));
    await http
      .post("/")
      .field("account", "1")
      .field("account[]", "99")
      .expect(400, /account/);
    await http
      .post("/")
      .field("account", "1")
      .field("tags[]", "a")
      .expect(200, { account: [1], tags: ["a"] });
  });

  for (const [how, read] of Object.entries({
    in: ({ query }) => "account" in query,
    "Object.hasOwn": ({ query }) => Object.hasOwn(query, "account"),
    "a schema of the guard's own": ({ query }) => z.object({ account: z.any() }).safeParse(query),
  })) {
    it(`is refused after ${how}`, async () => {
      await (await start({ decorator: guard(read) })).http.get("/?account[]=99").expect(400);
    });
  }

  it("is refused after a read from a copy", async () => {
    const { http } = await start({ decorator: guard((req) => ({ ...req.query }).account) });
    await http.get(`/?${TRICKS[0]}`).expect(400);
  });

  it("is refused for an object", async () => {
    const { http } = await start({ decorator: guard((req) => req.query.filter?.owner) });
    await http.get("/?filter[owner]=bob").expect(400);
  });

  it("is refused where middleware has made req.query a plain property", async () => {
    const pin = middleware((req) => Object.defineProperty(req, "query", { value: req.query, writable: true }));
    const { http } = await start({ middleware: [pin], decorator: guard((req) => req.query.account) });
    await http.get(`/?${TRICKS[0]}`).expect(400);
  });

  it("is refused where middleware has redefined both from their own descriptors, as advised for Express 5", async () => {
    const pin = middleware((req) => {
      for (const part of ["query", "body"]) {
        const value = req[part];
        Object.defineProperty(req, part, { ...Object.getOwnPropertyDescriptor(req, part), value, writable: true });
      }
    });
    const read = guard((req) => (req.body ?? req.query).account);
    const { http } = await start({ decorator: (...args) => (read(...args), Use(pin)(...args)) });
    await http.get("/?tags[]=a").expect(200, { tags: ["a"] });
    await http
      .post("/")
      .send("tags[]=a")
      .expect(200, { tags: ["a"] });
    await http.get(`/?${TRICKS[0]}`).expect(400);
    await http.post("/").send(TRICKS[0]).expect(400);
  });

  it("is refused where Express's router calls the parser and the reader", async () => {
    const before = (app) =>
      app.post(
        "/",
        express.urlencoded({ extended: false }),
        middleware((req) => req.body.account),
      );
    await (await start({ before })).http.post("/").send(TRICKS[0]).expect(400);
  });

  it("is refused in a form that is large enough to be parsed on first use", async () => {
    const { http } = await start({ decorator: guard((req) => req.body.account) });
    await http
      .post("/")
      .send(`${TRICKS[0]}&other=${"x".repeat(100_000)}`)
      .expect(400);
  });

  it("is refused where it is another guard's own schema that takes it", async () => {
    class Reads {
      allow(req, _query) {
        return req.query.owner === "1";
      }
    }
    const validate = { query: z.object({ owner: z.array(z.int()) }) };
    const { http } = await start({ decorator: MethodDecorator(Reads, { validate })() });
    await http.get("/?owner=1").expect(200);
    await http.get("/?owner=1&owner[]=99").expect(400);
  });

  it("is refused where the guard has req from middleware that has kept it", async () => {
    let kept;
    class Indirect {
      allow() {
        return kept.body.account === "1";
      }
    }
    const { http } = await start({
      middleware: [middleware((req) => (kept = req))],
      decorator: MethodDecorator(Indirect)(),
    });
    await http.post("/").send(TRICKS[0]).expect(400);
  });

  it("is refused where middleware reads a multipart form through the req that it has kept", async () => {
    let kept;
    class Indirect {
      allow(_body) {
        return kept.body.account === "1";
      }
    }
    const { http } = await start({
      middleware: [middleware((req) => (kept = req))],
      decorator: MethodDecorator(Indirect)(),
    });
    await http.post("/").field("account", "1").field("account[]", "99").expect(400);
  });

  it("passes a guard that asks for query, which sees what the handler gets", async () => {
    let seen;
    class Owns {
      allow(query, req) {
        seen = [query.account, req.query["account[]"]];
        return true;
      }
    }
    await (await start({ decorator: MethodDecorator(Owns)() })).http.get(`/?${TRICKS[0]}`).expect({ account: [1, 99] });
    expect(seen).to.eql([[1, 99], "99"]);
  });

  it("passes under Express's extended parser, which shows the guard all of it", async () => {
    let seen;
    const before = (app) => app.set("query parser", "extended");
    const { http } = await start({ before, decorator: guard((req) => (seen = req.query.account)) });
    await http.get(`/?${TRICKS[0]}`).expect({ account: [1, 99] });
    expect(seen).to.eql(["1", "99"]);
  });

  it("passes in JSON, where brackets mean nothing", async () => {
    const { http } = await start({ decorator: guard((req) => req.body.account) });
    await http
      .post("/?a[]=1")
      .send({ account: [1], "account[]": 99 })
      .expect(200, { account: [1] });
  });

  it("is left as it came for the handler, which may clone it", async () => {
    @Route("/")
    class Root {
      @guard((req) => req.query.other) @Validate({ query: z.object(fields) }) get(req) {
        return structuredClone(req.query);
      }
    }
    await (await serve([Root])).http.get(`/?${TRICKS[0]}`).expect({ account: "1", "account[]": "99" });
  });
});

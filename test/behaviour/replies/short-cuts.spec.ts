import { expect } from "chai";
import fc from "fast-check";
import { ErrorConflict, ErrorHandler, reply, Returns, Route } from "fuse-http";
import { Agent } from "node:http";
import { connect } from "node:net";
import { z } from "zod";
import { afterTest } from "../../support/hooks";
import { runProgram } from "../../support/programs";
import { forceGeneralPath, isSecondPass, serve } from "../../support/serve";
import { sleep, until } from "../../support/time";
import { send } from "../../support/wire";

/** More than it takes for a schema to get a JSON writer of its own. */
const WARM_UP = 120;

function client(url) {
  const agent = new Agent({ keepAlive: true });
  afterTest(() => agent.destroy());
  return async (path, options) => {
    const { status, headers, text } = await send(url + path, { agent, ...options });
    return { status, headers: { ...headers, date: undefined }, text };
  };
}

/** Sends every request through Express's router and `res.json`. */
function theLongWay(app) {
  app.use("/never", (req, res, next) => next());
  app.use(forceGeneralPath);
}

const TEXT = fc.oneof(
  { arbitrary: fc.string(), weight: 12 },
  fc.constantFrom('"\\\n', "é\x7fÿ", "\t", "€", "\ud800", "a".repeat(600), "\u2028"),
);
const KEY = fc.oneof(
  fc.string(),
  fc.constantFrom("1", "0", "é", "€", '"); throw 1; ("', "`${a}`", "\n", "k".repeat(200)),
);

/** A schema, with an arbitrary for its values. */
const { typed: TYPED } = fc.letrec((tie) => ({
  typed: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(
      [z.string(), TEXT],
      [z.number(), fc.double({ noNaN: true, noDefaultInfinity: true })],
      [z.boolean(), fc.boolean()],
      [z.date(), fc.date({ noInvalidDate: true })],
      [z.unknown(), fc.constantFrom(NaN, -0, undefined, [undefined], { toJSON: () => 1 }, new Number(2), () => {})],
      [z.record(z.string(), z.int()), fc.constantFrom({}, { a: 1 })],
    ),
    tie("typed").map(([schema, values]) => [z.array(schema), fc.array(values, { maxLength: 3 })]),
    tie("typed").map(([schema, values]) => [schema.nullish(), fc.oneof(values, fc.constantFrom(null, undefined))]),
    tie("object"),
    fc.tuple(tie("typed"), tie("typed")).map(([a, b]) => [z.union([a[0], b[0]]), fc.oneof(a[1], b[1])]),
  ),
  object: fc
    .uniqueArray(
      fc.tuple(
        KEY.filter((key) => !(key in {})),
        tie("typed"),
      ),
      { maxLength: 4, selector: ([key]) => key },
    )
    .map((entries) => [0, 1].map((index) => Object.fromEntries(entries.map(([key, typed]) => [key, typed[index]]))))
    .map(([schemas, values]) => [z.object(schemas), fc.record(values, { noNullPrototype: true })]),
}));

describe("the short cuts", () => {
  it("give a result under @Returns the same status, headers and body as res.json does", async function () {
    this.timeout(120_000);
    for (const [item, items] of fc.sample(TYPED, { seed: 15, numRuns: 40 })) {
      const values = [[], ...fc.sample(fc.array(items, { maxLength: 2 }), { seed: 15, numRuns: 15 })];
      @Route("/:index")
      class Root {
        @Returns(200, z.object({ list: z.array(item), last: z.int().optional() })) get(index) {
          return { secret: 1, list: values[index], last: index % 2 ? 1 : undefined };
        }
      }
      const [short, long] = [
        client((await serve([Root])).url),
        client((await serve([Root], { before: theLongWay })).url),
      ];
      await Promise.all(
        Array.from({ length: 4 }, async () => {
          for (let count = 0; count < WARM_UP / 4; count++) await short("/0");
        }),
      );
      for (const index of values.keys()) expect(await short(`/${index}`)).to.eql(await long(`/${index}`));
    }
  });

  it("spare a schema that is in demand JSON.stringify", async () => {
    @Route("/")
    class Root {
      @Returns(200, z.object({ rows: z.array(z.int()) })) get() {
        return { rows: [1, 2] };
      }
    }
    const get = client((await serve([Root])).url);
    for (let count = 0; count < WARM_UP; count++) await get("/");
    const { stringify } = JSON;
    const stringified = [];
    JSON.stringify = (value, ...rest) => (stringified.push(value), stringify(value, ...rest));
    afterTest(() => (JSON.stringify = stringify));
    expect((await get("/")).text).to.equal('{"rows":[1,2]}');
    // The second pass wraps res.json, which has to be called.
    expect(stringified.filter((value) => value?.rows)).to.have.length(isSecondPass ? 1 : 0);
  });

  it("write a list of any size, and a tree of any depth", async () => {
    const Tree = z.object({
      name: z.string(),
      get children() {
        return z.array(Tree);
      },
    });
    const leaf = { name: "a leaf", children: [] };
    const wide = (length) => ({ name: "", children: Array(length).fill(leaf) });
    const deep = (depth) => (depth === 0 ? leaf : { name: "", children: [deep(depth - 1)] });
    const trees = [leaf, deep(200), ...[8000, 8190, 8191, 8192, 8193, 20_000].map(wide)];
    @Route("/:index")
    class Root {
      @Returns(200, Tree) get(index) {
        return trees[index];
      }
    }
    const { url, server } = await serve([Root]);
    const get = client(url);
    for (let count = 0; count < WARM_UP; count++) await get("/0");
    for (const [index, tree] of trees.entries())
      expect((await get(`/${index}`)).text === JSON.stringify(tree)).to.equal(true);
    server.app.set("json replacer", (key, value) => (key === "name" ? undefined : value));
    expect((await get("/0")).text).to.equal('{"children":[]}');
  });

  it("give an error the same status, headers and body as res.json does", async () => {
    const messages = fc.sample(fc.oneof(TEXT, fc.string({ unit: "binary" })), { seed: 15, numRuns: 100 });
    @Route("/:index")
    class Root {
      get(index) {
        throw new ErrorConflict(messages[index], index % 5 ? undefined : [index]);
      }
    }
    const short = client((await serve([Root])).url);
    const long = client((await serve([Root], { before: theLongWay })).url);
    for (const index of messages.keys()) expect(await short(`/${index}`)).to.eql(await long(`/${index}`));
  });

  it("keep a connection in step, whatever is left unread of the requests on it", async () => {
    @Route("/:wait")
    class Root {
      async post(wait) {
        if (wait === "1") await sleep(1);
        return "done.";
      }
      put() {
        return "done.";
      }
    }
    const { url } = await serve([Root]);
    const request = fc
      .tuple(
        fc.constantFrom("POST /0", "POST /1", "PUT /0"),
        fc.constantFrom("text/plain", "image/png"),
        fc.constantFrom(0, 1, 20_000, 200_000),
      )
      .map(
        ([start, type, length]) =>
          `${start} HTTP/1.1\r\nHost: a\r\nContent-Type: ${type}\r\nContent-Length: ${length}\r\n\r\n${"a".repeat(length)}`,
      );
    const check = async (requests, isPipelined) => {
      const socket = connect(new URL(url).port, "127.0.0.1");
      let text = "";
      socket.on("data", (chunk) => (text += chunk));
      for (const [index, one] of requests.entries()) {
        socket.write(one);
        if (!isPipelined || index === requests.length - 1) await until(() => text.split("done.").length > index + 1);
      }
      socket.destroy();
      expect(text.match(/HTTP\/1.1 \d+/g)).to.eql(requests.map(() => "HTTP/1.1 200"));
    };
    const requests = fc.array(request, { minLength: 2, maxLength: 5 });
    await fc.assert(fc.asyncProperty(requests, fc.boolean(), check), { seed: 15, numRuns: 40 });
  }).timeout(60_000);

  it("end and close a request for code that listens behind the framework's back", async () => {
    @Route("/")
    class Root {
      get() {
        return {};
      }
    }
    const { url, server } = await serve([Root]);
    const events = [];
    const { emit } = server.httpServer;
    server.httpServer.emit = function (name, req, ...rest) {
      if (name === "request") for (const event of ["end", "close"]) req.on(event, () => events.push(event));
      return emit.call(this, name, req, ...rest);
    };
    await client(url)("/");
    await until(() => events.length === 2);
    expect(events).to.eql(["end", "close"]);
  });

  it("end and close a request for middleware that starts to listen late", async () => {
    @Route("/")
    class Root {
      get() {
        return {};
      }
    }
    const WHEN = {
      "after next": (res, listen) => listen(),
      "on finish": (res, listen) => res.on("finish", listen),
    };
    for (const [name, when] of Object.entries(WHEN)) {
      const events = [];
      const middleware = (req, res, next) => {
        next();
        when(res, () => ["end", "close"].forEach((event) => req.on(event, () => events.push(event))));
      };
      await client((await serve([Root], { middleware: [middleware] })).url)("/");
      await until(() => events.includes("close"));
      expect(events, name).to.eql(["end", "close"]);
    }
  });

  it("give a reply its length and the connection its fate, for each kind of request", async () => {
    @Route("/")
    class Root {
      get() {
        return "é";
      }
    }
    const headOf = async (url, start) => {
      const socket = connect(new URL(url).port, "127.0.0.1").end(`${start}\r\nHost: a\r\n\r\n`);
      const lines = Buffer.concat(await socket.toArray())
        .toString()
        .split("\r\n");
      return lines.filter((line) => !line.startsWith("Date")).sort();
    };
    const [short, long] = [await serve([Root]), await serve([Root], { before: theLongWay })];
    for (const line of ["GET / HTTP/1.1", "HEAD / HTTP/1.1", "GET / HTTP/1.0", "GET /missing HTTP/1.1"]) {
      for (const header of ["Connection: close", "Connection: keep-alive", "Expect: 100-continue"]) {
        const start = `${line}\r\n${header}`;
        expect(await headOf(short.url, start), start).to.eql(await headOf(long.url, start));
      }
    }
  });

  it("give path parameters and headers no prototype to clash with", async () => {
    @Route("/a/:constructor")
    class Inherited {
      get(params, res) {
        res.setHeader("__proto__", "a");
        return [Object.getPrototypeOf(params), params, res.hasHeader("constructor"), res.getHeader("__proto__")];
      }
    }
    @Route("/b/:__proto__")
    class Accessor {
      get(params) {
        return Object.entries(params);
      }
    }
    const get = client((await serve([Inherited, Accessor])).url);
    expect((await get("/a/1")).text).to.equal('[null,{"constructor":"1"},false,"a"]');
    expect((await get("/b/1")).text).to.equal('[["__proto__","1"]]');
  });

  for (const WHEN of ["before", "after"]) {
    it(`show every reply to an agent that wraps Node's methods ${WHEN} the package is loaded`, async () => {
      for (const METHOD of ["writeHead", "end"]) {
        const program = runProgram("agent.ts", { WHEN, METHOD });
        const get = client(await program.url());
        for (const path of ["/json", "/text", "/nothing", "/no/route"]) {
          expect((await get(path)).headers["x-agent"], `${METHOD} ${path}`).to.equal("seen");
        }
      }
    }).timeout(60_000);
  }

  it("work where code cannot be generated", async () => {
    const program = runProgram("declared.ts", { NODE_OPTIONS: "--disallow-code-generation-from-strings" });
    const get = client(await program.url());
    for (let count = 0; count < WARM_UP; count++) expect((await get("/7")).text).to.equal('{"id":7}');
    expect(program.stderr).to.equal("");
  }).timeout(60_000);

  it("leave out only the stack of a 4xx, and only in production", async () => {
    for (const NODE_ENV of ["production", "development"]) {
      const program = runProgram("declared.ts", { NODE_ENV });
      const get = client(await program.url());
      const errors = JSON.parse((await get("/7", { method: "POST" })).text);
      expect(errors).to.eql([
        { name: "ErrorNotFound", status: 404, hasFrames: NODE_ENV !== "production" },
        { name: "HttpError", status: 500, hasFrames: true },
        { name: "Error", hasFrames: true },
      ]);
    }
  }).timeout(60_000);

  it("treat what is on the app as Express's router does", async () => {
    const LAYERS = {
      pass: (req, res, next) => next(),
      later: (req, res, next) => setImmediate(next),
      header: (req, res, next) => (
        res.append("X-Seen", JSON.stringify([req.params, req.baseUrl, req.next === next])),
        next()
      ),
      params: (req, res, next) => ((req.params.own = "1"), next()),
      rewrite: (req, res, next) => ((req.url = "/value"), next()),
      reply: (req, res) => res.status(202).send("layer"),
      route: (req, res, next) => next("route"),
      router: (req, res, next) => next("router"),
      error: (req, res, next) => next(new ErrorConflict()),
      reject: () => Promise.reject(),
      throw: () => JSON.parse("{"),
      recover: (error, req, res, next) => next(),
    };
    const RESULTS = {
      value: () => ({ é: 1 }),
      text: () => "a".repeat(1200),
      nothing: () => undefined,
      headers: () => reply([], { status: 201, headers: { Location: "/a" } }),
      error: () => new ErrorConflict(),
    };
    @Route("/:name")
    class Root {
      get(name, next) {
        return name in RESULTS ? reply(RESULTS[name]()) : next();
      }
    }
    @ErrorHandler(ErrorConflict)
    class Errors {
      test(error, req) {
        return [req.params, req.baseUrl, req.originalUrl];
      }
    }
    const request = fc.record({
      path: fc.constantFrom(...Object.keys(RESULTS), "passed", "no/route", "%zz"),
      method: fc.constantFrom("GET", "GET", "HEAD", "POST", "OPTIONS"),
    });
    const check = async (names, errorHandlers, requests) => {
      const use = (app) => names.forEach((name) => app.use(LAYERS[name]));
      const short = client((await serve([Root], { errorHandlers, before: use })).url);
      const long = client((await serve([Root], { errorHandlers, before: (app) => (theLongWay(app), use(app)) })).url);
      for (const { path, method } of requests) {
        expect(await short(`/${path}`, { method })).to.eql(await long(`/${path}`, { method }));
      }
    };
    const layers = fc.array(fc.constantFrom(...Object.keys(LAYERS)), { maxLength: 3 });
    const requests = fc.array(request, { minLength: 6, maxLength: 6 });
    await fc.assert(fc.asyncProperty(layers, fc.constantFrom([], [Errors]), requests, check), {
      seed: 15,
      numRuns: 80,
    });
  }).timeout(60_000);
});

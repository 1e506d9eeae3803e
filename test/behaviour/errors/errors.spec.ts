import { expect } from "chai";
import {
  ErrorBadRequest,
  ErrorConflict,
  ErrorForbidden,
  ErrorHandler,
  ErrorNotFound,
  ErrorUnauthorized,
  ErrorValidation,
  HttpError,
  Injector,
  Route,
} from "fuse-http";
import { Readable } from "node:stream";
import { afterTest } from "../../support/hooks";
import { rejectionOf, serve } from "../../support/serve";
import { turns, until } from "../../support/time";
import { send } from "../../support/wire";

function throwing(error) {
  @Route("/")
  class Throws {
    get() {
      throw error;
    }
    async post() {
      throw error;
    }
  }
  return Throws;
}

const INTERNAL = { code: 500, message: "Internal Server Error" };
const errorWith = (fields) => Object.assign(new Error("secret"), fields);

describe("the default error answer", () => {
  const answers = [
    [new ErrorBadRequest(), { code: 400, message: "Bad Request" }],
    [new ErrorUnauthorized("Who?"), { code: 401, message: "Who?" }],
    [new ErrorForbidden(), { code: 403, message: "Forbidden" }],
    [new ErrorNotFound(), { code: 404, message: "Not Found" }],
    [new ErrorConflict("Taken", { field: "name" }), { code: 409, message: "Taken", details: { field: "name" } }],
    [new ErrorValidation(), { code: 422, message: "Unprocessable Entity" }],
    [new HttpError(502, "Upstream is down"), { code: 502, message: "Upstream is down" }],
    [new HttpError(42, "secret"), INTERNAL],
    [errorWith({ status: 404 }), { code: 404, message: "Not Found" }],
    [errorWith({ statusCode: 429, expose: true, message: "Slow down" }), { code: 429, message: "Slow down" }],
    [errorWith({ status: 302, expose: true }), INTERNAL],
    [errorWith({ status: "404" }), INTERNAL],
    [errorWith({ status: 401, expose: true, response: {} }), INTERNAL],
    [{ message: "secret" }, INTERNAL],
    ...["secret", "route", undefined, null, 0].map((thrown) => [thrown, INTERNAL]),
  ];
  for (const [index, [error, answer]] of answers.entries()) {
    it(`is ${answer.code} ${answer.message} for case ${index}, and only a 5xx is logged`, async () => {
      const { http, errors } = await serve([throwing(error)]);
      await http.get("/").expect(answer.code, answer).expect("Content-Type", "application/json; charset=utf-8");
      await http.post("/").expect(answer.code, answer);
      await turns();
      expect(errors).to.have.length(answer.code >= 500 ? 2 : 0);
    });
  }

  it("names the error classes", () => {
    expect(new ErrorNotFound()).to.be.instanceOf(HttpError).and.to.include({ name: "ErrorNotFound", status: 404 });
  });

  it("sends an error's headers only if it is exposed", async () => {
    for (const expose of [true, false]) {
      const { http } = await serve([throwing(errorWith({ status: 429, expose, headers: { "Retry-After": "1" } }))]);
      expect((await http.get("/")).headers["retry-after"]).to.equal(expose ? "1" : undefined);
    }
  });

  it("drops the headers of the body that was meant, and keeps the others", async () => {
    @Route("/")
    class Root {
      get(res) {
        res.attachment("a.csv").set({ "Content-Length": 1, "X-Id": "7" });
        throw new ErrorConflict();
      }
    }
    const { headers } = await (await serve([Root])).http.get("/").expect(409, { code: 409, message: "Conflict" });
    expect(headers).to.include({ "x-id": "7" }).and.not.to.have.property("content-disposition");
  });

  it("falls back to a plain 500 if the error itself cannot be sent", async () => {
    const { http, errors } = await serve([throwing(new ErrorConflict("Taken", { id: 1n }))]);
    await http.get("/").expect(500, INTERNAL);
    expect(errors).to.have.length(1);
    expect(errors[0]).to.include("BigInt");
  });

  it("is logged with method, path, stack and cause, in which no text can forge a line", async () => {
    const cause = Object.assign(new Error("root"), { password: "hunter2" });
    const { http, errors } = await serve([throwing(new Error("bad\nGET /forged \u001b[31m\r", { cause }))]);
    await http.get("/?token=hunter2");
    expect(errors[0]).to.match(
      /^GET \/ failed with 500: Error: bad\n {2}GET \/forged \\u001b\[31m\\u000d\n +at .*errors.spec.ts/,
    );
    expect(errors[0]).to.include("Caused by: Error: root").and.not.to.include("hunter2");
  });

  it("is logged to the console by default", async () => {
    const { error } = console;
    const lines = [];
    console.error = (line) => lines.push(line);
    afterTest(() => (console.error = error));
    const { http } = await serve([throwing(new Error("boom"))], { logger: undefined });
    await http.get("/").expect(500, INTERNAL);
    expect(lines).to.have.length(1);
    expect(lines[0]).to.include("GET / failed with 500: Error: boom");
  });

  it("is sent even if the logger throws, or is off", async () => {
    // Node's own listener would print the warning among the test results.
    const printers = process.listeners("warning");
    process.removeAllListeners("warning");
    afterTest(() => printers.forEach((printer) => process.on("warning", printer)));
    const warned = new Promise((resolve) => process.once("warning", resolve));
    const broken = {
      warn() {},
      error() {
        throw "disk full";
      },
    };
    for (const logger of [broken, false])
      await (await serve([throwing(1)], { logger })).http.get("/").expect(500, INTERNAL);
    expect((await warned).message).to.include("disk full");
  });
});

describe("an error that is hard to answer", () => {
  it("wins over a pipe that has sent nothing yet", async () => {
    @ErrorHandler()
    class Slow {
      async test() {
        await turns();
      }
    }
    @Route("/")
    class Root {
      get(res) {
        Readable.from(["piped"]).pipe(res);
        throw new ErrorConflict();
      }
    }
    await (
      await serve([Root], { errorHandlers: [Slow] })
    ).http
      .get("/")
      .expect(409, { code: 409, message: "Conflict" });
  });

  it("is logged even if its message is no text", async () => {
    const { http, errors } = await serve([throwing(errorWith({ message: { toString: 1 } }))]);
    await http.get("/").expect(500, INTERNAL);
    expect(errors.join()).to.include("{ toString: 1 }");
  });

  it("is a 500 if reading it throws", async () => {
    const error = Object.defineProperty(new Error(), "status", { get: () => JSON.parse("{") });
    await (await serve([throwing(error)])).http.get("/").expect(500, INTERNAL);
  });

  it("drops the connection if its handler fails half-way, or nothing can be written", async () => {
    @ErrorHandler()
    class Half {
      test(error, res) {
        res.write("half");
        throw error;
      }
    }
    const broken = (req, res, next) => ((res.end = () => JSON.parse("{")), next());
    for (const options of [{ errorHandlers: [Half] }, { middleware: [broken] }]) {
      const { url, errors } = await serve([throwing(new ErrorConflict())], options);
      expect((await rejectionOf(send(url, {}))).code).to.equal("ECONNRESET");
      expect(errors).to.have.length(1);
    }
  });
});

describe("an error after the headers", () => {
  it("is logged, and drops an unfinished connection but not a finished one", async () => {
    @Route("/:how")
    class Late {
      async get(how, res, next) {
        res[how]("part");
        await turns();
        next(new Error("first"));
        throw new Error("second");
      }
    }
    const { url, errors } = await serve([Late]);
    expect((await rejectionOf(send(url, { path: "/write" }))).code).to.equal("ECONNRESET");
    expect((await send(url, { path: "/end" })).text).to.equal("part");
    await until(() => errors.length === 4);
    expect(errors.map((line) => /Error: (\w+)/.exec(line)[1])).to.eql(["first", "second", "first", "second"]);
  });

  it("from a route that has called next() does not touch the next route's answer", async () => {
    @Route("/a")
    class First {
      get(next) {
        next();
        throw new Error("late");
      }
    }
    @Route("/:x")
    class Second {
      async get() {
        return turns().then(() => "second");
      }
    }
    const { http, errors } = await serve([First, Second]);
    await http.get("/a").expect(200, "second");
    expect(errors[0]).to.include("late");
  });
});

describe("error handlers", () => {
  it("see errors of routes and of all middleware, and 404 and 405", async () => {
    @ErrorHandler()
    class All {
      test(error, req) {
        return { seen: error.message, baseUrl: req.baseUrl, params: req.params };
      }
    }
    @Route("/route")
    class Root {
      get(next) {
        setImmediate(next, new Error("route"));
      }
    }
    const failAt = (name) => (req, res, next) => next(req.path === `/${name}` && new Error(name));
    const { http } = await serve([Root], {
      errorHandlers: [All],
      middleware: [failAt("option")],
      before: (app) => app.use(failAt("before")),
      after: (app) => app.use(failAt("after")),
    });
    const answer = (seen) => ({ seen, baseUrl: "", params: {} });
    for (const name of ["route", "option", "before", "after"]) await http.get(`/${name}`).expect(500, answer(name));
    await http.get("/nothing").expect(404, answer("Not Found"));
    await http.post("/route").expect(405, answer("Method Not Allowed")).expect("Allow", /GET/);
  });

  it("with a class go first, nearest first, and the rest in the order declared", async () => {
    const tried = [];
    const handler = (name, only) => {
      @ErrorHandler(only)
      class Handler {
        test() {
          tried.push(name);
          return name.length % 2 ? false : undefined;
        }
      }
      return Handler;
    };
    const errorHandlers = [
      handler("any 1"),
      handler("Error", Error),
      handler("Range", RangeError),
      handler("any 2"),
      handler("Http", HttpError),
      handler("NotFound", ErrorNotFound),
    ];
    await (await serve([], { errorHandlers })).http.get("/").expect(404);
    expect(tried).to.eql(["NotFound", "Http", "Error", "any 1", "any 2"]);
  });

  const passed = { by: "fallback", message: "original" };
  const replaced = { by: "conflicts", message: "replaced" };
  const outcomes = {
    "begins a reply": [(res) => void res.status(400).send({ own: true }), 400, { own: true }],
    "replies without a status, which is then the error's": [(res) => res.json({ own: true }), 422, { own: true }],
    throws: [
      () => {
        throw new ErrorConflict("replaced");
      },
      409,
      replaced,
    ],
    "returns an error": [async () => new ErrorConflict("replaced"), 409, replaced],
    "calls next with an error": [(res, next) => next(new ErrorConflict("replaced")), 409, replaced],
    "calls next": [(res, next) => next(), 422, passed],
    "sets a status and returns nothing": [(res) => void res.status(400).type("html"), 422, passed],
    "returns true": [() => true, 422, { code: 422, message: "original" }],
    "returns a value": [async () => ({ own: true }), 422, { own: true }],
    "sets a status and returns a value": [(res) => res.status(200) && { own: true }, 200, { own: true }],
    "sets a status and returns res": [(res) => res.status(410), 410, ""],
    "returns a stream": [(res) => res.type("text") && Readable.from(["a", "b"]), 422, "ab"],
    "returns what cannot be sent": [
      () => 1n,
      500,
      { by: "fallback", message: "Do not know how to serialize a BigInt" },
    ],
    "sends a file that is missing": [
      (res) => res.sendFile("/no/such/page.html"),
      404,
      { code: 404, message: "Not Found" },
    ],
  };
  for (const [name, [act, status, body]] of Object.entries(outcomes)) {
    it(`answers ${status} if test ${name}`, async () => {
      @ErrorHandler()
      class First {
        test(error, res, next) {
          return act(res, next);
        }
      }
      @ErrorHandler()
      class Fallback {
        test({ message }) {
          return { by: "fallback", message };
        }
      }
      @ErrorHandler(ErrorConflict)
      class Conflicts {
        test({ message }) {
          return { by: "conflicts", message };
        }
      }
      const { http } = await serve([throwing(new ErrorValidation("original"))], {
        errorHandlers: [First, Fallback, Conflicts],
      });
      await http.get("/").expect(status, body);
    });
  }

  it("reuse the request's injectors, and are skipped if their own fail or need another route's parameter", async () => {
    const ran = [];
    @Injector("user")
    class User {
      inject() {
        ran.push("user");
        throw new ErrorUnauthorized();
      }
    }
    @Injector("id")
    class Id {
      inject() {
        return ran.push("id");
      }
    }
    @Injector("lazy")
    class Lazy {
      async inject(id, rawBody) {
        return `lazy ${id} ${rawBody}`;
      }
    }
    @ErrorHandler()
    class NeedsUser {
      test(error, user) {
        return "user";
      }
    }
    @ErrorHandler()
    class NeedsBody {
      test(error, body) {
        return "body";
      }
    }
    @ErrorHandler()
    class NeedsSlug {
      test(error, slug) {
        return "slug";
      }
    }
    @ErrorHandler()
    class Works {
      test(error, lazy) {
        return lazy;
      }
    }
    @Route("/")
    class Root {
      post(id, user) {}
    }
    @Route("/:slug")
    class Other {
      get() {}
    }
    const { http } = await serve([Root, Other], {
      injectors: [User, Id, Lazy],
      errorHandlers: [NeedsUser, NeedsBody, NeedsSlug, Works],
    });
    await http.post("/").type("json").send("{").expect(401, "lazy 1 {");
    expect(ran).to.eql(["id", "user"]);
  });

  it("come before Express error middleware added after ready(), which comes before the default", async () => {
    @ErrorHandler(RangeError)
    class Ranges {
      test() {
        return "handler";
      }
    }
    @Route("/:name")
    class Root {
      get(name) {
        throw new globalThis[name](name);
      }
    }
    const after = (app) => {
      app.use((error, req, res, next) =>
        error instanceof TypeError ? next(new ErrorConflict()) : res.send(`express ${error.message}`),
      );
      app.get("/late/range", () => {
        throw new RangeError();
      });
    };
    const { http, errors } = await serve([Root], { errorHandlers: [Ranges], after });
    await http.get("/RangeError").expect(500, "handler");
    await http.get("/late/range").expect(500, "handler");
    await http.get("/Error").expect(500, "express Error");
    await http.get("/a/b").expect(404, "express Not Found");
    await http.get("/TypeError").expect(409);
    expect(errors).to.have.length(3);
  });

  it("that fail leave both errors in one log entry", async () => {
    @ErrorHandler()
    class Broken {
      test() {
        throw new Error("in the handler");
      }
    }
    const { http, errors } = await serve([throwing(new Error("in the route"))], { errorHandlers: [Broken] });
    await http.get("/").expect(500, INTERNAL);
    expect(errors).to.have.length(1);
    expect(errors[0]).to.include("in the handler").and.to.include("in the route");
  });
});

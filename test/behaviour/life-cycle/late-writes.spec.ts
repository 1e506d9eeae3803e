import { expect } from "chai";
import session from "express-session";
import { ErrorConflict, ErrorHandler, Injector, MethodDecorator, Route, sse } from "fuse-http";
import { readFile } from "node:fs/promises";
import { AsyncResource } from "node:async_hooks";
import { PassThrough, pipeline, Readable } from "node:stream";
import { runInNewContext } from "node:vm";
import { afterTest } from "../../support/hooks";
import { returning } from "../../support/routes";
import { serve } from "../../support/serve";
import { gate, nextTurn, turns, until } from "../../support/time";
import { serveWithTransaction } from "../../support/transaction";
import { send } from "../../support/wire";
import { deferring, WRAPPERS } from "../../support/wrappers";

const WRITES = {
  redirect: (res) => res.redirect("/"),
  json: (res) => res.status(500).set("X-Late", "1").json("late"),
  end: (res) => ((res.statusCode = 500), res.end("late")),
  write: (res) => res.write("late"),
  writeHead: (res) => res.writeHead(500, { "X-Late": "1" }).end(),
  cookie: (res) => res.cookie("late", "1"),
  "sendFile with a callback that throws": (res) => res.sendFile(__filename, (error) => JSON.parse(error)),
  pipeline: (res) => {
    const source = Readable.from(["late"]);
    try {
      pipeline(source, res, () => {});
    } catch (error) {
      // Node 24 itself refuses a response that has closed, before any of its methods is called.
      expect([error.code, res.closed]).to.eql(["ERR_STREAM_UNABLE_TO_PIPE", true]);
      source.pipe(res);
    }
  },
};

function expectUntouched({ status, text, headers }, expected = [200, '{"on":"time"}']) {
  expect([status, text]).to.eql(expected);
  expect(JSON.stringify(headers)).not.to.match(/late=|x-late|location/);
}

describe("a write after the reply is settled", () => {
  for (const [name, write] of Object.entries(WRITES)) {
    it(`is ignored and logged once: res.${name}`, async () => {
      for (const middleware of Object.values(WRAPPERS)) {
        const late = (res) => (setImmediate(() => write(res)), { on: "time" });
        const { url, errors } = await serve([returning(late)], { middleware: middleware() });
        expectUntouched(await send(url, {}));
        await until(() => errors.length > 0);
        expect(errors).to.have.length(1);
        expect(errors[0]).to.match(/^GET \/ ignored a late write: Error: WithRes.get called res\./);
      }
    });

    it(`does not get in during the commit: res.${name}`, async () => {
      let response;
      @Route("/")
      class Root {
        get(tx, res) {
          response = res;
          return { on: "time" };
        }
      }
      // It outlasts a write that has to open a file first.
      const commit = () =>
        nextTurn()
          .then(() => write(response))
          .then(() => readFile(__filename))
          .then(() => turns());
      const { url, events, closed } = await serveWithTransaction([Root], { commit: () => commit().then(() => {}) });
      expectUntouched(await send(url, {}));
      await closed();
      expect(events).to.eql(["commit", "close"]);
    });
  }

  it("leaves no trace during a commit whose injector may set headers", async () => {
    const writes = [
      (res) => res.attachment("late.csv").set("X-Late", "1").status(202).send("late"),
      (res) => res.status(500),
      (res) => (res.statusCode = 500),
    ];
    for (const write of writes) {
      @Injector("tx")
      class Tx {
        inject(req) {}
        async onSuccess() {
          await nextTurn();
          write(response);
        }
      }
      let response;
      @Route("/")
      class Root {
        get(tx, res) {
          response = res;
          return { on: "time" };
        }
      }
      const answer = await send((await serve([Root], { injectors: [Tx] })).url, {});
      expectUntouched(answer);
      expect(answer.headers["content-type"]).to.include("json");
    }
  });

  it("is ignored from middleware too, during the commit", async () => {
    let response;
    @Route("/")
    class Root {
      get(tx) {
        return { on: "time" };
      }
    }
    const middleware = [(req, res, next) => ((response = res), next())];
    const commit = () => nextTurn().then(() => void response.sendStatus(503));
    const { url, errors } = await serveWithTransaction([Root], { middleware, commit });
    expectUntouched(await send(url, {}));
    expect(errors.join()).to.include("Middleware called res.sendStatus");
  });

  it("is harmless from express-session's callback, in a handler, a guard and an error handler", async () => {
    const signOut = (req, res) => req.session.destroy(() => res.redirect("/"));
    const Guard = MethodDecorator(
      class SignOut {
        init(req, res) {
          signOut(req, res);
          return false;
        }
      },
    );
    @ErrorHandler(ErrorConflict)
    class Errors {
      test(error, req, res) {
        signOut(req, res);
      }
    }
    @Route("/")
    class Root {
      get(req, res) {
        return signOut(req, res);
      }
      @Guard() put() {}
      post() {
        throw new ErrorConflict();
      }
    }
    const middleware = [session({ secret: "test", resave: false, saveUninitialized: false })];
    const { http, errors } = await serve([Root], { middleware, errorHandlers: [Errors] });
    await http.get("/").expect(200);
    await http.put("/").expect(403);
    await http.post("/").expect(409);
    await until(() => errors.length === 3);
    expect(errors.map((line) => /Error: (\S+)/.exec(line)[1])).to.eql(["Root.get", "SignOut.init", "Errors.test"]);
  });

  it("is harmless through req.res, and after the handler's own reply", async () => {
    @Route("/")
    class Root {
      get(req) {
        setImmediate(() => req.res.json("late"));
        return { on: "time" };
      }
      post(res) {
        res.json({ on: "time" });
        setImmediate(() => res.status(500).json("late"));
      }
    }
    for (const middleware of [[], [deferring("end")]]) {
      const { url, errors } = await serve([Root], { middleware });
      for (const method of ["GET", "POST"]) expectUntouched(await send(url, { method }));
      await until(() => errors.length === 2);
    }
  });

  it("does not get ahead of a slow error handler", async () => {
    const wrote = gate();
    @ErrorHandler()
    class Slow {
      async test() {
        await wrote;
        return { on: "time" };
      }
    }
    const late = (res) => (setImmediate(() => wrote.open([WRITES.json(res)])), new ErrorConflict());
    const { url } = await serve([returning(late)], { errorHandlers: [Slow] });
    expectUntouched(await send(url, {}), [409, '{"on":"time"}']);
  });

  it("does not get into a stream", async () => {
    const streaming = async function* (res) {
      yield "a";
      res.end("late");
      yield "b";
    };
    expectUntouched(await send((await serve([returning(streaming)])).url, {}), [200, "ab"]);
  });

  it("is named by the log of a timeout", async () => {
    const { http, errors } = await serve([returning((res) => {})], { timeout: 10 });
    await http.get("/").expect(503);
    expect(errors[0]).to.include("failed with 503 in WithRes.get, whose later writes are ignored");
  });
});

describe("a write that is not late", () => {
  it("may end the handler's own event stream", async () => {
    const events = new PassThrough({ objectMode: true });
    let response;
    const { url, errors } = await serve([returning((res) => ((response = res), sse(events)))]);
    const reply = await fetch(url);
    response.end(": bye\n\n");
    expect(await reply.text()).to.equal(": bye\n\n");
    expect(errors).to.eql([]);
  });

  it("may come from error middleware in a callback that has lost the async context", async () => {
    const elsewhere = new AsyncResource("pool");
    const after = (app) =>
      app.use((error, req, res, next) => setImmediate(() => elsewhere.runInAsyncScope(() => res.send("handled"))));
    await (await serve([returning((res) => new ErrorConflict())], { after })).http.get("/").expect(409, "handled");
  });

  it("may come from middleware that holds res.end back and then answers otherwise", async () => {
    const censor = (req, res, next) => {
      const { end } = res;
      res.end = () => setImmediate(() => ((res.end = end), res.status(451).json("no")));
      next();
    };
    for (const make of [() => ({}), (res) => ({}), (res) => res.json({})]) {
      await (await serve([returning(make)], { middleware: [censor] })).http.get("/").expect(451, '"no"');
    }
  });

  it("may set a header from onSuccess", async () => {
    @Injector("version")
    class Version {
      inject() {}
      async onSuccess() {
        await nextTurn();
        this.express.res.set("X-Version", "2");
      }
    }
    @Route("/")
    class Root {
      get(version, res) {
        return "ok";
      }
    }
    const { http, errors } = await serve([Root], { injectors: [Version] });
    await http.get("/").expect(200, "ok").expect("X-Version", "2");
    expect(errors).to.eql([]);
  });

  it("may come from middleware that sends the result its own way, later", async () => {
    const envelope = (req, res, next) => {
      res.json = (data) => void turns().then(() => res.status(203).type("json").send(JSON.stringify({ data })));
      next();
    };
    const { http, errors } = await serve([returning((res) => [1])], { middleware: [envelope] });
    await http.get("/").expect(203, { data: [1] });
    expect(errors).to.eql([]);
  });
});

describe("the process", () => {
  it("outlives a logger that rejects", async () => {
    const { emitWarning } = process;
    const warnings = [];
    process.emitWarning = (warning) => warnings.push(warning);
    afterTest(() => (process.emitWarning = emitWarning));
    const logger = { warn() {}, error: () => Promise.reject(new Error("the log server is down")) };
    await (await serve([returning(() => new Error())], { logger })).http.get("/").expect(500);
    expect(warnings.join()).to.include("the log server is down");
  });

  it("takes a returned error of another realm for an error, and logs its stack", async () => {
    const { http, errors } = await serve([returning(() => runInNewContext("new Error('missing')"))]);
    await http.get("/").expect(500);
    expect(errors[0]).to.match(/Error: missing\n +at /);
  });
});

import { expect } from "chai";
import express from "express";
import { ErrorUnauthorized, MethodDecorator, reply, Route, Use } from "fuse-http";
import { once } from "node:events";
import { createRequire } from "node:module";
import { runInNewContext } from "node:vm";
import { folderWith } from "../../support/folders";
import { listenWith, rejectionOf } from "../../support/serve";
import { gate, until } from "../../support/time";
import { serveWithTransaction } from "../../support/transaction";
import { openRequest, send } from "../../support/wire";
import { deferring, WRAPPERS } from "../../support/wrappers";

const STYLES = {
  init: (act) =>
    class Check {
      init(tx, req, res) {
        return act(res, req);
      }
    },
  allow: (act) =>
    class Check {
      allow(tx, req, res) {
        return act(res, req);
      }
    },
};

function guardedBy(cls, options) {
  const Guard = MethodDecorator(cls);
  @Route("/")
  class Root {
    @Guard() get(tx) {
      tx.push("handler");
      return "in";
    }
  }
  return serveWithTransaction([Root], options);
}

/** What a second installation of the package exports for replies and errors. */
function otherCopy() {
  const load = (name) => {
    const path = require.resolve(`../../../dist/${name}`);
    const loaded = require.cache[path];
    delete require.cache[path];
    const fresh = createRequire(__filename)(path);
    require.cache[path] = loaded;
    return fresh;
  };
  return { ...load("errors"), ...load("http/out/reply") };
}

/** Neither the handler nor the commit has run. */
async function expectRefused({ events, closed }) {
  await closed();
  expect(events).to.have.length(1);
  expect(events[0]).to.match(/^rollback/);
}

describe("allow", () => {
  it("passes with true, awaited", async () => {
    for (const act of [() => true, async () => true]) {
      await (await guardedBy(STYLES.allow(act))).http.get("/").expect(200, "in");
    }
  });

  for (const verdict of [undefined, null, false, 0, "", 1, "true", {}, [true]]) {
    it(`refuses with ${JSON.stringify(verdict)}, and logs a truthy value once`, async () => {
      const { http, errors, events, closed } = await guardedBy(STYLES.allow(async () => verdict));
      for (let count = 0; count < 2; count++) await http.get("/").expect(403, { code: 403, message: "Forbidden" });
      await closed(2);
      expect(events).to.eql(Array(2).fill("rollback: Forbidden"));
      expect(errors).to.have.length(verdict ? 1 : 0);
      if (verdict) expect(errors[0]).to.include("Check.allow returned a truthy");
    });
  }

  it("answers a thrown or returned error as init does", async () => {
    for (const [act, status] of [
      [() => new ErrorUnauthorized(), 401],
      [() => Promise.reject({ message: "No" }), 403],
      [() => Promise.reject(new Error("secret")), 500],
    ]) {
      await (await guardedBy(STYLES.allow(act))).http.get("/").expect(status);
    }
  });

  it("sends a Response of any status", async () => {
    const served = await guardedBy(STYLES.allow(() => new Response("teaser")));
    await served.http.get("/").expect(200, "teaser");
    await expectRefused(served);
  });

  it("cannot reach next from outside its class", async () => {
    const pass = ({ next }) => next();
    const served = await guardedBy(
      class {
        allow(tx) {
          pass(this.express);
          return true;
        }
      },
    );
    await served.http.get("/").expect(500);
    await expectRefused(served);
  });
});

for (const [style, guard] of Object.entries(STYLES)) {
  describe(`a guard with ${style} that returns true`, () => {
    for (const [name, middleware] of Object.entries(WRAPPERS)) {
      it(`has refused by replying, behind ${name}`, async () => {
        const served = await guardedBy(
          guard((res) => (res.status(403).json({ no: 1 }), true)),
          { middleware: middleware() },
        );
        await served.http.get("/").expect(403, { no: 1 });
        await expectRefused(served);
      });
    }

    for (const [name, ...args] of [["redirect", "/login"], ["sendStatus", 302], ["jsonp", 1], ["end"]]) {
      it(`has refused by a res.${name} that middleware defers`, async () => {
        const act = (res) => (res.status(302)[name](...args), true);
        const served = await guardedBy(guard(act), { before: (app) => app.use(deferring(name)) });
        await served.http.get("/").expect(302);
        await expectRefused(served);
      });
    }

    it("has refused by replying through a deferring wrapper that it has just added", async () => {
      const act = (res, req) => (deferring("json")(req, res, () => {}), res.status(403).json("no"), true);
      const served = await guardedBy(guard(act));
      await served.http.get("/").expect(403, '"no"');
      await expectRefused(served);
    });

    it("has refused by res.render, although an app in a Router has changed the prototype", async () => {
      const views = folderWith({ "no.ejs": "Keep out" });
      const other = express().set("views", views).set("view engine", "ejs");
      const served = await guardedBy(
        guard((res) => (res.status(403).render("no"), true)),
        { before: (app) => app.use(express.Router().use(other)) },
      );
      await served.http.get("/").expect(403, "Keep out");
      await expectRefused(served);
    });

    it("has refused by a file, even one that turns out to be missing", async () => {
      const act = (res) => new Promise((resolve) => res.sendFile("/no/such/file", () => resolve(true)));
      const served = await guardedBy(guard(act), { timeout: 100 });
      await served.http.get("/").expect(503);
      await expectRefused(served);
    });

    const cuts = {
      "res.destroy()": (res) => res.destroy(),
      "req.destroy()": (res, req) => req.destroy(),
      "req.socket.destroy()": (res, req) => req.socket.destroy(),
      "req.socket.end()": (res, req) => req.socket.end(),
      "req.socket.resetAndDestroy()": (res, req) => req.socket.resetAndDestroy(),
    };
    for (const [name, cut] of Object.entries(cuts)) {
      it(`has refused by ${name}`, async () => {
        const cutAndAllow = async (res, req) => {
          const { socket } = req;
          cut(res, req);
          await until(() => socket.closed);
          return true;
        };
        const served = await guardedBy(guard(cutAndAllow));
        expect((await rejectionOf(send(served.url, {}))).code).to.equal("ECONNRESET");
        await expectRefused(served);
      });

      it(`has refused by ${name}, even if the client had left first`, async () => {
        await expectRefused(await leaveDuring(guard, cut));
      });
    }

    it("has passed if the client has merely left", async () => {
      const { events, closed } = await leaveDuring(guard, () => {});
      await closed();
      expect(events).to.eql(["handler", "commit", "close"]);
    });
  });

  describe(`a guard with ${style}`, () => {
    const refusals = {
      "a redirect": [() => Response.redirect("http://localhost/login"), 302, "location", "http://localhost/login"],
      "a Response with an error status": [
        () => Response.json({}, { status: 401, headers: { "X-A": "1" } }),
        401,
        "x-a",
        "1",
      ],
      "reply()": [async () => reply("later", { status: 429, headers: { "Retry-After": 3 } }), 429, "retry-after", "3"],
      "reply() with a success": [() => reply("cached", { headers: { Age: 1 } }), 200, "age", "1"],
      "another copy's reply()": [() => otherCopy().reply("", { status: 401, headers: { Age: 1 } }), 401, "age", "1"],
      "another copy's error": [
        () => new (otherCopy().ErrorConflict)("", undefined, { headers: { Age: 1 } }),
        409,
        "age",
        "1",
      ],
      "Response.error()": [() => Response.error(), 500],
      "an error of another realm": [() => runInNewContext("new Error('missing')"), 500],
    };
    for (const [name, [act, status, ...header]] of Object.entries(refusals)) {
      it(`refuses by returning ${name}`, async () => {
        const served = await guardedBy(guard(act));
        const { headers } = await served.http.get("/").expect(status);
        expect(headers[header[0]]).to.equal(header[1]);
        await expectRefused(served);
      });
    }

    it("never sends a fetched Response, and logs it once", async () => {
      const upstream = await listenWith((req, res) => res.writeHead(401).end("upstream's secret"));
      const { http, errors } = await guardedBy(guard(() => fetch(upstream)));
      const answer = style === "init" ? [200, "in"] : [403, { code: 403, message: "Forbidden" }];
      for (let count = 0; count < 2; count++) await http.get("/").expect(...answer);
      expect(errors).to.have.length(1);
      expect(errors[0]).to.include(`Check.${style} returned a fetched Response`);
    });
  });
}

async function leaveDuring(guard, act) {
  const started = gate();
  const served = await guardedBy(
    guard(async (res, req) => {
      started.open();
      await once(res, "close");
      act(res, req);
      return true;
    }),
  );
  const socket = await openRequest(served.url, "/");
  await started;
  socket.destroy();
  return served;
}

describe("init", () => {
  it("passes by returning a Response of its own below 300", async () => {
    await (await guardedBy(STYLES.init(() => new Response("fine")))).http.get("/").expect(200, "in");
  });

  it("does not pass by next() after cutting the connection", async () => {
    const served = await guardedBy(
      class {
        init(tx, req, next) {
          setImmediate(() => (req.socket.destroy(), next()));
        }
      },
    );
    await rejectionOf(send(served.url, {}));
    await expectRefused(served);
  });
});

describe("@Use middleware that replies and then calls next()", () => {
  it("has refused, although earlier middleware defers the reply", async () => {
    const handled = [];
    @Route("/")
    class Root {
      @Use(deferring("json"), (req, res, next) => (res.status(401).json({}), next(), handled.push("middleware")))
      get() {
        handled.push("handler");
      }
    }
    await (await serveWithTransaction([Root])).http.get("/").expect(401, {});
    await until(() => handled.length > 0);
    expect(handled).to.eql(["middleware"]);
  });
});

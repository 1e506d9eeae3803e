// Instrumentations patch modules as they load, so this file needs a process of its own for each set of them.
import { SpanStatusCode, trace } from "@opentelemetry/api";
import { ExpressInstrumentation } from "@opentelemetry/instrumentation-express";
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";

const hasExpress = process.env.INSTRUMENT === "express";
const instrumentations = [
  new HttpInstrumentation({ disableOutgoingRequestInstrumentation: true }),
  ...(hasExpress ? [new ExpressInstrumentation()] : []),
];

import { expect } from "chai";
import express from "express";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { ErrorHandler, ErrorNotFound, Injector, Interceptor, MethodDecorator, Route, sse } from "../..";
import { afterTest } from "../support/hooks";
import { ROOT } from "../support/programs";
import { create, listenWith, serve } from "../support/serve";
import { gate, nextTurn, until } from "../support/time";
import { connect, refusalOf } from "../support/websockets";
import { registerSdk } from "./opentelemetry-sdk";

/** Starts a span in the active context, as a database's instrumentation does. */
async function query(name) {
  const span = trace.getTracer("database").startSpan(name);
  await nextTurn();
  span.end();
}

@Route("/orders/:id")
class Orders {
  get(id) {
    if (id === "missing") throw new ErrorNotFound();
    if (id === "broken") throw new Error("boom");
    return id;
  }
}

describe(`OpenTelemetry, ${hasExpress ? "with" : "without"} the Express instrumentation`, () => {
  let sdk;
  const register = (...processors) => (sdk = registerSdk(instrumentations, ...processors));
  const statusOf = (name) => sdk.spans().find((span) => span.name === name).status.code;

  async function expectRoute(request, route) {
    const { name, attributes } = await sdk.traced(request);
    expect([name, attributes["http.route"]]).to.eql([route ? `GET ${route}` : "GET", route]);
  }

  it("works with an SDK that is registered after the server has started", async () => {
    const { http } = await serve([Orders]);
    await http.get("/orders/7").expect(200);
    register();
    expect(sdk.tree(await sdk.traced(http.get("/orders/7")))).to.equal("GET /orders/:id\n└─ handler Orders.get");
  });

  it("survives a span processor that throws", async () => {
    @Route("/")
    class Home {
      async get() {}
    }
    const { emitWarning } = process;
    afterTest(() => (process.emitWarning = emitWarning));
    const warned = new Promise((resolve) => (process.emitWarning = resolve));
    register({ onStart() {}, onEnd: ({ name }) => expect(name).not.to.include("handler") });
    await (await serve([Home])).http.get("/").expect(204);
    expect(await warned).to.include("A span could not be ended");
  });

  describe("a run", () => {
    @Injector("tx")
    class Tx {
      inject() {}
      onSuccess() {}
    }
    const save = (_tx) => query("insert");
    const lines = ["run save", "├─ inject tx", "├─ insert", "└─ commit tx"];
    beforeEach(() => register());

    it("starts a trace of its own outside a request, and is marked if it fails", async () => {
      const run = await (await serve([], { injectors: [Tx] })).server.resolve("run");
      await run(save);
      expect(sdk.tree(sdk.spans().find((span) => !span.parentSpanContext))).to.equal(lines.join("\n"));
      const broken = () => new Error("boom");
      await run(broken).catch(() => {});
      expect([statusOf("run save"), statusOf("run broken")]).to.eql([SpanStatusCode.UNSET, SpanStatusCode.ERROR]);
    });

    it("has its span under the handler that starts it", async () => {
      @Route("/")
      class Home {
        get(run) {
          return run(save);
        }
      }
      const { http } = await serve([Home], { injectors: [Tx] });
      expect(sdk.tree(await sdk.traced(http.get("/"))).split("\n")).to.eql([
        "GET /",
        "└─ handler Home.get",
        `   └─ ${lines[0]}`,
        ...lines.slice(1).map((line) => `      ${line}`),
      ]);
    });
  });

  describe("the name of the server's span", () => {
    beforeEach(() => register());

    it("is the pattern, with the prefix, also behind middleware", async () => {
      @Route(["/", /^\/v1\/old$/])
      class Home {
        get() {}
      }
      const before = (app) => app.use((req, res, next) => next());
      const { http } = await serve([Orders], { prefix: "/v1", before });
      await expectRoute(http.get("/v1/orders/7").expect(200), "/v1/orders/:id");
      await expectRoute(http.get("/v1/orders/missing").expect(404), "/v1/orders/:id");
      await expectRoute(http.get("/v1/nothing").expect(404), undefined);
      const plain = await serve([Home]);
      await expectRoute(plain.http.get("/").expect(204), "/");
      await expectRoute(plain.http.get("/v1/old").expect(204), "/^\\/v1\\/old$/");
    });

    it("has the prefixes of groups, and is bare where no route serves the method", async () => {
      const Team = Route.group("/teams/:team").group("/admin");
      @Team(["/members{/:id}", /^\/old$/])
      class Members {
        get() {}
      }
      const { http } = await serve([Members], { prefix: "/v1" });
      await expectRoute(http.get("/v1/teams/a/admin/members/7").expect(204), "/v1/teams/:team/admin/members{/:id}");
      await expectRoute(http.get("/v1/teams/a/admin/old").expect(204), "/v1/teams/:team/admin /^\\/old$/");
      expect((await sdk.traced(http.put("/v1/teams/a/admin/members").expect(405))).name).to.equal("PUT");
    });

    it("is right for a server that is mounted in another, whichever of them answers", async () => {
      @Route("/shops/:shop/hours")
      class Hours {
        get() {}
      }
      const before = (app) => app.use("/shops/:shop", create([Orders]).server.app);
      const { http } = await serve([Hours], { before });
      await expectRoute(http.get("/shops/north/hours").expect(204), "/shops/:shop/hours");
      await expectRoute(http.get("/shops/north/orders/broken").expect(500), "/shops/:shop/orders/:id");
      expect(sdk.exceptions()).to.eql([["GET /shops/:shop/orders/:id", "boom"]]);
    });

    it("outlasts middleware and error middleware that were added after ready()", async () => {
      @Route("/logged")
      class Logged {
        get(res, next) {
          res.end();
          next();
        }
      }
      const after = (app) => app.use((req, res, next) => next()).use((error, req, res, next) => res.status(502).end());
      const { http } = await serve([Orders, Logged], { after });
      await expectRoute(http.get("/orders/broken").expect(502), "/orders/:id");
      expect(sdk.exceptions()).to.eql([["GET /orders/:id", "boom"]]);
      await expectRoute(http.get("/logged").expect(200), "/logged");
    });

    it("is that of the route which kept the request", async () => {
      @Route(["/orders/new", "/passed"])
      class Passing {
        get(next) {
          next();
        }
      }
      const { http } = await serve([Orders, Passing]);
      expect(sdk.tree(await sdk.traced(http.get("/orders/new").expect(200)))).to.equal(
        "GET /orders/:id\n├─ handler Passing.get\n└─ handler Orders.get",
      );
      await expectRoute(http.get("/passed").expect(404), undefined);
    });

    it("has the host's part in front, without the values of its parameters", async () => {
      for (const [mount, path, route] of [
        ["/api", "/api", "/api"],
        ["/shops/:shop", "/shops/north%20end", "/shops/:shop"],
        ["/", "", ""],
      ]) {
        const http = supertest(await listenWith(express().use(mount, create([Orders]).server.app)));
        await expectRoute(http.get(`${path}/orders/7`).expect(200), `${route}/orders/:id`);
        await expectRoute(http.get(`${path}/orders/broken`).expect(500), `${route}/orders/:id`);
      }
    });
  });

  describe("child spans", () => {
    beforeEach(() => register());

    it("make the trace that the manual shows", async () => {
      @Injector("user")
      class User {
        async inject() {
          await query("SELECT users");
          return {};
        }
      }
      @Injector("tx")
      class Transaction {
        inject() {
          return query("BEGIN");
        }
        onSuccess() {
          return query("COMMIT");
        }
      }
      const SignedIn = MethodDecorator(
        class SignedIn {
          allow(user) {
            return user !== undefined;
          }
        },
      );
      const Audited = Interceptor(
        class Audited {
          async around(proceed) {
            const result = await proceed();
            await query("INSERT audit");
            return result;
          }
        },
      );
      @Route("/orders/:id")
      class Orders {
        @SignedIn()
        @Audited()
        async put(tx, body) {
          await query("UPDATE orders");
        }
      }
      const { http } = await serve([Orders], { prefix: "/v1", injectors: [User, Transaction] });
      const shown = /```text\n(.*?)\n```/s.exec(readFileSync(join(ROOT, "docs/observability.md"), "utf8"))[1];
      expect(sdk.tree(await sdk.traced(http.put("/v1/orders/7").send({}).expect(204)))).to.equal(shown);
    });

    it("hold a lazy query, which runs once, and a generator's, but not what follows a guard's next", async () => {
      const Passing = MethodDecorator(
        class Passing {
          init(next) {
            setImmediate(next);
          }
        },
      );
      @Injector("row")
      class Row {
        inject() {
          return { then: (resolve) => query("lazy").then(resolve) };
        }
      }
      @Route("/")
      class Export {
        @Passing()
        async *get(row) {
          yield "head";
          await query("page");
        }
      }
      const { http } = await serve([Export], { injectors: [Row] });
      expect(sdk.tree(await sdk.traced(http.get("/").expect(200))).split("\n")).to.eql([
        "GET /",
        "├─ guard Passing",
        "├─ inject row",
        "│  └─ lazy",
        "└─ handler Export.get",
        "   └─ page",
      ]);
    });

    it("cover an error handler and its injectors", async () => {
      @Injector("locale")
      class Locale {
        inject() {}
      }
      @ErrorHandler()
      class Errors {
        async test(error, locale) {
          await query("INSERT incident");
          return "sorry";
        }
      }
      const { http } = await serve([Orders], { errorHandlers: [Errors], injectors: [Locale] });
      expect(sdk.tree(await sdk.traced(http.get("/orders/broken").expect(500, "sorry"))).split("\n")).to.eql([
        "GET /orders/:id",
        "├─ handler Orders.get",
        "├─ inject locale",
        "└─ recover Errors.test",
        "   └─ INSERT incident",
      ]);
    });

    it("keep an event stream's queries in its trace", async () => {
      async function* events() {
        yield { data: "first" };
        await query("poll");
      }
      @Route("/")
      class Feed {
        get() {
          return sse(events());
        }
      }
      const { http } = await serve([Feed]);
      expect(sdk.tree(await sdk.traced(http.get("/").expect(200)))).to.equal("GET /\n├─ handler Feed.get\n└─ poll");
    });

    it("stay with their own requests when those overlap", async () => {
      const together = gate();
      let count = 0;
      @Route("/:id")
      class Waiting {
        async post(id, body) {
          if (++count === 5) together.open();
          await together;
          await query(`/${id}`);
        }
      }
      const { http } = await serve([Waiting]);
      await Promise.all([1, 2, 3, 4, 5].map((id) => http.post(`/${id}`).send({}).expect(204)));
      const roots = () => sdk.spans().filter(({ name }) => name === "POST /:id");
      await until(() => roots().length === 5);
      for (const root of roots())
        expect(sdk.tree(root)).to.equal(`POST /:id\n└─ handler Waiting.post\n   └─ ${root.attributes["url.path"]}`);
    });
  });

  describe("a WebSocket", () => {
    beforeEach(() => register());

    @Route("/rooms/:id", { websocket: true })
    class Rooms {
      async get(socket) {
        socket.on("message", () => {
          throw new Error("deaf");
        });
        await query("SELECT history");
        socket.send("welcome");
      }
    }

    it("has a span until it closes, with the error of a listener", async () => {
      const { url } = await serve([Rooms]);
      const client = await connect(`${url}/rooms/7`);
      await client.next();
      expect(sdk.spans().map(({ name }) => name)).not.to.include("GET /rooms/:id");
      const root = await sdk.traced((client.send("hello"), client.closed));
      expect([root.name, root.attributes["http.response.status_code"]]).to.eql(["GET /rooms/:id", 101]);
      expect(sdk.exceptions()).to.eql([["GET /rooms/:id", "deaf"]]);
    });

    it("has its handler's span, and its name when it is refused", async () => {
      const { url } = await serve([Rooms]);
      const visit = connect(`${url}/rooms/7`).then(async (client) => (await client.next(), client.close()));
      expect(sdk.tree(await sdk.traced(visit))).to.equal("GET /rooms/:id\n└─ handler Rooms.get\n   └─ SELECT history");
      await expectRoute(refusalOf(`${url}/rooms/7`, { origin: "https://other.example" }), "/rooms/:id");
      expect(sdk.exceptions()).to.eql([]);
    });
  });

  describe("exceptions", () => {
    beforeEach(() => register());

    it("are recorded once for a 5xx, and not for a 4xx", async () => {
      const { http } = await serve([Orders]);
      const { events, status } = await sdk.traced(http.get("/orders/broken").expect(500));
      expect(sdk.exceptions()).to.eql([["GET /orders/:id", "boom"]]);
      expect(events[0].attributes["exception.stacktrace"]).to.include(__filename);
      expect([status.code, statusOf("handler Orders.get")]).to.eql([SpanStatusCode.ERROR, SpanStatusCode.ERROR]);

      await sdk.traced(http.get("/orders/missing").expect(404));
      expect(sdk.exceptions()).to.eql([]);
      expect(statusOf("handler Orders.get")).to.equal(SpanStatusCode.UNSET);
    });

    it("follow the status that an error handler sends, even if it goes on running", async () => {
      const finished = gate();
      @ErrorHandler()
      class Errors {
        async test(error, res, query) {
          res.status(Number(query.status)).end();
          await finished;
        }
      }
      const { http } = await serve([Orders], { errorHandlers: [Errors] });
      await sdk.traced(http.get("/orders/broken?status=503").expect(503));
      expect(sdk.exceptions()).to.eql([["GET /orders/:id", "boom"]]);
      await sdk.traced(http.get("/orders/broken?status=409").expect(409));
      finished.open();
      await until(() => sdk.spans().some(({ name }) => name === "recover Errors.test"));
      expect(sdk.exceptions()).to.eql([]);
    });

    it("include a timeout, a failed commit, a broken stream and a thrown string", async () => {
      @Injector("tx")
      class Transaction {
        inject() {}
        async onSuccess() {
          throw new Error("conflict");
        }
      }
      @Route("/", { timeout: 50 })
      class Faults {
        patch(signal) {
          return new Promise((resolve) => signal.addEventListener("abort", resolve));
        }
        post(tx) {}
        *get() {
          yield "half";
          throw new Error("lost");
        }
        delete() {
          throw "text";
        }
      }
      const { http } = await serve([Faults], { injectors: [Transaction] });
      for (const [method, message] of Object.entries({
        patch: "No reply within 50 ms",
        get: "lost",
        delete: "'text'",
        post: "conflict",
      })) {
        await sdk.traced(http[method]("/").catch(() => {}));
        expect(sdk.exceptions()).to.eql([[`${method.toUpperCase()} /`, message]]);
      }
      expect(statusOf("commit tx")).to.equal(SpanStatusCode.ERROR);
    });

    it("include a timeout whose error handler never answers", async () => {
      const finished = gate();
      @ErrorHandler()
      class Stuck {
        async test() {
          await finished;
        }
      }
      const { http } = await serve([Orders], { errorHandlers: [Stuck], timeout: 50 });
      await sdk.traced(http.get("/orders/broken").expect(503));
      finished.open();
      expect(sdk.exceptions()).to.eql([["GET /orders/:id", "boom"]]);
    });

    it("get a span of their own once the client has left", async () => {
      @Route("/")
      class Late {
        async get(signal) {
          client.abort();
          await new Promise((resolve) => signal.addEventListener("abort", resolve));
          throw new Error("late");
        }
      }
      const client = new AbortController();
      const { url } = await serve([Late]);
      const root = await sdk.traced(fetch(url, { signal: client.signal }).catch(() => {}));
      await until(() => sdk.exceptions().length > 0);
      expect(sdk.exceptions()).to.eql([["late failure", "late"]]);
      expect(sdk.tree(root)).to.equal("GET /\n├─ handler Late.get\n└─ late failure");
    });
  });
});

// Sentry patches Express as it loads, so this file needs a process of its own.
import * as Sentry from "@sentry/node";

const isTracing = process.env.INSTRUMENT === "tracing";
const events = [];
const spans = [];

/** Keeps what would have been sent. */
async function send([, items]) {
  for (const [{ type }, payload] of items) {
    if (type === "event") events.push(payload);
    if (type === "span") spans.push(...payload.items);
  }
  return {};
}

Sentry.init({
  dsn: "http://key@127.0.0.1:9/1",
  transport: () => ({ send, flush: async () => true }),
  tracesSampleRate: isTracing ? 1 : undefined,
  spotlight: false,
  // Dedupe would hide a second report, and the other two would take mocha's place.
  integrations: (all) => all.filter(({ name }) => !/Dedupe|OnUn/.test(name)),
});

import { expect } from "chai";
import express from "express";
import supertest from "supertest";
import { ErrorHandler, ErrorNotFound, Route } from "../..";
import { afterTest } from "../support/hooks";
import { create, listenWith, serve } from "../support/serve";
import { until } from "../support/time";
import { connect } from "../support/websockets";

@Route("/orders/:id")
class Orders {
  async get(id) {
    Sentry.setUser({ id });
    if (id === "missing") throw new ErrorNotFound();
    if (id === "upstream") throw Object.assign(new Error("The bank said 404"), { status: 404, response: {} });
    if (id === "broken") throw new Error("boom");
    return Sentry.startSpan({ name: "SELECT orders" }, () => id);
  }
}

/** What one request makes Sentry send. */
async function reportsOf(request) {
  events.length = spans.length = 0;
  await request;
  await Sentry.flush();
  return events.map(({ exception, transaction }) => [exception.values.at(-1).value, transaction]);
}

const named = (pattern, path) => `GET ${isTracing ? pattern : path}`;
const BOOM = ["boom", named("/orders/:id", "/orders/broken")];

describe(`Sentry, with tracing ${isTracing ? "on" : "off"}`, () => {
  for (const [app, before] of Object.entries({
    "a bare app": undefined,
    "an app with middleware": (app) => app.use((req, res, next) => next()),
  })) {
    it(`reports a 5xx once, with its request and user, and no 4xx, from ${app}`, async () => {
      const { http } = await serve([Orders], { before });
      expect(await reportsOf(http.get("/orders/broken").expect(500))).to.eql([BOOM]);
      expect(events[0].user.id).to.equal("broken");
      expect(events[0].request.url).to.match(/\/orders\/broken$/);
      expect(await reportsOf(http.get("/orders/missing").expect(404))).to.eql([]);
      expect(await reportsOf(http.get("/nothing").expect(404))).to.eql([]);
      expect(await reportsOf(http.get("/orders/7").expect(200))).to.eql([]);
    });
  }

  @ErrorHandler()
  class Errors {
    test(error, res, query) {
      res.status(Number(query.status)).json({});
    }
  }
  for (const [who, options] of Object.entries({
    "an @ErrorHandler": { errorHandlers: [Errors] },
    "error middleware": { after: (app) => app.use((error, req, res, next) => res.status(+req.query.status).end()) },
  })) {
    it(`goes by the status that ${who} sends`, async () => {
      const { http } = await serve([Orders], options);
      expect(await reportsOf(http.get("/orders/broken?status=502").expect(502))).to.eql([BOOM]);
      expect(await reportsOf(http.get("/orders/broken?status=409").expect(409))).to.eql([]);
      expect(await reportsOf(http.get("/orders/missing?status=500").expect(500))).to.have.length(1);
    });
  }

  it("reports once beside setupExpressErrorHandler", async () => {
    const { http } = await serve([Orders], { after: Sentry.setupExpressErrorHandler });
    expect(await reportsOf(http.get("/orders/broken").expect(500))).to.eql([BOOM]);
    expect(await reportsOf(http.get("/orders/missing").expect(404))).to.eql([]);
  });

  it("reports an HTTP client's error, whose 404 is not ours", async () => {
    const { http } = await serve([Orders]);
    expect(await reportsOf(http.get("/orders/upstream").expect(500))).to.eql([
      ["The bank said 404", named("/orders/:id", "/orders/upstream")],
    ]);
  });

  it("reports an error of middleware once, wherever that was added", async () => {
    const failing = (req, res, next) => next(new Error("early"));
    for (const options of [{ middleware: [failing] }, { before: (app) => app.use(failing) }]) {
      const { http } = await serve([Orders], options);
      expect(await reportsOf(http.get("/").expect(500))).to.eql([["early", "GET /"]]);
    }
  });

  it("reports a timeout and a broken stream", async () => {
    @Route("/", { timeout: 50 })
    class Faults {
      post(signal) {
        return new Promise((resolve) => signal.addEventListener("abort", resolve));
      }
      *get() {
        yield "half";
        throw new Error("lost");
      }
    }
    const { http } = await serve([Faults]);
    expect(await reportsOf(http.post("/").expect(503))).to.eql([["No reply within 50 ms", "POST /"]]);
    expect(await reportsOf(http.get("/").catch(() => {}))).to.eql([["lost", "GET /"]]);
  });

  it("names the route that kept the request, behind the host's part", async () => {
    @Route("/orders/broken")
    class Passing {
      get(next) {
        next();
      }
    }
    const http = supertest(await listenWith(express().use("/:shop", create([Orders, Passing]).server.app)));
    expect(await reportsOf(http.get("/north/orders/broken").expect(500))).to.eql([
      ["boom", named("/:shop/orders/:id", "/north/orders/broken")],
    ]);
  });

  it("reports a failure after a body, under a group's pattern", async () => {
    @(Route.group("/teams/:team")("/notes"))
    class Notes {
      post(body) {
        throw new Error(body.text);
      }
    }
    const { http } = await serve([Notes]);
    expect(await reportsOf(http.post("/teams/a/notes").send({ text: "full" }).expect(500))).to.eql([
      ["full", isTracing ? "POST /teams/:team/notes" : "POST /teams/a/notes"],
    ]);
  });

  it("reports the error of a WebSocket's listener, and keeps its user to it, from the first request on", async () => {
    @Route("/rooms/:id", { websocket: true })
    class Rooms {
      get(socket) {
        Sentry.setUser({ id: "ann" });
        socket.on("message", () => {
          throw new Error("deaf");
        });
      }
    }
    const client = await connect(`${(await serve([Rooms])).url}/rooms/7`);
    client.send("hello");
    expect(await reportsOf(client.closed)).to.eql([["deaf", named("/rooms/:id", "/rooms/7")]]);
    expect(events[0].user.id).to.equal("ann");
    expect(Sentry.getIsolationScope().getUser()?.id).to.equal(undefined);
  });

  it("leaves a handler its ten listeners before Node warns of a leak", async () => {
    const warnings = [];
    const onWarning = ({ name }) => warnings.push(name);
    process.on("warning", onWarning);
    afterTest(() => process.off("warning", onWarning));
    @Route("/")
    class Listening {
      get(res) {
        for (let count = 0; count < 10; count++) res.on("close", () => {});
        res.end();
      }
    }
    await (await serve([Listening])).http.get("/").expect(200);
    expect(warnings).to.eql([]);
  });

  if (isTracing) {
    it("names the trace after the pattern, and nests the handler's spans in the route's", async () => {
      const { url } = await serve([Orders]);
      await reportsOf(supertest(url).get("/orders/7").expect(200));
      const find = (name) => spans.find((span) => span.name === name);
      await until(async () => (await Sentry.flush()) && find("GET /orders/:id"));
      expect(find("/orders/:id").parent_span_id).to.equal(find("GET /orders/:id").span_id);
      expect(find("SELECT orders").parent_span_id).to.equal(find("/orders/:id").span_id);
    });
  }
});

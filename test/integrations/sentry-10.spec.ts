// Sentry patches Express as it loads, so this file needs a process of its own.
import * as Sentry from "sentry-10";

const isTracing = process.env.INSTRUMENT === "tracing";
const sent = [];

Sentry.init({
  dsn: "http://key@127.0.0.1:9/1",
  transport: () => ({ send: async ([, items]) => (sent.push(...items), {}), flush: async () => true }),
  tracesSampleRate: isTracing ? 1 : undefined,
  spotlight: false,
  // Dedupe would hide a second report, and the other two would take mocha's place.
  integrations: (all) => all.filter(({ name }) => !/Dedupe|OnUn/.test(name)),
});

import { expect } from "chai";
import express from "express";
import supertest from "supertest";
import { Route } from "../..";
import { create, listenWith, serve } from "../support/serve";
import { until } from "../support/time";

@Route("/orders/:id")
class Orders {
  async get(id, next) {
    if (id === "other") return next();
    throw new Error("boom");
  }
}

/** Expects a request's one error report, and its trace if there is one, to have this name. */
async function expectName(request, name, traceName = name) {
  sent.length = 0;
  await request.expect(500);
  const ofType = (wanted) => sent.filter(([{ type }]) => type === wanted).map(([, payload]) => payload);
  const traces = () => ofType("transaction").filter(({ contexts }) => contexts.trace.op === "http.server");
  await until(async () => (await Sentry.flush()) && ofType("event").length > 0 && (!isTracing || traces().length > 0));
  expect(ofType("event").map(({ transaction }) => transaction)).to.eql([name]);
  expect(traces().map(({ transaction }) => transaction)).to.eql(isTracing ? [traceName] : []);
  return traces()[0];
}

describe(`Sentry 10, with tracing ${isTracing ? "on" : "off"}`, () => {
  const after = Sentry.setupExpressErrorHandler;

  for (const [app, before] of Object.entries({
    "a bare app": undefined,
    "an app with middleware": (app) => app.use((req, res, next) => next()),
  })) {
    it(`names a request after its pattern, in ${app}`, async () => {
      const { http } = await serve([Orders], { before, after });
      const trace = await expectName(http.get("/orders/7"), "GET /orders/:id");
      if (isTracing) expect(trace.spans.map(({ description }) => description)).to.include("handler Orders.get");
    });
  }

  it("puts the host's part in front", async () => {
    const { server } = create([Orders]);
    await server.ready();
    after(server.app);
    const http = supertest(await listenWith(express().use("/:shop", server.app)));
    await expectName(http.get("/north/orders/7"), "GET /:shop/orders/:id");
  });

  it("does not name a request after a route that has passed it on", async () => {
    const failing = (req, res, next) => next(new Error("late"));
    const { http } = await serve([Orders], { after: (app) => after(app.use(failing)) });
    await expectName(http.get("/orders/other"), "GET /orders/other");
  });
});

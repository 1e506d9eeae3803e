// OpenTelemetry with metrics and no tracer. It patches node:http as it loads, so this file needs a process of its own.
import { context } from "@opentelemetry/api";
import { AsyncLocalStorageContextManager } from "@opentelemetry/context-async-hooks";
import { HttpInstrumentation } from "@opentelemetry/instrumentation-http";
import { MeterProvider, MetricReader } from "@opentelemetry/sdk-metrics";

const reader = new (class extends MetricReader {
  async onForceFlush() {}
  async onShutdown() {}
})();
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
new HttpInstrumentation().setMeterProvider(new MeterProvider({ readers: [reader] }));

import { expect } from "chai";
import { Route } from "../..";
import { serve } from "../support/serve";
import { until } from "../support/time";

async function durations() {
  const metrics = (await reader.collect()).resourceMetrics.scopeMetrics.flatMap(({ metrics }) => metrics);
  const { dataPoints = [] } =
    metrics.find(({ descriptor }) => descriptor.name === "http.server.request.duration") ?? {};
  return dataPoints.map(({ attributes }) => [attributes["http.response.status_code"], attributes["http.route"]]);
}

describe("OpenTelemetry, with metrics and no tracer", () => {
  it("counts requests by their route's pattern", async () => {
    @Route("/orders/:id")
    class Orders {
      get(id, run) {
        if (id === "broken") throw new Error("boom");
        return run(() => id);
      }
    }
    const { http } = await serve([Orders], { prefix: "/v1" });
    await http.get("/v1/orders/7").expect(200, "7");
    await http.get("/v1/orders/broken").expect(500);
    await http.get("/nothing").expect(404);
    await until(async () => (await durations()).length === 3);
    expect(await durations()).to.have.deep.members([
      [200, "/v1/orders/:id"],
      [500, "/v1/orders/:id"],
      [404, undefined],
    ]);
  });
});

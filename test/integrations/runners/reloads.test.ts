import { Server } from "fuse-http";
import { Health, Overload } from "fuse-http/plugins";
import request from "supertest";
import { expect, onTestFinished, test, vi } from "vitest";
import "./prices";

test("fuse-http/plugins uses the same copy of the framework", async () => {
  const server = new Server({ routes: [], injectors: [], plugins: [Health(), Overload()] });
  await request(server.app).get("/ready").expect(200);
  await request(server.app).get("/other").expect(404);
  await server.close();
});

test("a module that was loaded twice is named as such, and listing its classes helps", async () => {
  vi.resetModules();
  const { Prices, Rates } = await import("./prices");
  const { problems } = await new Server().ready().catch((error) => error);
  expect(problems.map(({ code }) => code).sort()).toEqual(["DUPLICATE_INJECTOR", "DUPLICATE_ROUTE"]);
  for (const problem of problems) expect(JSON.stringify(problem)).toMatch(/loaded twice.*vi\.resetModules/);

  const server = new Server({ routes: [Prices], injectors: [Rates] });
  onTestFinished(() => server.close());
  await request(server.app).get("/prices/EUR").expect(200, { price: 20 });
});

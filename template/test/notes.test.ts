import { Server } from "fuse-http";
import { test, type TestContext } from "node:test";
import request from "supertest";
import { options } from "../src/app";

/** A server of the test's own, with no notes and a known key. */
function client(t: TestContext) {
  const server = new Server({ ...options, provide: { ...options.provide, apiKey: "secret" } });
  t.after(() => server.close());
  return request(server.app);
}

test("saves a note", async (t) => {
  const http = client(t);
  await http.post("/notes").send({ title: "Buy milk" }).expect(201, { id: 1, title: "Buy milk" });
  await http.get("/notes/1").expect(200, { id: 1, title: "Buy milk" });
  await http.get("/notes").expect(200, [{ id: 1, title: "Buy milk" }]);
});

test("refuses a note without a title", async (t) => {
  await client(t).post("/notes").send({}).expect(422);
});

test("deletes a note only for a caller with the key", async (t) => {
  const http = client(t);
  await http.post("/notes").send({ title: "Buy milk" }).expect(201);
  await http.delete("/notes/1").expect(403);
  await http.delete("/notes/1").set("X-Api-Key", "a guess").expect(403);
  await http.delete("/notes/1").set("X-Api-Key", "secret").expect(204);
  await http.get("/notes/1").expect(404);
});

import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import supertest from "supertest";
import { z } from "zod";
import { app, client, errors } from "./support";

describe("the API", () => {
  const operations = () =>
    Object.entries(app.server.openapi().paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({ method, path: path.replace("/api", ""), ...operation })),
    );

  it("has a valid OpenAPI document of 19 operations, and a docs page", async () => {
    const root = supertest(app.server.url);
    expect(await new Validator().validate((await root.get("/openapi.json")).body)).to.eql({ valid: true });
    expect(operations()).to.have.length(19);
    await root.get("/docs").expect(200, /<title>Conduit/);
  });

  it("gives each operation a summary of its own, and files it under one tag", () => {
    const counts = {};
    for (const { method, path, summary, tags } of operations()) {
      expect(summary, `${method} ${path}`).to.be.a("string").with.length.above(0);
      counts[tags] = (counts[tags] ?? 0) + 1;
    }
    expect(new Set(operations().map(({ summary }) => summary)).size).to.equal(19);
    expect(counts).to.eql({ Users: 4, Profiles: 3, Articles: 6, Favorites: 2, Tags: 1, Comments: 3 });
  });

  it("documents every error in the shape that it is sent in", async () => {
    const { components } = app.server.openapi();
    const { body } = await client().get("/articles?limit=0").expect(422);
    for (const { path, responses } of operations()) {
      expect(responses, path).to.have.property("default");
      for (const status of Object.keys(responses).filter((status) => !status.startsWith("2"))) {
        const { schema } = responses[status].content["application/json"];
        const shape = z.fromJSONSchema(schema.$ref ? components.schemas[schema.$ref.split("/").pop()] : schema);
        expect(shape.parse(body), `${status} of ${path}`).to.eql(body);
        expect(shape.safeParse({ code: 404, message: "Not Found" }).success).to.equal(false);
      }
    }
  });

  it("answers a stranger with 401 at each of the 12 that need a token", async () => {
    const guarded = operations().filter(({ security }) => security?.[0].Token);
    expect(guarded).to.have.length(12);
    const stranger = client();
    for (const { method, path } of guarded) await stranger[method](path.replace(/\{\w+\}/g, "1")).expect(401);
  });

  it("gives the framework's errors the specification's shape too", async () => {
    await client().get("/nowhere").expect(404, errors("Not Found"));
    await client().patch("/tags").expect(405, errors("Method Not Allowed"));
    await client()
      .post("/users")
      .type("json")
      .send("{")
      .expect(400, /{"errors":{"body":\["The body is not valid JSON/);
  });

  it("answers a preflight and a health check", async () => {
    await client().options("/user").expect(204).expect("Access-Control-Allow-Origin", "*");
    await client().get("/health").expect(204);
  });
});

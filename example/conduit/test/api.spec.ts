import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import supertest from "supertest";
import { app, client, errors } from "./support";

describe("the API", () => {
  const operations = () =>
    Object.entries(app.server.openapi().paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, { security }]) => ({ method, path: path.replace("/api", ""), security })),
    );

  it("has a valid OpenAPI document of 19 operations, and a docs page", async () => {
    const root = supertest(app.server.url);
    expect(await new Validator().validate((await root.get("/openapi.json")).body)).to.eql({ valid: true });
    expect(operations()).to.have.length(19);
    await root.get("/docs").expect(200, /<title>Conduit/);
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

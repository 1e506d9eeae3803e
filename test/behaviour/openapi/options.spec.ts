import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import express from "express";
import { Returns, Route, Validate } from "fuse-http";
import supertest from "supertest";
import { z } from "zod";
import { create, expectProblem, serve } from "../../support/serve";

const openapi = { title: "Notes", version: "1" };

@Route("/notes")
class Notes {
  @Validate({ body: z.object({}) }) @Returns(409, { description: "Taken" }) @Returns(410, z.null()) post() {}
}

describe("the openapi option", () => {
  it("documents every error answer with the app's own schema", async () => {
    const errors = z.object({ problem: z.string() }).meta({ id: "Problem" });
    const document = create([Notes], { openapi: { ...openapi, errors } }).server.openapi();
    const { responses } = document.paths["/notes"].post;
    const content = { "application/json": { schema: { $ref: "#/components/schemas/Problem" } } };
    expect([responses[409], responses[422].content, responses.default.content]).to.eql([
      { description: "Taken", content },
      content,
      content,
    ]);
    expect(responses[410].content["application/json"].schema).to.eql({ type: "null" });
    expect(document.components.schemas).to.have.all.keys("Problem");
    expect(await new Validator().validate(document)).to.eql({ valid: true });
  });

  it("warns of an error schema that it cannot express", async () => {
    const { warnings } = await serve([Notes], { openapi: { ...openapi, errors: z.object({ a: z.symbol() }) } });
    expect(warnings.join()).to.include("The schema of openapi.errors is documented in part only");
  });

  it("keeps its description and servers, even when mounted", async () => {
    const servers = [{ url: "https://api.example", description: "Live" }];
    const { server } = create([Notes], { openapi: { ...openapi, description: "All notes", servers } });
    const { body } = await supertest(express().use("/v1", server.app)).get("/v1/openapi.json");
    expect(body).to.deep.include({ info: { ...openapi, description: "All notes" }, servers });
  });

  for (const wrong of [{ errors: { type: "object" } }, { servers: ["https://api.example"] }, { description: 1 }]) {
    it(`refuses ${JSON.stringify(wrong)}`, () =>
      expectProblem([Notes], { openapi: { ...openapi, ...wrong } }, "INVALID_OPTION", Object.keys(wrong)[0]));
  }
});

import { expect } from "chai";
import * as v from "valibot";
import { serveSchemas } from "../../support/echo";
import { handWritten } from "../../support/schemas";

describe("start-up, given a schema without JSON Schema,", () => {
  const warningsOf = async (schemas) => (await serveSchemas(schemas)).warnings;

  it("warns that its text will not be converted", async () => {
    expect((await warningsOf({ params: v.object({ id: v.optional(v.number()) }) })).join()).to.match(
      /echo.ts:\d+ {2}The params schema of @Validate on Root.post gets every value as text.*toStandardJsonSchema/,
    );
    expect(await warningsOf({ query: handWritten((value) => ({ value })) })).to.have.length(1);
  });

  it("warns that its body will have no file or bigint", async () => {
    for (const item of [v.file(), v.bigint()]) {
      expect((await warningsOf({ body: v.object({ all: v.array(item) }) })).join()).to.include("gets no uploaded file");
    }
  });

  it("is silent if it needs neither", async () => {
    expect(await warningsOf({ query: v.object({ q: v.string() }), body: v.object({ n: v.number() }) })).to.eql([]);
  });
});

// Runs the wrapper that the manual gives for TypeBox, which start-up points to.
import { expect } from "chai";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import Type from "typebox";
import { Returns, Route, Validate } from "fuse-http";
import { placesOf } from "../support/echo";
import { folderWith } from "../support/folders";
import { ROOT } from "../support/programs";
import { problemsOf, serve } from "../support/serve";

const MANUAL = readFileSync(join(ROOT, "docs/validation.md"), "utf8");

function loadWrapper() {
  const folder = folderWith({ "standard.ts": /^## TypeBox\n.*?^```ts\n(.*?)^```/ms.exec(MANUAL)[1] });
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  // eslint-disable-next-line @typescript-eslint/no-require-imports -- The file has only just been written.
  return require(join(folder, "standard.ts")).standard;
}

const Query = Type.Object({ limit: Type.Integer({ default: 20 }), ids: Type.Array(Type.Integer()) });
const Note = Type.Object({ title: Type.String(), tags: Type.Array(Type.Object({ name: Type.String() })) });

function routeWith(wrap) {
  @Route("/")
  class Notes {
    @Validate({ query: wrap(Query), body: wrap(Note) })
    @Returns(200, wrap(Type.Object({ query: Query, note: Note })))
    post(query, body) {
      return { query, note: { ...body, owner: "private" } };
    }
  }
  return Notes;
}

describe("a schema of TypeBox's", () => {
  it("is refused with the way out", async () => {
    const problems = await problemsOf([routeWith((schema) => schema)]);
    expect(problems).to.have.length(3);
    for (const problem of problems) expect(JSON.stringify(problem)).to.match(/TypeBox.{1,2} in docs\/validation\.md/);
  });

  it("converts, checks, filters and documents in the manual's wrapper", async () => {
    const { http, server, warnings } = await serve([routeWith(loadWrapper())], { openapi: { title: "", version: "" } });
    const note = { title: "Milk", tags: [{ name: "shop" }] };
    await http
      .post("/?ids=1,2")
      .send(note)
      .expect(200, { query: { limit: 20, ids: [1, 2] }, note });
    const refusal = await http.post("/?ids=1&limit=x").send({ ...note, tags: [{ name: 1 }] });
    expect(placesOf(refusal)).to.eql(["query limit", "body tags.0.name"]);
    const { requestBody } = server.openapi().paths["/"].post;
    expect(requestBody.content["application/json"].schema.required).to.eql(["title", "tags"]);
    expect(warnings).to.eql([]);
  });

  it("leaves a plain JSON Schema to refuse what it does not declare", async () => {
    const standard = loadWrapper();
    @Route("/")
    class Root {
      @Validate({
        body: standard({ type: "object", properties: { a: { type: "number" } }, additionalProperties: false }),
      })
      post() {}
    }
    const { http } = await serve([Root]);
    await http.post("/").send({ a: 1 }).expect(204);
    await http.post("/").send({ a: 1, b: 2 }).expect(422);
  });
});

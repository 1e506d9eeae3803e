/* eslint-disable @typescript-eslint/no-require-imports -- each library is loaded only when its tests run */
import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import { Returns, Route } from "../..";
import * as dialects from "../behaviour/validation/dialects";
import { testModels } from "../behaviour/validation/models";
import { expectParity } from "../behaviour/validation/parity";
import { placesOf, serveResult, serveSchemas } from "../support/echo";
import { serve } from "../support/serve";

const openapi = { title: "", version: "" };
const ALL = ["text", "document", "bigints", "files", "stops early"];

const zod = (name) => [() => dialects.zod(require(name)), ALL];
const wrapped = (name) => [
  () => dialects.valibot(require(name), require("@valibot/to-json-schema").toStandardJsonSchema),
  ALL,
];

/** How to load each library, and what works with it. docs/validation.md has the same table. */
const LIBRARIES = {
  "zod 3.24": zod("zod-3.24"),
  "zod 3.25": zod("zod-3.25"),
  "zod 3.25's zod/v4": zod("zod-3.25/v4"),
  "zod 4.0": zod("zod-4.0"),
  "zod 4.1": zod("zod-4.1"),
  "zod 4.2": zod("zod-4.2"),
  "zod 4.4": zod("zod-4.4"),
  "the newest zod": zod("zod"),
  "zod/mini 4.0": zod("zod-4.0/mini"),
  "the newest zod/mini": zod("zod/mini"),
  "valibot 1.0": wrapped("valibot-1.0"),
  "the newest valibot": wrapped("valibot"),
  "valibot 1.0, unwrapped": [() => dialects.valibot(require("valibot-1.0")), []],
  "the newest valibot, unwrapped": [() => dialects.valibot(require("valibot")), []],
  "arktype 2.1": [() => dialects.arktype(require("arktype-2.1")), ["text", "document", "bigints", "files"]],
  "the newest arktype": [() => dialects.arktype(require("arktype")), ALL],
  "Yup 1.7": [() => dialects.yup(require("yup-1.7")), ["text"]],
  "the newest Yup": [() => dialects.yup(require("yup")), ["text"]],
  "Effect 3.13": [() => dialects.effect(require("effect-3.13")), []],
  "the newest Effect": [() => dialects.effect(require("effect")), ["text", "document"]],
};

for (const [name, [load, features]] of Object.entries(LIBRARIES)) {
  describe(name, () => {
    let dialect;
    before(() => void (dialect = load()));
    const itCan = (feature, title, test) => features.includes(feature) && it(title, () => test(dialect));

    it("gives the verdict and output of its own parse", () => expectParity(dialect, 30));

    testModels(() => dialect);

    itCan("text", "gets text converted", async ({ finish, object, number, boolean, list }) => {
      const { http, seen, warnings } = await serveSchemas({
        params: finish(object({ id: number })),
        query: finish(object({ ids: list(number), all: boolean })),
      });
      await http.post("/7?ids[]=1&ids[]=2&all=true").expect(204);
      expect([seen.params, seen.query, warnings]).to.eql([{ id: 7 }, { ids: [1, 2], all: true }, []]);
    });

    if (!features.includes("text")) {
      it("draws a warning that text is not converted", async () => {
        const { finish, object, number } = dialect;
        const { http, warnings } = await serveSchemas({ params: finish(object({ id: number })) });
        await http.post("/7").expect(422);
        expect(warnings.join()).to.include("gets every value as text");
      });
    }

    it(features.includes("document") ? "is documented" : "draws a warning that it is not documented", async () => {
      const { finish, object, optional, string, list, tree } = dialect;
      const body = finish(object({ title: string, tags: optional(list(string)), tree: tree(string) }));
      const { server, warnings } = await serveSchemas({ body }, { openapi }, "/");
      const document = server.openapi();
      expect(await new Validator().validate(document)).to.eql({ valid: true });
      if (!features.includes("document")) return expect(warnings.join()).to.include("documented as any value");
      const { schema } = document.paths["/"].post.requestBody.content["application/json"];
      const { properties, required } = document.components.schemas[schema.$ref?.split("/").at(-1)] ?? schema;
      expect([properties.title, required, warnings]).to.eql([{ type: "string" }, ["title", "tree"], []]);
    });

    itCan("document", "has its result documented", async ({ finish, object, string }) => {
      @Route("/")
      class Root {
        @Returns(200, finish(object({ title: string }))) get() {}
      }
      const { server, warnings } = await serve([Root], { openapi });
      const { content } = server.openapi().paths["/"].get.responses[200];
      expect(content).to.have.all.keys("application/json");
      expect([content["application/json"].schema.properties, warnings]).to.eql([{ title: { type: "string" } }, []]);
    });

    itCan("bigints", "reads and sends a bigint with all of its digits", async ({ finish, object, bigint }) => {
      const schema = finish(object({ id: bigint }));
      const { http, seen } = await serveSchemas({ body: schema });
      await http.post("/").send({ id: "9007199254740993" }).expect(204);
      expect(seen.body).to.eql({ id: 9007199254740993n });
      const { text } = await http.post("/").type("json").send('{"id":9007199254740993}').expect(422);
      expect(text).to.include("lost digits");
      await (await serveResult(seen.body, [schema])).http.get("/").expect(200, { id: "9007199254740993" });
    });

    itCan("files", "takes a file", async ({ finish, object, number, file, instance, refine }) => {
      for (const photo of instance ? [file, instance(File), refine(instance(File), ({ size }) => size < 9)] : [file]) {
        const { http, seen } = await serveSchemas({ body: finish(object({ photo, stars: number })) });
        await http.post("/").field("stars", "4").attach("photo", Buffer.from("abc"), "a.png").expect(204);
        expect([seen.body.stars, await seen.body.photo.text()]).to.eql([4, "abc"]);
      }
    });

    itCan("stops early", "stops at the first bad row of many", async ({ finish, object, list, number }) => {
      const { http } = await serveSchemas({ body: finish(object({ rows: list(object({ n: number })) })) });
      const reply = await http.post("/").send({ rows: [{ n: 1 }, ...Array(100_000).fill({ n: -1 })] });
      expect(placesOf(reply)).to.eql(["body rows.1.n"]);
    });
  });
}

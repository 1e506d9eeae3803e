import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import express from "express";
import { Doc, ErrorUnauthorized, Injector, MethodDecorator, Returns, Route, Skip, Validate } from "fuse-http";
import supertest from "supertest";
import * as v from "valibot";
import { z } from "zod";
import { LIBRARIES } from "../../support/schemas";
import { create, expectProblem, serve } from "../../support/serve";

const openapi = { title: "Notes", version: "1.2.3" };
const BEARER = { type: "http", scheme: "bearer" };
const SignedIn = MethodDecorator(
  class {
    init(headers) {
      if (!headers.authorization) throw new ErrorUnauthorized();
    }
  },
  { security: { bearer: BEARER } },
);

/** Every document of these tests goes through an independent validator, which also follows the references. */
async function documentOf(routes, options = {}) {
  const { server, warnings } = create(routes, { openapi, ...options });
  await server.ready();
  expect(await new Validator().validate(server.openapi())).to.eql({ valid: true });
  return { ...server.openapi(), warnings };
}

const jsonOf = ({ content }) => content["application/json"].schema;
const follow = ({ schemas }, schema) =>
  schema.$ref ? follow({ schemas }, schemas[schema.$ref.replace("#/components/schemas/", "")]) : schema;

for (const [library, { params, query, headers, note, user, awkward, tree }] of Object.entries(LIBRARIES)) {
  describe(`OpenAPI from ${library}`, () => {
    it("describes parameters, the body, the responses and the errors", async () => {
      @Route("/notes/:id")
      class Notes {
        @Validate({ params, query, headers, body: note }) @Returns(201, user) @Returns(404) put() {}
      }
      const { paths, components, info, warnings } = await documentOf([Notes], { prefix: "/api" });
      const { parameters, requestBody, responses, operationId } = paths["/api/notes/{id}"].put;
      expect([info, operationId, warnings]).to.eql([openapi, "putNotes", []]);
      expect(
        parameters.map((parameter) => `${parameter.in} ${parameter.name}${parameter.required ? "" : "?"}`),
      ).to.have.members([
        "path id",
        "query limit?",
        "query muted?",
        "query zip?",
        "query tag?",
        "query ids?",
        "query level?",
        "header x-count",
      ]);
      expect(parameters[0].schema.type).to.equal("integer");
      expect(parameters.find(({ name }) => name === "limit").schema).to.eql({ type: "number", default: 20 });
      expect(requestBody.required).to.equal(true);
      expect(jsonOf(requestBody).properties.tags).to.eql({ type: "array", items: { type: "string" } });
      expect(responses).to.have.all.keys("201", "404", "422", "default");
      expect(jsonOf(responses[201]).properties.joined).to.eql({ type: "string", format: "date-time" });
      expect(follow(components, jsonOf(responses[404])).required).to.eql(["code", "message"]);
      expect(follow(components, jsonOf(responses[422])).properties.details.items.required).to.eql([
        "in",
        "path",
        "message",
      ]);
    });

    it("warns of a Date in the input, which no JSON could satisfy", async () => {
      @Route("/")
      class Users {
        @Validate({ body: user }) post() {}
      }
      const { paths, warnings } = await documentOf([Users]);
      expect(jsonOf(paths["/"].post.requestBody).properties).to.eql({ name: { type: "string" }, joined: {} });
      expect(warnings).to.have.length(1);
    });

    it("moves a recursive schema to the components", async () => {
      @Route("/")
      class Trees {
        @Validate({ body: tree }) @Returns(200, tree) post() {}
      }
      const { paths, components } = await documentOf([Trees]);
      for (const holder of [paths["/"].post.requestBody, paths["/"].post.responses[200]]) {
        const childOf = (schema) => follow(components, follow(components, schema.properties.children).items);
        expect(childOf(childOf(follow(components, jsonOf(holder)))).properties.size).to.eql({ type: "number" });
      }
    });

    it("keeps the other fields of a schema that it cannot fully express, and warns", async () => {
      @Route("/")
      class Odd {
        @Validate({ body: awkward }) @Returns(200, awkward) post() {}
      }
      const { paths, warnings } = await documentOf([Odd]);
      const { requestBody, responses } = paths["/"].post;
      expect(jsonOf(requestBody).properties).to.deep.include({ count: { type: "number" }, name: { type: "string" } });
      expect(jsonOf(responses[200]).properties).to.deep.include({
        count: { type: "number" },
        when: { type: "string", format: "date-time" },
      });
      expect(warnings).to.have.length(2);
      expect(warnings[0]).to.include("The body schema of Odd.post is enforced, but documented in part only");
    });
  });
}

describe("the OpenAPI document", () => {
  it("warns of a schema without JSON Schema, but only with openapi on", async () => {
    @Route("/")
    class Root {
      @Validate({ body: v.object({}) }) post() {}
    }
    expect((await documentOf([Root])).warnings.join()).to.include("wrap it in toStandardJsonSchema");
    expect((await documentOf([Root], { openapi: undefined })).warnings).to.eql([]);
  });

  it("shows a coerced date as text", async () => {
    @Route("/")
    class Root {
      @Validate({ query: z.object({ at: z.coerce.date() }) }) get() {}
    }
    const { paths, warnings } = await documentOf([Root]);
    expect([paths["/"].get.parameters[0].schema, warnings]).to.eql([{ type: "string", format: "date-time" }, []]);
  });

  it("gives an optional parameter two paths, and a wildcard one, each with an id of its own", async () => {
    @Route(["/users{/:id}", "/files/*path", "/report.:format"])
    class Items {
      get() {}
    }
    const { paths } = await documentOf([Items]);
    const summary = Object.entries(paths).map(([path, { get }]) => [
      path,
      get.operationId,
      get.parameters?.map(({ name }) => name),
    ]);
    expect(summary).to.eql([
      ["/users", "getItems", undefined],
      ["/users/{id}", "getItems2", ["id"]],
      ["/files/{path}", "getItems3", ["path"]],
      ["/report.{format}", "getItems4", ["format"]],
    ]);
  });

  it("gives equivalent paths one spelling, and shows the route that wins where two meet", async () => {
    @Route("/a/*rest")
    class Rest {
      get() {}
    }
    @Route("/a/:id")
    class Read {
      get() {}
    }
    @Route("/a/:key")
    class Write {
      @Validate({ params: z.object({ key: z.int() }) }) put() {}
    }
    const { paths } = await documentOf([Read, Rest, Write]);
    expect(paths).to.have.all.keys("/a/{id}");
    expect(paths["/a/{id}"].get.operationId).to.equal("getRead");
    expect(paths["/a/{id}"].put.parameters[0]).to.nested.include({ name: "id", "schema.type": "integer" });
  });

  it("leaves out RegExp paths, WebDAV verbs, hidden operations and its own pages", async () => {
    @Route(/^\/x/)
    class Pattern {
      get() {}
    }
    @Route("/dav", { methods: ["get", "put", "propfind"] })
    class Dav {
      get() {}
      @Doc({ hidden: true }) put() {}
      propfind() {}
    }
    const { paths } = await documentOf([Pattern, Dav], { openapi: { ...openapi, docs: "/docs" } });
    expect(paths).to.have.all.keys("/dav");
    expect(paths["/dav"]).to.have.all.keys("get");
  });

  it("shares a named schema, and keeps apart two of one name or direction", async () => {
    const Tag = z.string().meta({ id: "Tag" });
    const Note = z.object({ tag: Tag, stars: z.int().default(0) }).meta({ id: "Note" });
    @Route("/")
    class Root {
      @Validate({ body: Note, query: z.object({ tag: Tag }) }) @Returns(200, Note) post() {}
      @Returns(200, z.array(Note)) @Returns(400, z.object({ own: z.string() }).meta({ id: "Error" })) get() {}
    }
    const { paths, components } = await documentOf([Root]);
    const { get, post } = paths["/"];
    const ref = (name) => ({ $ref: `#/components/schemas/${name}` });
    expect([
      jsonOf(get.responses[200]).items,
      jsonOf(post.responses[200]),
      jsonOf(post.requestBody),
      post.parameters[0].schema,
    ]).to.eql(["Note", "Note", "NoteInput", "Tag"].map(ref));
    expect(follow(components, jsonOf(get.responses[400])).required).to.eql(["own"]);
    expect(follow(components, jsonOf(get.responses.default)).required).to.eql(["code", "message"]);
  });

  it("knows an optional body, a text body and the parameters of a union", async () => {
    const query = z.union([z.object({ by: z.literal("id"), id: z.int() }), z.object({ by: z.literal("name") })]);
    @Route("/")
    class Root {
      @Validate({ query, body: z.object({}).optional() }) post() {}
      @Validate({ body: z.string().refine(async () => true) }) put() {}
    }
    const { post, put } = (await documentOf([Root])).paths["/"];
    expect(post.requestBody.required).to.equal(false);
    expect(post.parameters.map(({ name, required }) => [name, required])).to.eql([
      ["by", true],
      ["id", false],
    ]);
    expect(put.requestBody).to.eql({ required: true, content: { "text/plain": { schema: { type: "string" } } } });
  });

  it("merges @Doc of the class and the method with what is derived", async () => {
    const csv = { content: { "text/csv": {} } };
    @Route("/:id")
    @Doc({ tags: ["Items"], summary: "Class", responses: { 429: { description: "Slow down" } } })
    class Items {
      get() {}
      @Doc({ summary: "Method", operationId: "getItems", "x-cost": 2, requestBody: csv, responses: { 200: csv } })
      @Doc({ parameters: [{ name: "id", in: "path", description: "Which" }] })
      put() {}
    }
    const { get, put } = (await documentOf([Items])).paths["/{id}"];
    expect(get).to.deep.include({ tags: ["Items"], summary: "Class", operationId: "getItems2" });
    expect(put).to.deep.include({
      tags: ["Items"],
      summary: "Method",
      operationId: "getItems",
      "x-cost": 2,
      requestBody: csv,
    });
    expect(put.parameters).to.eql([
      { name: "id", in: "path", required: true, schema: { type: "string" }, description: "Which" },
    ]);
    expect(put.responses).to.deep.include({ 200: { description: "OK", ...csv }, 429: { description: "Slow down" } });
  });

  it("demands the security schemes of all the guards that run", async () => {
    const key = { type: "apiKey", in: "header", name: "key" };
    const Key = MethodDecorator(
      class {
        init() {}
      },
      { security: { key } },
    );
    @Route("/")
    class Root {
      @Skip(SignedIn) get() {}
      @Key() post() {}
    }
    const { paths, components } = await documentOf([Root], { guards: [SignedIn()] });
    expect([paths["/"].get.security, paths["/"].post.security]).to.eql([undefined, [{ bearer: [], key: [] }]]);
    expect(components.securitySchemes).to.eql({ bearer: BEARER, key });
  });

  it("refuses two meanings for one scheme", async () => {
    const Other = MethodDecorator(
      class {
        init() {}
      },
      { security: { bearer: { type: "http", scheme: "basic" } } },
    );
    @Route("/")
    class Root {
      @SignedIn() @Other() get() {}
    }
    await expectProblem([Root], {}, "INVALID_OPTION", '"bearer" differently');
  });

  it("needs no singleton to be built", () => {
    @Injector("db", { scope: "singleton" })
    class Db {
      inject() {
        throw new Error("No database here");
      }
    }
    @Route("/")
    class Root {
      get(db) {}
    }
    expect(create([Root], { injectors: [Db] }).server.openapi().paths).to.have.all.keys("/");
  });
});

describe("the OpenAPI pages", () => {
  const withDocs = { openapi: { title: "</title><script>", version: "1", docs: "/docs" } };

  it("are off by default", async () => {
    await (await serve([])).http.get("/openapi.json").expect(404);
    await (await serve([], { openapi })).http.get("/docs").expect(404);
  });

  it("stand outside the prefix, and behind the server's guards", async () => {
    const { http, server } = await serve([], { ...withDocs, prefix: "/api", guards: [SignedIn()] });
    for (const path of ["/openapi.json", "/docs", "/docs/start.js", "/docs/swagger-ui.css"]) {
      await http.get(path).expect(401);
      await http.get(path).set("Authorization", "1").expect(200);
    }
    await http.get("/openapi.json").set("Authorization", "1").expect(server.openapi());
  });

  it("keep a title with markup as text", async () => {
    await (await serve([], withDocs)).http.get("/docs").expect(/<title>&lt;\/title&gt;&lt;script&gt;<\/title>/);
  });

  for (const [docs, page] of [
    ["/docs", "/v1/docs"],
    ["/docs", "/v1/docs/"],
    ["/a/b", "/v1/a/b"],
    ["/", "/v1"],
    ["/", "/v1/"],
  ]) {
    it(`link to files that exist from ${page}, when mounted`, async () => {
      const http = supertest(express().use("/v1", create([], { openapi: { ...openapi, docs } }).server.app));
      const links = (await http.get(page).expect(200)).text.match(/(?<=(href|src|data-document)=")[^"]+/g);
      expect(links).to.have.length(5);
      for (const link of links) await http.head(new URL(link, `http://test${page}`).pathname).expect(200);
      expect((await http.get("/v1/openapi.json")).body.servers).to.eql([{ url: "/v1" }]);
    });
  }
});

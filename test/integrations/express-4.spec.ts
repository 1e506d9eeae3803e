import { initTRPC } from "@trpc/server";
import { createExpressMiddleware } from "@trpc/server/adapters/express";
import { expect } from "chai";
import express5 from "express";
import express from "express4";
import supertest from "supertest";
import { z } from "zod3";
import { Route, Use, Validate } from "../..";
import { create, listenWith, serve } from "../support/serve";
import { STAGES } from "./express-4/stages";

// The old app calls res.send(403) on purpose, of which Express 4 complains unless this has a listener.
process.on("deprecation", () => {});

for (const [stage, start] of Object.entries(STAGES)) {
  describe(`the tests of an Express 4 app, ${stage}:`, () => {
    let url, stranger, ada;
    const signIn = (agent, name) => agent.post("/session").send({ name, password: "open sesame" }).expect(200);
    const titlesAt = async (path) => (await ada.get(path).expect(200)).body.map(({ title }) => title);

    beforeEach(async () => {
      url = await start();
      [stranger, ada] = [supertest.agent(url), supertest.agent(url)];
      await signIn(ada, "ada");
    });

    it("signs in with JSON or a form, and out again", async () => {
      await stranger.get("/notes").expect(401, { error: "Sign in first" });
      await stranger.post("/session").send({ name: "bob", password: "" }).expect(403, { error: "Wrong password" });
      const form = "name=eve&name=bob&password=open+sesame";
      await stranger.post("/session").type("form").send(form).expect(200, { name: "bob", from: "127.0.0.1" });
      await stranger.get("/notes").expect(200, []);
      await stranger.delete("/session").expect(204);
      await stranger.get("/notes").expect(401);
    });

    it("keeps everybody out of the admin page", () => ada.get("/admin").expect(403, "Forbidden"));

    it("keeps notes for their owner", async () => {
      const note = { id: 1, owner: "ada", title: "Milk", pinned: false };
      await ada.post("/notes").send({ title: "Milk", owner: "bob" }).expect(201, note).expect("Location", "/notes/1");
      await ada.get("/notes/1").expect(200, note);
      await signIn(stranger, "bob");
      await stranger.get("/notes/1").expect(404, { error: "No note 1" });
    });

    it("filters by a nested key, and takes the last of a repeated one", async () => {
      for (const title of ["Tea", "Milk", "Oat milk"]) await ada.post("/notes").send({ title }).expect(201);
      expect(await titlesAt("/notes?filter[title]=ilk")).to.eql(["Milk", "Oat milk"]);
      expect(await titlesAt("/notes?sort=id&sort=title")).to.eql(["Milk", "Oat milk", "Tea"]);
      expect((await ada.get("/status?a=1&a=2&b[c]=3")).body.query).to.eql({ a: "2", b: { c: "3" } });
    });

    it("names the fields that are wrong", async () => {
      const invalid = (...fields) => ({ error: "Invalid input", fields });
      await ada.post("/notes").send({ title: "", pinned: "yes" }).expect(400, invalid("title", "pinned"));
      await ada.post("/notes").expect(400, invalid("title"));
      await ada.get("/notes?sort=colour&filter[colour]=red").expect(400, invalid("sort", "filter.title"));
    });

    it("answers every other error in one format", async () => {
      expect((await ada.post("/notes").type("json").send("{").expect(400)).body).to.have.all.keys("error");
      await ada.get("/notes/corrupt").expect(500, { error: "Something went wrong" });
      await ada.get("/nowhere").expect(404, { error: "Nothing at /nowhere" });
      await ada.put("/notes/1").expect(404, { error: "Nothing at /notes/1" });
    });

    it("sets helmet's headers on every answer", async () => {
      for (const path of ["/notes", "/notes/7", "/status", "/nowhere"]) {
        const { headers } = await ada.get(path).expect("X-Content-Type-Options", "nosniff");
        expect(headers).not.to.have.property("x-powered-by");
      }
    });

    it("trusts its proxy", async () => {
      const proxied = { "X-Forwarded-For": "192.0.2.7", "X-Forwarded-Proto": "https" };
      await ada.get("/status").set(proxied).expect(200, { from: "192.0.2.7", secure: true, query: {} });
      await signIn(stranger, "bob")
        .set(proxied)
        .expect("Set-Cookie", /; Secure/);
    });

    it("does not send a list twice", async () => {
      const { headers } = await ada.get("/notes");
      await ada.get("/notes").set("If-None-Match", headers.etag).expect(304);
    });
  });
}

describe("a server in an Express 4 app", () => {
  @Route("/")
  class Root {
    @Validate({
      query: z.object({ "page[size]": z.number().default(20) }),
      body: z.object({ colour: z.string().default("red") }),
    })
    post(query, body) {
      return { ...query, ...body };
    }
  }

  it("finds a declared name with brackets, and refuses a body that the app's parser has skipped", async () => {
    const { server, warnings } = create([Root]);
    const http = supertest(await listenWith(express().use(express.json()).use(server.app)));
    await http.post("/?page[size]=5").send({}).expect(200, { "page[size]": 5, colour: "red" });
    await http.post("/").type("application/xml").send("<colour>blue</colour>").expect(415);
    expect(warnings).to.eql([]);
  });

  it("is what start-up asks for, if an Express 4 app is mounted in the server", async () => {
    const before = (app) => app.use("/new", express5(), express.Router()).use("/old", [express()]);
    const { warnings } = await serve([Root], { before });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(/^test.+express-4\.spec\.ts:\d+ {2}An Express 4 app .+ oldApp\.use\(server\.app\)/);
  });
});

describe("tRPC's adapter", () => {
  const trpc = initTRPC.create();
  const echo = trpc.procedure.input(z.string()).mutation(({ input, ctx }) => [input, ctx.isParsed]);
  const createContext = ({ req }) => ({ isParsed: req.body !== undefined });
  const adapter = createExpressMiddleware({ router: trpc.router({ echo }), createContext, maxBodySize: 10 });

  it("is alone in parsing and limiting the body, on the app or under body: false", async () => {
    @Route("/route/:procedure", { body: false })
    class Procedures {
      @Use(adapter) post() {}
    }
    const { http } = await serve([Procedures], { before: (app) => app.use("/app", adapter) });
    for (const path of ["/route/echo", "/app/echo"]) {
      const post = (text) => http.post(path).type("json").send(JSON.stringify(text));
      await post("short").expect(200, { result: { data: ["short", false] } });
      await post("more than ten bytes").expect(413);
    }
  });
});

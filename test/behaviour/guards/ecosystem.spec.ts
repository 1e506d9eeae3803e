import { expect } from "chai";
import compression from "compression";
import cookieParser from "cookie-parser";
import cors from "cors";
import express from "express";
import { rateLimit } from "express-rate-limit";
import session from "express-session";
import { ErrorHandler, ErrorUnauthorized, ErrorValidation, Injector, MethodDecorator, Route, Use } from "fuse-http";
import helmet from "helmet";
import mongoose from "mongoose";
import multer from "multer";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { readdirSync } from "node:fs";
import { Passport } from "passport";
import { Strategy } from "passport-local";
import pino from "pino";
import pinoHttp from "pino-http";
import supertest from "supertest";
import { WebSocket, WebSocketServer } from "ws";
import { folderWith } from "../../support/folders";
import { returning } from "../../support/routes";
import { serve } from "../../support/serve";
import { turns, until } from "../../support/time";
import { send } from "../../support/wire";

const Token = MethodDecorator(
  class Token {
    init(headers) {
      if (!headers.token) throw new ErrorUnauthorized();
    }
  },
);

describe("Express's ecosystem", () => {
  it("helmet and cors cover replies, refusals and a guarded route's preflight", async () => {
    @Route("/")
    @Token()
    class Root {
      put() {
        return {};
      }
    }
    const { http } = await serve([Root], { middleware: [helmet(), cors()] });
    const requests = [
      [204, http.options("/")],
      [401, http.put("/")],
      [200, http.put("/").set("token", "1")],
      [404, http.get("/no")],
    ];
    for (const [status, request] of requests) {
      await request
        .expect(status)
        .expect("Access-Control-Allow-Origin", "*")
        .expect("X-Content-Type-Options", "nosniff");
    }
  });

  it("compression compresses a result", async () => {
    const value = { text: "a".repeat(5000) };
    const { http } = await serve([returning(() => value)], { middleware: [compression()] });
    await http.get("/").expect("Content-Encoding", "gzip").expect(value);
  });

  it("cookie-parser reads the cookies that res.cookie signs", async () => {
    @Route("/")
    class Root {
      post(res) {
        res.cookie("id", "7", { signed: true });
        return {};
      }
      get(req) {
        return req.signedCookies;
      }
    }
    const browser = supertest.agent((await serve([Root], { middleware: [cookieParser("secret")] })).url);
    await browser.post("/");
    await browser.get("/").expect({ id: "7" });
  });

  it("express-session and passport sign a caller in, from a form that the framework has read", async () => {
    const passport = new Passport();
    passport.use(new Strategy((name, password, done) => done(null, password === "right" && { name })));
    passport.serializeUser((user, done) => done(null, user.name));
    passport.deserializeUser((name, done) => done(null, { name }));
    @Injector("user")
    class User {
      inject(req) {
        return req.user ?? Promise.reject(new ErrorUnauthorized());
      }
    }
    @Route("/session")
    class Session {
      @Use(passport.authenticate("local", { failWithError: true })) post(user) {
        return user;
      }
      get(user, req) {
        return { ...user, visits: (req.session.visits = (req.session.visits ?? 0) + 1) };
      }
    }
    const middleware = [session({ secret: "secret", resave: false, saveUninitialized: false }), passport.session()];
    const browser = supertest.agent((await serve([Session], { injectors: [User], middleware })).url);
    await browser.get("/session").expect(401);
    await browser
      .post("/session")
      .send("username=ann&password=wrong")
      .expect(401, { code: 401, message: "Unauthorized" });
    await browser.post("/session").send("username=ann&password=right").expect({ name: "ann" });
    await browser.get("/session").expect({ name: "ann", visits: 1 });
    await browser.get("/session").expect({ name: "ann", visits: 2 });
  });

  it("multer stores an upload, but not a refused caller's", async () => {
    const dest = folderWith({});
    @Route("/")
    class Photos {
      @Token() @Use(multer({ dest }).single("photo")) post(body, req) {
        return [body, req.file.size];
      }
    }
    const { http } = await serve([Photos]);
    const upload = () => http.post("/").field("title", "Sea").attach("photo", Buffer.alloc(9), "sea.png");
    await upload().expect(401);
    expect(readdirSync(dest)).to.eql([]);
    await upload()
      .set("token", "1")
      .expect([{ title: "Sea" }, 9]);
    expect(readdirSync(dest)).to.have.length(1);
  });

  it("express-rate-limit stops the handler", async () => {
    let count = 0;
    @Route("/")
    class Root {
      @Use(rateLimit({ limit: 2 })) get() {
        return ++count;
      }
    }
    const { http } = await serve([Root]);
    for (const status of [200, 200, 429]) await http.get("/").expect(status);
    expect(count).to.equal(2);
  });

  it("pino takes the framework's log, and pino-http sees each reply's headers and route", async () => {
    const lines = [];
    const logger = pino({}, { write: (line) => lines.push(JSON.parse(line)) });
    @Route("/:id")
    class Item {
      get() {
        return "abc";
      }
      post() {
        throw new Error("100% broken");
      }
    }
    const middleware = [pinoHttp({ logger, customSuccessMessage: (req) => req.route.path })];
    const { http } = await serve([Item], { logger, middleware });
    await http.get("/1");
    await http.post("/1");
    await until(() => lines.length === 3);
    expect(lines[0].msg).to.equal("/:id");
    expect(Number(lines[0].res.headers["content-length"])).to.equal(3);
    expect(lines[1].level).to.equal(50);
    expect(lines[1].msg).to.include("POST /1 failed with 500: Error: 100% broken");
  });

  it("express.static serves files, with a single-page app behind the routes", async () => {
    const root = folderWith({ "index.html": "page", "app.txt": "script" });
    @Route("/items")
    class Items {
      get() {
        return [];
      }
    }
    const after = (app) => app.get(/^(?!\/api\/)/, (req, res) => res.sendFile("index.html", { root }));
    const { http } = await serve([Items], { prefix: "/api", middleware: [express.static(root)], after });
    await http.get("/app.txt").expect("script");
    await http.get("/api/items").expect([]);
    await http.get("/deep/link").expect("page");
    await http.get("/api/none").expect(404, { code: 404, message: "Not Found" });
  });

  it("a view engine renders pages and error pages, and a missing view is a 500", async () => {
    const views = folderWith({ "hello.ejs": "<p><%= name %></p>" });
    @Route("/:view")
    class Page {
      get(view, res) {
        res.render(view, { name: "<Ann>" });
      }
    }
    @ErrorHandler()
    class ErrorPage {
      test(error, res, query) {
        if (query.page) res.render(query.page, { name: "Oops" });
      }
    }
    const before = (app) => app.set("views", views).set("view engine", "ejs");
    const { http } = await serve([Page], { before, errorHandlers: [ErrorPage] });
    await http.get("/hello").expect(200, "<p>&lt;Ann&gt;</p>");
    await http.get("/missing").expect(500, { code: 500, message: "Internal Server Error" });
    await http.get("/missing?page=hello").expect(500, "<p>Oops</p>");
    await http.get("/missing?page=missing").expect(500, { code: 500, message: "Internal Server Error" });
  });

  it("ws shares the port, and close() cuts its sockets at the deadline", async () => {
    const { server, url } = await serve([]);
    new WebSocketServer({ server: server.httpServer }).on("connection", (peer) =>
      peer.on("message", (data) => peer.send(data)),
    );
    const client = new WebSocket(url);
    await once(client, "open");
    client.send("echo");
    expect(String(await once(client, "message"))).to.equal("echo,true");
    await Promise.all([server.close(), once(client, "close")]);
  });

  it("AsyncLocalStorage survives body reading and injection, under concurrency", async () => {
    const storage = new AsyncLocalStorage();
    const seen = [];
    const note = (req) => seen.push(storage.getStore() === req.headers.id);
    const Callback = MethodDecorator(
      class {
        init(req, next) {
          note(req);
          setImmediate(next);
        }
      },
    );
    @Injector("slow")
    class Slow {
      async inject(req) {
        note(req);
        await turns(1 + (req.headers.id % 5));
      }
      onSuccess() {
        note(this.express.req);
      }
      onClose() {
        note(this.express.req);
      }
    }
    @Route("/")
    class Root {
      @Callback() post(body, slow, req) {
        note(req);
        return storage.getStore();
      }
    }
    const { url } = await serve([Root], {
      injectors: [Slow],
      middleware: [(req, res, next) => storage.run(req.headers.id, next)],
    });
    const ids = Array.from({ length: 50 }, (_, id) => String(id));
    const post = (id) =>
      send(url, { method: "POST", headers: { id, "content-type": "text/plain" }, chunks: ["a".repeat(70_000), "b"] });
    expect((await Promise.all(ids.map(post))).map(({ text }) => text)).to.eql(ids);
    await until(() => seen.length === 250);
    expect(seen).not.to.include(false);
  });

  it("mongoose's documents are sent as their toJSON asks, and its validation error becomes a 422", async () => {
    const orm = new mongoose.Mongoose();
    const transform = (_, { name }) => ({ name });
    const Author = orm.model("Author", new orm.Schema({ name: String, password: String }, { toJSON: { transform } }));
    const Book = orm.model(
      "Book",
      new orm.Schema({ title: { type: String, required: true }, author: { type: orm.Types.ObjectId, ref: "Author" } }),
    );
    @Route("/")
    class Books {
      async post(body) {
        const book = new Book({
          ...body,
          _id: "0".repeat(24),
          author: new Author({ name: "Ann", password: "secret" }),
        });
        await book.validate();
        return [book];
      }
    }
    @ErrorHandler(mongoose.Error.ValidationError)
    class Invalid {
      test(error) {
        return new ErrorValidation(error.message, Object.keys(error.errors));
      }
    }
    const { http } = await serve([Books], { errorHandlers: [Invalid] });
    await http
      .post("/")
      .send({ title: "Sea" })
      .expect([{ _id: "0".repeat(24), title: "Sea", author: { name: "Ann" } }]);
    expect((await http.post("/").send({}).expect(422)).body.details).to.eql(["title"]);
  });
});

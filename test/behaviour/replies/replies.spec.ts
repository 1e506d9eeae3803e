import { expect } from "chai";
import express from "express";
import { ErrorConflict, MethodDecorator, Route, Use } from "fuse-http";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { Readable } from "node:stream";
import { afterTest } from "../../support/hooks";
import { returning } from "../../support/routes";
import { listenWith, serve } from "../../support/serve";
import { fakeClock, gate, turns, until } from "../../support/time";
import { openRequest, openSocket, send } from "../../support/wire";

const JSON_TYPE = "application/json; charset=utf-8";
const TEXT = "text/plain; charset=utf-8";
const BYTES = "application/octet-stream";

describe("a result", () => {
  const table = [
    ["a string", "<b>é</b>", TEXT, "<b>é</b>"],
    ["an empty string", "", TEXT, ""],
    ["an object", { é: 1 }, JSON_TYPE, '{"é":1}'],
    ["an array", [1], JSON_TYPE, "[1]"],
    ["a number", 0, JSON_TYPE, "0"],
    ["a boolean", false, JSON_TYPE, "false"],
    ["null", null, JSON_TYPE, "null"],
    ["an object with toJSON", { secret: 1, toJSON: () => ({ open: 1 }) }, JSON_TYPE, '{"open":1}'],
    ["a thenable", { then: (resolve) => resolve([2]) }, JSON_TYPE, "[2]"],
    ["a Buffer", Buffer.from("abc"), BYTES, "abc"],
    ["part of a Uint8Array", Uint8Array.of(96, 97, 98).subarray(1), BYTES, "ab"],
    ["an ArrayBuffer", Uint8Array.of(97).buffer, BYTES, "a"],
  ];
  for (const [name, value, type, text] of table) {
    it(`that is ${name} is sent as ${type}, and HEAD gets its headers`, async () => {
      const { url } = await serve([returning(() => value)]);
      for (const method of ["GET", "HEAD"]) {
        const reply = await send(url, { method });
        expect(reply).to.include({ status: 200, text: method === "GET" ? text : "" });
        expect(reply.headers).to.include({ "content-type": type, "content-length": String(Buffer.byteLength(text)) });
        expect(reply.headers).to.have.all.keys("content-type", "content-length", "date", "connection");
      }
    });
  }

  it("arrives whole and in order when requests are pipelined, however large it is", async () => {
    @Route("/:size")
    class Sized {
      async get(size) {
        await turns(size < 9 ? 1 : 10);
        return "é".repeat(size);
      }
    }
    const socket = await openSocket((await serve([Sized])).url);
    const sizes = [3_000_000, 0, 2, 70_000, 1];
    socket
      .setEncoding("utf8")
      .write(
        sizes
          .map((size) => `GET /${size} HTTP/1.1\r\nHost: test\r\n${size === 1 ? "Connection: close\r\n" : ""}\r\n`)
          .join(""),
      );
    await socket.ended;
    expect(
      socket.received
        .split(/HTTP\/1.1 200 .*?\r\n\r\n/s)
        .slice(1)
        .map(({ length }) => length),
    ).to.eql(sizes);
  });

  it("keeps the status, type and headers set on res", async () => {
    for (const [value, text] of [
      ["<p>", "<p>"],
      [{}, "{}"],
      [Buffer.from("a"), "a"],
      [Readable.from(["a"]), "a"],
    ]) {
      const { url } = await serve([returning((res) => (res.status(201).type("html").set("X-Id", "7"), value))]);
      const reply = await send(url, {});
      expect(reply).to.include({ status: 201, text });
      expect(reply.headers).to.include({ "content-type": "text/html; charset=utf-8", "x-id": "7" });
    }
  });

  it("of undefined is a 204, or the status that was set", async () => {
    const Status = MethodDecorator(
      class {
        init(res, args) {
          res.status(args[0]);
        }
      },
    );
    @Route("/")
    class Root {
      get() {}
      @Status(202) post() {}
      @Status(200) async put() {}
      patch(req) {
        return req.res;
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(204, "");
    await http.post("/").expect(202, "");
    await http.put("/").expect(200, "");
    await http.patch("/").expect(204, "");
  });

  it("sends a header beyond ASCII as Express would, whatever its size", async () => {
    for (const value of [[], ["a".repeat(2000)]]) {
      const plain = await listenWith(
        express()
          .disable("etag")
          .use((req, res) => res.set("X-Name", "é").json(value)),
      );
      const { url } = await serve([returning((res) => (res.set("X-Name", "é"), value))]);
      expect((await send(url, {})).headers["x-name"]).to.equal((await send(plain, {})).headers["x-name"]);
    }
  });

  it("has no body under a status that allows none", async () => {
    for (const status of [204, 205, 304]) {
      const { url } = await serve([returning((res) => (res.status(status), { a: 1 }))]);
      expect(await send(url, {})).to.include({ status, text: "" });
    }
  });

  it("that is an Error counts as thrown", async () => {
    await (await serve([returning(() => new ErrorConflict())])).http.get("/").expect(409);
  });

  it("that JSON cannot hold is a logged 500", async () => {
    const cycle = {};
    cycle.self = cycle;
    for (const value of [cycle, { id: 1n }, () => {}, Symbol("s")]) {
      const { http, errors } = await serve([returning(() => value)]);
      await http.get("/").expect(500, { code: 500, message: "Internal Server Error" });
      expect(errors).to.have.length(1);
    }
  });
});

describe("Express's settings", () => {
  const settings = [
    ["json spaces", 1, '{\n "a": "<"\n}'],
    ["json escape", true, '{"a":"\\u003c"}'],
    ["json replacer", (key, value) => (key ? "hidden" : value), '{"a":"hidden"}'],
  ];
  for (const [name, value, text] of settings) {
    it(`apply ${name}, even if it is set while serving`, async () => {
      const { http, server } = await serve([returning(() => ({ a: "<" }))]);
      await http.get("/").expect('{"a":"<"}');
      server.app.set(name, value);
      await http.get("/").expect(text);
    });
  }

  it("can turn etag and x-powered-by on", async () => {
    const before = (app) => app.set("etag", "weak").enable("x-powered-by");
    const { http } = await serve([returning(() => ({ a: 1 }))], { before });
    const { headers } = await http.get("/").expect("X-Powered-By", "Express").expect("ETag", /^W\//);
    await http.get("/").set("If-None-Match", headers.etag).expect(304);
  });

  it("answer a conditional request from the handler's own validators", async () => {
    const date = new Date(0).toUTCString();
    const { http } = await serve([returning((res) => (res.set({ ETag: '"1"', "Last-Modified": date }), "text"))]);
    await http.get("/").set("If-None-Match", '"1"').expect(304);
    await http.get("/").set("If-Modified-Since", date).expect(304);
    await http.get("/").set("If-None-Match", '"2"').expect(200, "text");
  });
});

describe("code that watches res", () => {
  for (const name of ["json", "send", "writeHead", "end"]) {
    it(`by wrapping res.${name} sees what it would under Express`, async () => {
      const seen = [];
      const wrap = (req, res, next) => {
        const original = res[name];
        res[name] = function (...args) {
          seen.push({ args, headers: { ...this.getHeaders() } });
          return original.apply(this, args);
        };
        next();
      };
      const plain = express()
        .disable("etag")
        .disable("x-powered-by")
        .use(wrap, (req, res) => res.json({ a: "é" }));
      await send(await listenWith(plain), {});
      await send((await serve([returning(() => ({ a: "é" }))], { middleware: [wrap] })).url, {});
      expect(seen).to.have.length(2);
      expect(seen[1]).to.eql(seen[0]);
    });
  }

  it("by wrapping res.write sees no write for a whole reply, and no finish for a client that has left", async () => {
    const seen = [];
    const closed = gate();
    @Route("/")
    class Root {
      get(res) {
        res.write = () => seen.push("write");
        return "whole";
      }
      async post(res) {
        res.on("finish", () => seen.push("finish")).on("close", closed.open);
        res.socket.destroy();
        return "unsent";
      }
    }
    const { http, url } = await serve([Root]);
    await http.get("/").expect("whole");
    await openRequest(url, "/", "POST");
    await closed;
    expect(seen).to.eql([]);
  });

  it("by overriding app.response.json is called", async () => {
    const before = (app) =>
      (app.response.json = function (data) {
        return express.response.json.call(this, { data });
      });
    await (await serve([returning(() => 1)], { before })).http.get("/").expect({ data: 1 });
  });

  it("from httpServer or a diagnostics channel can read the headers that were sent", async () => {
    @Route("/")
    class Root {
      get() {
        return "abc";
      }
    }
    const lengths = [];
    const onFinish = ({ response }) => lengths.push(response.getHeader("content-length"));
    const { http, server } = await serve([Root]);

    subscribe("http.server.response.finish", onFinish);
    afterTest(() => unsubscribe("http.server.response.finish", onFinish));
    await http.get("/");
    unsubscribe("http.server.response.finish", onFinish);
    server.httpServer.on("request", (req, response) => response.on("finish", () => onFinish({ response })));
    await http.get("/");
    expect(lengths.map(Number)).to.eql([3, 3]);
  });
});

describe("a handler that took res or next", () => {
  it("answers for itself, however late", async () => {
    @Route("/")
    class Root {
      get(res) {
        setImmediate(() => res.send("parameter"));
      }
      post() {
        const { res } = this.express;
        setImmediate(() => res.send("this.express"));
        return res;
      }
      put(next) {
        setImmediate(() => next(new ErrorConflict()));
      }
      patch() {
        return void this.express.req;
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(200, "parameter");
    await http.post("/").expect(200, "this.express");
    await http.put("/").expect(409);
    await http.patch("/").expect(204);
  });

  it("is never written over once its reply has begun", async () => {
    const replies = {
      sent: (res) => res.send("sent"),
      piped: (res) => Readable.from(["piped"]).pipe(res),
      "MIT License": (res) => res.sendFile("LICENSE", { root: process.cwd() }),
      MIT: (res) => res.download("LICENSE"),
    };
    for (const [start, reply] of Object.entries(replies)) {
      const { url, errors } = await serve([returning((res) => (reply(res), { ignored: true }))]);
      expect((await send(url, {})).text.slice(0, start.length)).to.equal(start);
      expect(errors).to.eql([]);
    }
  });

  it("gets an ordinary error answer when sendFile fails", async () => {
    @Route("/:name")
    class Files {
      get(name, res) {
        res.sendFile(name, { root: process.cwd() });
      }
      post(name, res) {
        res.sendFile(name);
      }
    }
    const { http } = await serve([Files]);
    await http.get("/missing.txt").expect(404, { code: 404, message: "Not Found" });
    await http.get("/src").expect(404, { code: 404, message: "Not Found" });
    await http.post("/relative.txt").expect(500);
  });

  it("draws one warning after five silent seconds", async () => {
    const held = [];
    const done = gate();
    @Route("/")
    class Silent {
      get(res) {
        held.push(res);
      }
      @Use((req, res, next) => {
        res.on("close", done.open);
        next();
      })
      post(res) {
        setImmediate(() => res.end());
      }
    }
    const { url, warnings } = await serve([Silent]);
    const clock = fakeClock();
    await send(url, { method: "POST" });
    await done;
    const reply = send(url, {});
    await until(() => held.length > 0);
    clock.tick(4999);
    expect(warnings).to.eql([]);
    clock.tick(60_000);
    await turns();
    expect(warnings).to.eql([
      "GET /: Silent.get took res or next, but has not replied after 5 seconds. To send nothing, return reply()",
    ]);
    held[0].end("at last");
    expect((await reply).text).to.equal("at last");
  });
});

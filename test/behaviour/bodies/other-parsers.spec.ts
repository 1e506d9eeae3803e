import { expect } from "chai";
import express from "express";
import { Route, Use, Validate } from "fuse-http";
import { once } from "node:events";
import { promisify } from "node:util";
import { z } from "zod";
import { serveSchemas } from "../../support/echo";
import { serve } from "../../support/serve";
import { gate, nextTurn, turns } from "../../support/time";
import { openSocket } from "../../support/wire";

async function serveBehind(middleware, options) {
  const handled = [];
  @Route("/", options)
  class Root {
    @Use(...middleware) @Validate({ body: z.object({ a: z.string().optional() }) }) post(body) {
      handled.push(body);
    }
  }
  return { ...(await serve([Root])), handled };
}

describe("a parser in @Use that skips a form", () => {
  const parser = express.json({ verify() {} });
  const postForm = (http) => http.post("/").type("form").send("a=1");

  it("is logged once, with the fix", async () => {
    for (const used of [parser, (req, res, next) => parser(req, res, next)]) {
      const { http, warnings } = await serveBehind([used]);
      await http.post("/").send({ a: "1" }).expect(204);
      expect(warnings).to.eql([]);
      for (let count = 0; count < 2; count++) await postForm(http).expect(204);
      expect(warnings).to.have.length(1);
      expect(warnings[0])
        .to.include("application/x-www-form-urlencoded")
        .and.include("Root.post")
        .and.include("{ body: false }");
    }
  });

  it("is not logged where the form is refused, or another parser takes it", async () => {
    for (const [middleware, options, status] of [
      [[parser], { body: false }, 415],
      [[parser, express.urlencoded()], {}, 204],
      [[(req, res, next) => next()], {}, 204],
    ]) {
      const { http, warnings } = await serveBehind(middleware, options);
      await postForm(http).expect(status);
      expect(warnings).to.eql([]);
    }
  });
});

describe("a body whose client has left", () => {
  /** What the handler gets if the client leaves, as `leave` does it, just before `middleware` is called from another. */
  async function handledAfter(middleware, leave, prepare) {
    const done = gate();
    const outer = async (req, res, next) => {
      const isLeaving = req.get("host") === "test";
      if (isLeaving) await leave(socket, req, res);
      const error = await promisify(middleware)(req, res);
      await nextTurn();
      next(error);
      if (isLeaving) done.open();
    };
    const { url, http, handled } = await serveBehind([outer]);
    await prepare?.(http);
    handled.length = 0;
    const socket = await openSocket(url);
    socket.write("POST / HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n{}");
    await done;
    await turns();
    return handled;
  }
  const WAYS = [
    (socket, req) => (socket.end(), once(req.socket, "end")),
    (socket, req, res) => (socket.end(), once(res, "close")),
    (socket, req, res) => (socket.resetAndDestroy(), once(res, "close")),
  ];
  const read = (req, next) => req.resume().on("end", () => next());

  it("does not get past middleware that may have skipped it for that reason", async () => {
    for (const leave of WAYS) expect(await handledAfter(express.json(), leave)).to.eql([]);
    for (const hasLeft of [(req) => req.destroyed, (req) => !req.readable, (req) => !req.socket.readable]) {
      expect(await handledAfter((req, res, next) => (hasLeft(req) ? next() : read(req, next)), WAYS[1])).to.eql([]);
    }
  });

  it("does not get past middleware that has read a body before, however that has noticed", async () => {
    const parser = (req, res, next) => (res.closed ? next() : read(req, next));
    expect(await handledAfter(parser, WAYS[1], (http) => http.post("/").send({}).expect(204))).to.eql([]);
  });

  it("still reaches the handler past middleware that has no interest in it", async () => {
    const identify = (req, res, next) => ((req.caller = req.get("host") + req.ip), next());
    for (const leave of WAYS) expect(await handledAfter(identify, leave)).to.eql([{}]);
  });
});

describe("the empty object that an older parser leaves for a body that it skips", () => {
  it("is no body for a schema", async () => {
    const middleware = [(req, res, next) => ((req.body ??= {}), next())];
    const { http, seen } = await serveSchemas({ body: z.object({ a: z.int().default(1) }) }, { middleware });
    for (const type of ["application/xml", "text/xml", "multipart/form-data; boundary=b"]) {
      await http.post("/").set("Content-Type", type).send(Buffer.from("<a>2</a>")).expect(415);
    }
    await http.post("/").send({}).expect(204);
    expect(seen.body).to.eql({ a: 1 });
  });
});

describe("a declared name with brackets", () => {
  const fields = z.strictObject({
    "page[size]": z.int().default(20),
    "page[after][id]": z.string().optional(),
    "tags[]": z.array(z.string()).optional(),
    "range[0]": z.int().optional(),
    "range[1]": z.int().optional(),
    page: z.strictObject({ number: z.int() }).optional(),
  });

  it("means the same under the simple and the extended query parser", async () => {
    for (const parser of ["simple", "extended"]) {
      const { http, seen } = await serveSchemas(
        { query: fields },
        { before: (app) => app.set("query parser", parser) },
      );
      for (const [query, expected] of Object.entries({
        "page%5Bsize%5D=5": { "page[size]": 5 },
        "page[size]=5&page[after][id]=a&page[number]=2": {
          "page[size]": 5,
          "page[after][id]": "a",
          page: { number: 2 },
        },
        "tags[]=a&range[0]=1&range[1]=2": { "page[size]": 20, "tags[]": ["a"], "range[0]": 1, "range[1]": 2 },
      })) {
        await http.post(`/?${query}`).expect(204);
        expect(seen.query, `${parser} ${query}`).to.eql(expected);
      }
      for (const query of ["page[size]=many", "page[size]=1&page[size]=2", "tags=a&tags=b"]) {
        await http.post(`/?${query}`).expect(422);
      }
    }
  });

  it("is found in a form that an extended parser has read", async () => {
    const middleware = [express.urlencoded({ extended: true })];
    const { http, seen } = await serveSchemas({ body: fields }, { middleware });
    await http.post("/").type("form").send("page[size]=5").expect(204);
    expect(seen.body).to.eql({ "page[size]": 5 });
  });
});

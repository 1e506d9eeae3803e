import { expect } from "chai";
import express from "express";
import fc from "fast-check";
import { ErrorBadRequest, MethodDecorator, Route, Use } from "fuse-http";
import { once } from "node:events";
import { Agent } from "node:http";
import { Writable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { afterTest } from "../../support/hooks";
import { runProgram } from "../../support/programs";
import { create, listenWith, serve } from "../../support/serve";
import { nextTurn, sleep, until } from "../../support/time";
import { serveWithTransaction } from "../../support/transaction";
import { openSocket, send } from "../../support/wire";

const post = (url, type, chunks, { headers, ...options } = {}) =>
  send(url, { method: "POST", headers: { "content-type": type, ...headers }, chunks: [chunks].flat(), ...options });

function parsedBy(parser, options) {
  @Route("/")
  class Root {
    @Use(parser) post(body) {
      return { body };
    }
  }
  return serve([Root], options);
}

@Route("/")
class Reader {
  async post(req, body) {
    return { body, sent: Buffer.concat(await req.toArray()).toString("latin1") };
  }
}

describe("the request stream, after the body has been parsed,", () => {
  it("still has the bytes that were sent, however they came and whatever ran first", async () => {
    const WAITS = {
      turn: () => nextTurn(),
      buffer: (req) => until(() => req.complete || req.readableLength >= req.readableHighWaterMark),
    };
    const wait = (req, res, next) => WAITS[req.query.wait](req).then(next);
    const direct = await serve([Reader]);
    const delayed = await serve([Reader], { middleware: [wait] });
    const check = async (sizes, how) => {
      const chunks = sizes.map((size, index) => String(index).repeat(size));
      const text = chunks.join("");
      const { body } = await post(how ? `${delayed.url}?wait=${how}` : direct.url, "text/csv", chunks);
      expect([body.body === text, body.sent === text]).to.eql([true, true]);
    };
    const sizes = fc.array(fc.constantFrom(1, 100, 20_000, 150_000), { minLength: 1, maxLength: 5 });
    await fc.assert(fc.asyncProperty(sizes, fc.constantFrom(undefined, "turn", "buffer"), check), {
      seed: 3,
      numRuns: 60,
    });
  });

  it("has them as they were sent, still compressed", async () => {
    const sent = gzipSync("a,b");
    const { body } = await post((await serve([Reader])).url, "text/csv", sent, {
      headers: { "content-encoding": "gzip" },
    });
    expect(body).to.eql({ body: "a,b", sent: sent.toString("latin1") });
  });

  it("lets a parser in @Use verify, wrapped or not", async () => {
    const verify = (req, res, bytes) => expect(req.get("x-length")).to.equal(String(bytes.length));
    const parser = express.json({ verify });
    for (const used of [parser, (req, res, next) => parser(req, res, next)]) {
      const { http } = await parsedBy(used);
      await http
        .post("/")
        .set("X-Length", "7")
        .send({ a: 1 })
        .expect(200, { body: { a: 1 } });
      await http.post("/").set("X-Length", "forged").send({ a: 1 }).expect(403);
    }
  });

  it("lets a parser in @Use verify behind middleware that reads along", async () => {
    const count = (req, res, next) => (req.on("data", () => {}), next());
    const verify = (req, res, bytes) => expect(String(bytes)).to.equal("[1]");
    const { http } = await parsedBy(express.json({ verify }), { middleware: [count] });
    await http
      .post("/")
      .send([1])
      .expect(200, { body: [1] });
    await http.post("/").send([2]).expect(403);
  });

  it("does not reach the handler past a parser that skips it because the client has left", async () => {
    const parser = express.json({ verify: () => expect.fail("forged") });
    for (const [middleware, expected] of [
      [parser, []],
      [(req, res, next) => next(), [{}]],
    ]) {
      const handled = [];
      let resumed = false;
      const outlastClient = async (req, res, next) => {
        socket.end();
        await once(res, "close");
        next();
        setImmediate(() => (resumed = true));
      };
      @Route("/")
      class Root {
        @Use(outlastClient, middleware) post(body) {
          handled.push(body);
        }
      }
      const socket = await openSocket((await serve([Root])).url);
      socket.write("POST / HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 2\r\n\r\n{}");
      await until(() => resumed);
      expect(handled).to.eql(expected);
    }
  });

  it("lets a parser in @Use apply its own limit, lower or higher", async () => {
    await (await parsedBy(express.json({ limit: 4 }))).http.post("/").send({ a: 1 }).expect(413);
    const { url } = await parsedBy(express.text({ limit: "1mb" }), { bodyLimit: 4 });
    for (const chunks of [["a".repeat(99_999)], ["aaa", "a".repeat(99_996)]]) {
      expect((await post(url, "text/plain", chunks)).body.body).to.have.length(99_999);
    }
  });

  it("lets a parser in @Use have the last word, but keeps our verdict on a body that it passes over", async () => {
    const { url } = await parsedBy(express.text({ type: "application/json" }));
    expect((await post(url, "application/json", "{")).body).to.eql({ body: "{" });
    expect((await post(url, "application/other+json", "{")).status).to.equal(400);
  });

  it("has also been seen to its end by middleware that reads along", async () => {
    const record = (req, res, next) => {
      let raw = "";
      req.on("data", (chunk) => (raw += chunk)).on("end", () => (req.raw = raw));
      next();
    };
    @Route("/")
    class Root {
      post(req, body) {
        return [req.raw, body];
      }
    }
    const { http } = await serve([Root], { middleware: [record] });
    await http
      .post("/")
      .send({ a: 1 })
      .expect(['{"a":1}', { a: 1 }]);
  });
});

describe("a handler that gives up on the request stream", () => {
  const ways = {
    async "by leaving for await"(req) {
      for await (const chunk of req) if (chunk) break;
    },
    "by a failing pipeline": (req) =>
      pipeline(req, new Writable({ write: (chunk, encoding, done) => done(new Error("full")) })).catch(() => {}),
  };
  for (const [name, giveUp] of Object.entries(ways)) {
    it(`${name} still answers, runs its hooks and keeps its connection`, async () => {
      @Route("/")
      class Root {
        async post(req, query, tx) {
          await giveUp(req);
          if (query.fail) throw new ErrorBadRequest(`Not from ${req.ip}`);
          return "enough";
        }
      }
      // The other app gives req its own prototype.
      const before = (app) => app.use(express.Router().use(express()));
      const { url, events, errors, closed } = await serveWithTransaction([Root], { before });
      const agent = new Agent({ keepAlive: true, maxSockets: 1 });
      afterTest(() => agent.destroy());
      const upload = (query) => post(url + query, "image/png", Buffer.alloc(2 ** 21), { agent });
      expect(await upload("")).to.include({ status: 200, text: "enough" });
      expect((await upload("?fail=1")).body).to.eql({ code: 400, message: "Not from 127.0.0.1" });
      await closed(2);
      expect([events, errors]).to.eql([["commit", "close", "rollback: Not from 127.0.0.1"], []]);
    });
  }
});

describe("a body that is refused on a connection that is to close", () => {
  const head = (length) =>
    `POST / HTTP/1.1\r\nHost: test\r\nConnection: close\r\nContent-Type: text/plain\r\nContent-Length: ${length}\r\n\r\n`;

  it("is drained, so that a client which sends before it reads gets its 413", async () => {
    for (const url of [(await serve([Reader])).url, await listenWith(create([Reader]).server.app)]) {
      const socket = (await openSocket(url)).pause();
      socket.write(head(10 * 2 ** 20));
      expect(await new Promise((resolve) => socket.write(Buffer.alloc(10 * 2 ** 20), resolve))).not.to.be.an("error");
      await socket.resume().ended;
      expect(socket.received).to.include("413 Payload Too Large");
    }
  });

  it("is not waited for without end, whether it stalls or keeps coming", async () => {
    const { url } = await serve([Reader]);
    const [stalled, endless] = [await openSocket(url), await openSocket(url)];
    for (const socket of [stalled, endless]) socket.write(head(2 ** 40));
    await stalledOrCut(stalled, endless);
    for (const { received } of [stalled, endless]) expect(received).to.include("413 Payload Too Large");
  }).timeout(20_000);

  async function stalledOrCut(stalled, endless) {
    await until(async () => (endless.write("more"), await sleep(50), endless.destroyed && stalled.destroyed));
  }
});

describe("a body of which a part would be lost", () => {
  const codings = [
    ["deflate", deflateSync],
    ["deflate", deflateRawSync],
    ["br", brotliCompressSync],
  ];
  it("is refused if a second compressed stream follows the first, unless that is gzip's way", async () => {
    const { url } = await serve([Reader]);
    const sendAs = (coding, ...parts) =>
      post(url, "text/plain", Buffer.concat(parts), { headers: { "content-encoding": coding } });
    for (const [coding, compress] of codings) {
      const { body } = await sendAs(coding, compress("one"), compress("two"));
      expect(body).to.eql({
        code: 400,
        message: `The body is not valid ${coding}: more data follows the end of the stream`,
      });
    }
    expect((await sendAs("gzip", gzipSync("one"), gzipSync("two"))).body.body).to.equal("onetwo");
    expect((await sendAs("gzip", gzipSync("one"), Buffer.from("\0two"))).status).to.equal(400);
  });

  it("is refused if it has more headers than Node keeps", async () => {
    const { url, server } = await serve([Reader]);
    const withHeaders = async (count) => {
      const socket = await openSocket(url);
      socket.write(`POST / HTTP/1.1\r\nHost: test\r\nConnection: close\r\n${"a: b\r\n".repeat(count - 4)}`);
      socket.write("Content-Type: text/plain\r\nContent-Length: 2\r\n\r\nhi");
      await socket.ended;
      return socket.received;
    };
    expect(await withHeaders(1000)).to.include('"body":"hi"');
    // Node 24 refuses these itself, with no body.
    const refusal = /^HTTP\/1.1 431 (.*more than 1000 headers|[^\r]*\r\nConnection: close\r\n\r\n$)/s;
    for (const count of [1001, 1100]) expect(await withHeaders(count)).to.match(refusal);
    server.httpServer.maxHeadersCount = 2000;
    expect(await withHeaders(1100)).to.include('"body":"hi"');
  });
});

describe("a body in one-byte chunks", () => {
  it("fits in a heap that a list of its chunks would not", async () => {
    const program = runProgram("length.ts", { NODE_OPTIONS: "--max-old-space-size=100" });
    const socket = await openSocket(await program.url());
    socket.write("POST / HTTP/1.1\r\nHost: test\r\nContent-Type: text/plain\r\nTransfer-Encoding: chunked\r\n\r\n");
    socket.write(`${"1\r\na\r\n".repeat(2 ** 20)}0\r\n\r\n`);
    await Promise.race([once(socket, "data"), socket.ended]);
    expect(socket.received, program.stderr).to.match(/\r\n1048576$/);
  }).timeout(60_000);
});

describe("the request stream, as far as other code can tell, has not been read", () => {
  const later = (req, res, next) => until(() => req.complete).then(() => next());
  for (const [when, middleware] of Object.entries({ "as it arrives": [], "once it has arrived": [later] })) {
    it(`so fetch can send it on: ${when}`, async () => {
      const upstream = await listenWith((req, res) => req.pipe(res));
      @Route("/")
      class Proxy {
        async post(req, body) {
          const before = req.readableDidRead;
          const echoed = await (await fetch(upstream, { method: "POST", body: req, duplex: "half" })).json();
          return [body, echoed, before, req.readableDidRead];
        }
      }
      await (
        await serve([Proxy], { middleware })
      ).http
        .post("/")
        .send([1])
        .expect([[1], [1], false, true]);
    });

    it(`so a server further on applies its own limit: ${when}`, async () => {
      @Route("/")
      class Passing {
        post(next) {
          next();
        }
      }
      const after = (app) => app.use(create([Reader], { bodyLimit: 2 }).server.app);
      await (await serve([Passing], { middleware, after })).http.post("/").send([1]).expect(413);
    });
  }

  it("so an empty one still ends", async () => {
    @Route("/")
    class Root {
      post(req) {
        return once(req.resume(), "end");
      }
    }
    const headers = { "transfer-encoding": "chunked" };
    expect((await post((await serve([Root])).url, "application/json", [], { headers })).status).to.equal(200);
  });
});

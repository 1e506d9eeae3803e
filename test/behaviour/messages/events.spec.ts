import { expect } from "chai";
import { defineError, ErrorNotFound, Injector, Messages, reply, Returns, Route, sse } from "fuse-http";
import { once } from "node:events";
import { Readable } from "node:stream";
import { z } from "zod";
import { serve } from "../../support/serve";
import { fakeClock, gate, turns, until } from "../../support/time";
import { openRequest, send } from "../../support/wire";

const Tick = z.object({ n: z.int() });
const FAILED = 'event: error\ndata: {"code":500,"message":"Internal Server Error"}\n\n';
const none = () => {};

describe("an event stream", () => {
  let seen;
  beforeEach(() => (seen = []));

  @Injector("hooked")
  class Hooked {
    inject() {}
    onClose(error) {
      seen.push(error ? "onClose with an error" : "onClose");
    }
  }

  async function serveWith(decorators, handler, options) {
    const [first = none, second = none] = decorators;
    @Route("/")
    class Feed {
      @first
      @second
      get({ signal, closing, req, hooked }) {
        return handler({ signal, closing, req });
      }
    }
    const served = await serve([Feed], { injectors: [Hooked], ...options });
    return { ...served, read: () => send(served.url, {}) };
  }
  /** A function among the items is called, and may throw or wait. */
  const streamOf =
    (...items) =>
    (names) =>
      sse(
        (async function* () {
          try {
            for (const item of items)
              if (typeof item === "function") await item(names);
              else yield item;
          } finally {
            seen.push("stopped");
          }
        })(),
      );
  const throwing = (error) => () => Promise.reject(error);

  describe("with @Messages", () => {
    it("sends the output of its one schema, as JSON", async () => {
      const out = z.union([z.string(), z.object({ id: z.bigint(), at: z.date(), tags: z.set(z.string()) })]);
      const data = { id: 1n, at: new Date(0), tags: new Set(["a"]), password: "secret" };
      const { read } = await serveWith(
        [Messages({ out })],
        streamOf({ data: "a\nb" }, { data, event: "b", id: 7, retry: 5 }),
      );
      const { headers, text } = await read();
      expect(headers["content-type"]).to.equal("text/event-stream; charset=utf-8");
      expect(text).to.equal(
        'data: "a\\nb"\n\nevent: b\nid: 7\nretry: 5\ndata: {"id":"1","at":"1970-01-01T00:00:00.000Z","tags":["a"]}\n\n',
      );
    });

    it("has a schema for each name, where no name is message, and keeps the order of async ones", async () => {
      const out = { tick: Tick.refine(async () => (await turns(3), true)), message: z.string() };
      const stream = streamOf({ event: "tick", data: { n: 1, password: "secret" } }, { data: "a" });
      const { read } = await serveWith([Messages({ out })], () => reply(stream(), { headers: { "X-Own": "1" } }));
      const { text, headers } = await read();
      expect([text, headers["x-own"]]).to.eql(['event: tick\ndata: {"n":1}\n\ndata: "a"\n\n', "1"]);
    });

    for (const [what, out, item] of [
      ["does not fit", Tick, { data: { n: "secret" } }],
      ["does not fit an async schema", Tick.refine(async () => false), { data: { n: 1 } }],
      ["has a name that is not declared", { tick: Tick }, { event: "constructor", data: { n: 1 } }],
      ["has no name, where message is not declared", { tick: Tick }, { data: { n: 1 } }],
      ["is called error", Tick, { event: "error", data: { n: 1 } }],
      ["has a line break in its id", Tick, { id: "1\ndata: 2", data: { n: 1 } }],
      ["is no event", Tick, { n: 1 }],
    ]) {
      it(`ends with an error event in place of one that ${what}`, async () => {
        const { read, errors } = await serveWith([Messages({ out })], streamOf(item, { data: { n: 2 } }));
        expect(await read()).to.include({ status: 200, text: FAILED });
        await until(() => seen.length === 2);
        expect([seen, errors.length]).to.eql([["stopped", "onClose with an error"], 1]);
      });
    }

    const Gone = defineError("Gone", 410, z.object({ id: z.int() }));
    for (const [error, text, logged] of [
      [new Error("secret"), FAILED, 1],
      [new ErrorNotFound("No room", { size: 1n }), FAILED, 1],
      [new ErrorNotFound("No room"), 'event: error\ndata: {"code":404,"message":"No room"}\n\n', 0],
      [
        new Gone({ id: 1 }),
        'event: error\ndata: {"code":410,"error":"Gone","message":"Gone","details":{"id":1}}\n\n',
        0,
      ],
    ]) {
      it(`ends with the default answer for "${error.message}", once it is open`, async () => {
        const { read, errors } = await serveWith(
          [Messages({ out: Tick })],
          streamOf({ data: { n: 1 } }, throwing(error)),
        );
        expect([(await read()).text, errors.length]).to.eql([`data: {"n":1}\n\n${text}`, logged]);
      });
    }

    it("gives an ordinary answer for an error that comes before it is open", async () => {
      const { read } = await serveWith([Messages({ out: Tick })], streamOf(throwing(new ErrorNotFound())));
      expect((await read()).status).to.equal(404);
    });

    for (const name of ["signal", "closing"]) {
      it(`ends with a 503 event at shutdown, while it waits with ${name}`, async () => {
        const waiting = gate();
        const wait = (names) => (waiting.open(), once(new EventTarget(), "never", { signal: names[name] }));
        const stream = streamOf({ data: { n: 1 } }, wait);
        const { read, server, errors } = await serveWith([Messages({ out: Tick })], stream, {
          shutdownTimeout: 60_000,
        });
        const [{ text }] = await Promise.all([read(), waiting.then(() => server.close())]);
        expect(text).to.equal(
          'data: {"n":1}\n\nevent: error\ndata: {"code":503,"message":"The server is shutting down"}\n\n',
        );
        expect([seen.length, errors]).to.eql([2, []]);
      });
    }

    it("logs nothing when its client leaves", async () => {
      const wait = ({ signal }) => once(new EventTarget(), "never", { signal });
      const { url, errors } = await serveWith([Messages({ out: Tick })], streamOf(wait));
      const socket = await openRequest(url, "/");
      await until(() => socket.received);
      socket.destroy();
      await until(() => seen.length === 2);
      expect(errors).to.eql([]);
    });

    it("refuses to send another successful result, which nothing would check", async () => {
      const generator = async function* () {
        yield "secret";
      };
      for (const handler of [() => ({ password: "secret" }), generator, () => new Response("secret")]) {
        const { read, errors } = await serveWith([Messages({ out: Tick })], handler);
        expect((await read()).status).to.equal(500);
        expect(errors[0]).to.include("Feed.get has @Messages, but").and.to.include("Return sse(events)");
      }
    });

    it("may give a 204, a refusal or a declared answer instead", async () => {
      for (const [status, text, result, declared] of [
        [204, "", reply()],
        [403, "No", reply("No", { status: 403 })],
        [200, '{"n":1}', { n: 1, password: "secret" }, Returns(200, Tick)],
      ]) {
        const { read, errors, warnings } = await serveWith([Messages({ out: Tick }), declared], () => result);
        expect(await read()).to.include({ status, text });
        expect([errors, warnings]).to.eql([[], []]);
      }
    });

    it("warns once of a handler that returns nothing, or replies through res", async () => {
      for (const handler of [none, ({ req }) => void req.res.send("data: 1\n\n")]) {
        const { read, warnings } = await serveWith([Messages({ out: Tick })], handler);
        await read();
        await read();
        await until(() => seen.length === 2);
        expect([seen.splice(0).length, warnings.length]).to.eql([2, 1]);
        expect(warnings[0]).to.include("so nothing was checked");
      }
    });
  });

  describe("without @Messages", () => {
    it("is sent as it is, and a schema of @Returns for more than a string is logged once", async () => {
      for (const [schema, count] of [
        [Tick, 1],
        [z.string(), 0],
      ]) {
        const { read, warnings } = await serveWith([Returns(200, schema)], streamOf({ data: { n: 1, more: 2 } }));
        await read();
        expect((await read()).text).to.equal('data: {"n":1,"more":2}\n\n');
        expect(warnings.filter((line) => line.includes("is not applied"))).to.have.length(count);
        expect(warnings).to.have.length(count);
      }
    });
  });

  describe("whose client does not read", () => {
    const data = "x".repeat(256 * 1024);
    async function* endless(item) {
      for (;;) yield item;
    }

    async function stall(decorators, result) {
      let connection;
      const served = await serveWith(decorators, ({ req }) => ((connection = req.socket), result(req.res)));
      const clock = fakeClock();
      const socket = (await openRequest(served.url, "/")).removeAllListeners("data").pause();
      const isStalled = async () => {
        const before = connection?.bytesWritten;
        await turns();
        return connection?.writableLength > 0 && connection.bytesWritten === before;
      };
      await until(isStalled);
      return { ...served, clock, socket, connection, isStalled };
    }

    for (const [kind, decorators, result] of [
      ["sse()", [], () => sse(endless({ data }))],
      ["a checked sse()", [Messages({ out: z.string() })], () => sse(endless({ data }))],
      ["another stream of that type", [Returns(200, { type: "text/event-stream" })], () => endless(data)],
      ["one that is written to res", [], (res) => Readable.from(endless(data)).pipe(res.type("text/event-stream"))],
    ]) {
      it(`is cut after a minute, as ${kind}`, async () => {
        const { clock, connection, warnings, errors } = await stall(decorators, result);
        clock.tick(60_000);
        expect(connection.destroyed).to.equal(false);
        clock.tick(1000);
        await until(() => seen.length > 0);
        expect([warnings, errors]).to.eql([
          ["GET /: cut the connection, as its client has taken nothing for a minute"],
          [],
        ]);
      });
    }

    it("is kept if it takes some within each minute", async () => {
      const { clock, socket, connection, isStalled } = await stall([], () => sse(endless({ data })));
      for (let round = 0; round < 2; round++) {
        clock.tick(50_000);
        const before = connection.bytesWritten;
        await until(() => (socket.read(), connection.bytesWritten > before));
        await until(isStalled);
      }
      expect(connection.destroyed).to.equal(false);
    });

    it("is kept while nothing waits, as is a download that waits", async () => {
      const quiet = (async function* () {
        yield { data: "a" };
        await gate();
      })();
      const { url, warnings } = await serveWith([], () => sse(quiet));
      const { clock, connection } = await stall([], () => endless(data));
      const socket = await openRequest(url, "/");
      await until(() => socket.received.includes("data: a"));
      await clock.tickAsync(120_000);
      expect([connection.destroyed, warnings]).to.eql([false, []]);
    });
  });
});

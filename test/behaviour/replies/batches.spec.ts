import { expect } from "chai";
import fc from "fast-check";
import { ErrorConflict, Injector, reply, Route } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { connect as connectSecurely } from "node:tls";
import { replyAtOnce } from "../../support/burst";
import { afterTest } from "../../support/hooks";
import { runProgram } from "../../support/programs";
import { create } from "../../support/serve";
import { fakeClock, gate, until } from "../../support/time";
import { send } from "../../support/wire";

const [key, cert] = ["key", "cert"].map((name) => readFileSync(`${__dirname}/../../support/loopback.${name}.pem`));

const RESULTS = {
  value: () => ({ a: 1 }),
  text: () => "é€",
  long: () => "a".repeat(20_000),
  nothing: () => undefined,
  headers: () => reply([], { status: 201, headers: { Location: "/a" } }),
  error: () => new ErrorConflict(),
};

/** A wrapper of `res.json` takes every reply the long way, on which none is held. */
function wrapJson(req, res, next) {
  const { json } = res;
  res.json = (value) => json.call(res, value);
  next();
}

/** A server whose handlers wait, so that `burst` can have them all reply in one turn of the event loop. */
async function serveBursts(options = {}) {
  let opened;
  let arrived = 0;
  const outcomes = [];
  @Injector("tx")
  class Tx {
    inject(signal) {
      this.signal = signal;
    }
    onClose(error) {
      outcomes.push([error?.status, this.signal.aborted]);
    }
  }
  @Route("/:name")
  class Root {
    async get(name, tx) {
      arrived++;
      await opened;
      return tx ?? RESULTS[name]();
    }
  }
  const { server, errors } = create([Root], { injectors: [Tx], ...options });
  await server.listen();
  const sockets = new Set();
  server.httpServer.on(options.https ? "secureConnection" : "connection", (socket) => sockets.add(socket));

  /** Resolves to what each connection received, and to how many replies were still held when `then` was called. */
  const burst = async (requests, then = () => {}) => {
    opened = gate();
    arrived = outcomes.length = 0;
    sockets.clear();
    const received = [];
    for (const { method = "GET", name, connection = "close" } of requests) {
      const address = { port: server.httpServer.address().port, host: "127.0.0.1", ca: cert };
      const client = (options.https ? connectSecurely : connect)(address);
      afterTest(() => client.destroy());
      client.write(`${method} /${name} HTTP/1.1\r\nHost: a\r\nConnection: ${connection}\r\n\r\n`);
      const chunks = [];
      client.on("data", (chunk) => chunks.push(chunk));
      received.push(once(client, "close").then(() => String(Buffer.concat(chunks)).replace(/Date: .*\r\n/, "")));
    }
    await until(() => arrived === requests.length);
    await replyAtOnce(opened.open);
    const held = [...sockets].filter((socket) => socket.writableLength > 0).length;
    for (const socket of sockets) then(socket);
    const texts = await Promise.all(received);
    await until(() => outcomes.length >= requests.length);
    return { texts, held, outcomes: outcomes.toSorted() };
  };
  return { burst, errors };
}

const FIVE = Array(5).fill({ name: "value" });

describe("replies that follow each other closely", () => {
  it("arrive as they would one by one, however their connections then end", async () => {
    const short = [await serveBursts(), await serveBursts({ middleware: [(req, res, next) => next()] })];
    const long = await serveBursts({ middleware: [wrapJson] });
    const request = fc.record({
      method: fc.constantFrom("GET", "GET", "HEAD"),
      name: fc.constantFrom(...Object.keys(RESULTS)),
      connection: fc.constantFrom("keep-alive", "close"),
    });
    const ENDS = {
      end: (socket) => socket.end(),
      destroy: (socket) => socket.destroy(),
      later: (socket) => setTimeout(() => socket.destroySoon()),
    };
    // Their order is not ours to keep, and differs between the two ways.
    const linesOf = (text) => text.split("\r\n").sort();
    let held = 0;
    const check = async (requests, end, { burst }) => {
      const [actual, expected] = [await burst(requests, ENDS[end]), await long.burst(requests, ENDS[end])];
      expect(actual.texts.map(linesOf)).to.eql(expected.texts.map(linesOf));
      expect(actual.outcomes).to.eql(expected.outcomes);
      expect(expected.held).to.equal(0);
      held += actual.held;
    };
    const requests = fc.array(request, { minLength: 1, maxLength: 20, size: "max" });
    const property = fc.asyncProperty(
      requests,
      fc.constantFrom(...Object.keys(ENDS)),
      fc.constantFrom(...short),
      check,
    );
    await fc.assert(property, { seed: 15, numRuns: 40 });
    expect(held).to.be.above(40);
    expect(short.flatMap(({ errors }) => errors)).to.eql([]);
  }).timeout(60_000);

  it("are held eight at a time, and never the first", async () => {
    const { burst } = await serveBursts();
    const counts = [];
    for (const length of [1, 2, 9, 10, 11]) counts.push((await burst(Array(length).fill(FIVE[0]))).held);
    expect(counts).to.eql([0, 1, 8, 0, 1]);
  });

  it("arrive over TLS, though the connection is destroyed at once", async () => {
    const { burst } = await serveBursts({ https: { key, cert } });
    const { texts } = await burst(FIVE, (socket) => socket.destroy());
    for (const text of texts) expect(text).to.match(/^HTTP\/1.1 200 .*\{"a":1\}$/s);
  });

  it("finish in the async context of their own request", async () => {
    const context = new AsyncLocalStorage();
    afterTest(() => context.disable());
    const seen = [];
    const middleware = (req, res, next) => {
      for (const event of ["finish", "close"]) res.on(event, () => seen.push(context.getStore() === req));
      context.run(req, next);
    };
    const { burst } = await serveBursts({ middleware: [middleware] });
    expect((await burst(FIVE)).held).to.equal(4);
    expect(seen).to.eql(Array(10).fill(true));
  });

  it("are sent by the end of the turn, also while a test has faked the timers", async () => {
    const { burst } = await serveBursts();
    const atEndOfTurn = setImmediate;
    fakeClock(["setTimeout", "setImmediate"]);
    const unsent = [];
    const { held } = await burst(Array(5).fill({ name: "value", connection: "keep-alive" }), (socket) =>
      atEndOfTurn(() => {
        unsent.push(socket.writableLength);
        atEndOfTurn(() => socket.destroy());
      }),
    );
    expect([held, unsent]).to.eql([4, [0, 0, 0, 0, 0]]);
  });

  for (const [END, code] of [
    ["exit", 3],
    ["crash", 1],
  ]) {
    it(`arrive in spite of a process's ${END} right after them`, async () => {
      const program = runProgram("burst.ts", { END });
      const url = await program.url();
      const replies = await Promise.all(FIVE.map(() => send(url, {})));
      expect(replies.map(({ text }) => text)).to.eql(Array(5).fill("last words"));
      expect(await program.exit).to.equal(code);
    }).timeout(60_000);
  }
});

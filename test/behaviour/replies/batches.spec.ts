import { expect } from "chai";
import fc from "fast-check";
import { ErrorConflict, Injector, reply, Route } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { subscribe, unsubscribe } from "node:diagnostics_channel";
import { once } from "node:events";
import { connect } from "node:net";
import { connect as connectSecurely } from "node:tls";
import { replyAtOnce } from "../../support/burst";
import { afterTest } from "../../support/hooks";
import { runProgram } from "../../support/programs";
import { returning } from "../../support/routes";
import { create, forceGeneralPath } from "../../support/serve";
import { fakeClock, gate, until } from "../../support/time";
import { cert, key } from "../../support/tls";
import { openRequest, openSocket, send } from "../../support/wire";

const RESULTS = {
  value: () => ({ a: 1 }),
  text: () => "é€",
  long: () => "a".repeat(16_000),
  longer: () => "a".repeat(20_000),
  nothing: () => undefined,
  headers: () => reply([], { status: 201, headers: { Location: "/a" } }),
  error: () => new ErrorConflict(),
};

const copies = (length, request = {}) => Array(length).fill({ name: "value", ...request });

/** The responses that Node makes, which are heard of here without the framework's knowledge. */
function recordResponses() {
  const responses = [];
  const record = ({ response }) => responses.push(response);
  subscribe("http.server.request.start", record);
  afterTest(() => unsubscribe("http.server.request.start", record));
  return responses;
}

const isHeld = (res) => res.headersSent && !res.writableEnded;

/** A server whose handlers wait, so that `burst` can have them all reply in one turn of the event loop. */
async function serveBursts(options = {}) {
  const state = { opened: gate(), arrived: 0, sockets: [], outcomes: [] };
  @Injector("tx")
  class Tx {
    inject(signal) {
      this.signal = signal;
    }
    onClose(error) {
      state.outcomes.push([error?.status, this.signal.aborted]);
    }
  }
  @Route("/:name")
  class Root {
    async get(name, tx) {
      state.arrived++;
      await state.opened;
      return tx ?? RESULTS[name]();
    }
  }
  const { server, errors } = create([Root], { injectors: [Tx], ...options });
  await server.listen();
  const responses = recordResponses();
  // The last one first, so that it is a held reply whose socket is ended first.
  server.httpServer.on(options.https ? "secureConnection" : "connection", (socket) => state.sockets.unshift(socket));

  const open = () => {
    const address = { port: server.httpServer.address().port, host: "127.0.0.1", ca: cert };
    const client = (options.https ? connectSecurely : connect)(address);
    afterTest(() => client.destroy());
    return client;
  };

  /** Calls `then` for each socket right after the replies. Resolves once all connections have closed. */
  const burst = async (requests, then = () => {}) => {
    Object.assign(state, { opened: gate(), arrived: 0, sockets: [], outcomes: [] });
    const received = requests.map(async ({ method = "GET", name, connection = "close", isFollowed }) => {
      const [client, chunks] = [open(), []];
      client.write(`${method} /${name} HTTP/1.1\r\nHost: a\r\nConnection: ${connection}\r\n\r\n`);
      if (isFollowed && connection !== "close") client.write("GET /no/route HTTP/1.1\r\nHost: a\r\n\r\n");
      await once(
        client.on("data", (chunk) => chunks.push(chunk)),
        "close",
      );
      return String(Buffer.concat(chunks)).replace(/Date: .*\r\n/g, "");
    });
    await until(() => state.arrived === requests.length);
    await replyAtOnce(state.opened.open);
    const held = responses
      .splice(0)
      .filter(({ req }) => req.url !== "/no/route")
      .filter(isHeld).length;
    for (const socket of state.sockets) then(socket);
    const texts = await Promise.all(received);
    await until(() => state.outcomes.length >= requests.length);
    return { texts, held, outcomes: state.outcomes.sort() };
  };
  return { burst, errors };
}

describe("replies that follow each other closely", () => {
  it("arrive and clean up as they would one by one, however their connections then end", async () => {
    const short = [await serveBursts(), await serveBursts({ middleware: [(req, res, next) => next()] })];
    const long = await serveBursts({ middleware: [forceGeneralPath] });
    const request = fc.record({
      method: fc.constantFrom("GET", "GET", "HEAD"),
      name: fc.constantFrom(...Object.keys(RESULTS)),
      connection: fc.constantFrom("keep-alive", "keep-alive", "close"),
      isFollowed: fc.boolean(),
    });
    const ENDS = {
      end: (socket) => socket.end(),
      destroy: (socket) => socket.destroy(),
      later: (socket) => setTimeout(() => socket.destroySoon()),
    };
    // The two ways put the headers in another order.
    const comparable = ({ texts, outcomes }) => [texts.map((text) => text.split("\r\n").sort()), outcomes];
    const endsWhileHeld = new Set();
    const check = async (all, end, { burst }) => {
      // Node sends a pipelined reply only a tick after the one before it.
      const requests = all.map((one) => ({ ...one, isFollowed: one.isFollowed && end === "later" }));
      const [actual, expected] = [await burst(requests, ENDS[end]), await long.burst(requests, ENDS[end])];
      expect(comparable(actual)).to.eql(comparable(expected));
      expect(expected.held).to.equal(0);
      if (actual.held > 0) endsWhileHeld.add(end);
    };
    const requests = fc.array(request, { minLength: 1, maxLength: 20, size: "max" });
    const ends = fc.constantFrom(...Object.keys(ENDS));
    await fc.assert(fc.asyncProperty(requests, ends, fc.constantFrom(...short), check), { seed: 15, numRuns: 60 });
    expect([...endsWhileHeld]).to.have.members(Object.keys(ENDS));
    expect(short.flatMap(({ errors }) => errors)).to.eql([]);
  }).timeout(60_000);

  it("are held until sixteen wait, but never a large one", async () => {
    const { burst } = await serveBursts();
    const heldOf = async (length, name = "value") =>
      (await burst(copies(length, { name, connection: "keep-alive" }), (socket) => socket.end())).held;
    const counts = [];
    for (const length of [1, 15, 16, 17]) counts.push(await heldOf(length));
    expect(counts).to.eql([1, 15, 0, 1]);
    expect([await heldOf(3, "long"), await heldOf(3, "longer")]).to.eql([3, 0]);
  });

  it("are held over TLS too, and arrive though their connections are ended at once", async () => {
    const { burst } = await serveBursts({ https: { key, cert } });
    const { texts, held } = await burst(copies(5, { connection: "keep-alive" }), (socket) => socket.end());
    expect(held).to.equal(5);
    for (const text of texts) expect(text).to.match(/^HTTP\/1.1 200 .*\{"a":1\}$/s);
  });

  it("are sent by the end of the turn, also while a test has faked the timers", async () => {
    const { burst } = await serveBursts();
    fakeClock(["setTimeout", "setImmediate"]);
    const { held, texts } = await burst(copies(5));
    expect(held).to.equal(5);
    for (const text of texts) expect(text).to.include('{"a":1}');
  });

  it("go before a connection times out", async () => {
    const { burst } = await serveBursts();
    const { held, texts } = await burst(copies(2, { connection: "keep-alive" }), (socket) => socket.emit("timeout"));
    expect(held).to.equal(2);
    for (const text of texts) expect(text).to.include('{"a":1}');
  });

  it("go before Node's own answer to garbage that follows", async () => {
    const { server } = create([returning(() => "done")]);
    await server.listen();
    const socket = await openSocket(server.url);
    socket.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n\0garbage\r\n\r\n");
    await socket.ended;
    expect(socket.received).to.match(/^HTTP\/1.1 200 .*done/s);
  });

  it("go before an endpoint that has been slow, and only before such a one", async () => {
    const responses = recordResponses();
    let waiting;
    let now = 0;
    performance.now = () => now;
    afterTest(() => delete performance.now);
    @Route("/quick")
    class Quick {
      get() {
        return "quick";
      }
    }
    @Route("/:ms")
    class Busy {
      get(ms) {
        waiting = responses.filter(isHeld).length;
        return (now += Number(ms));
      }
    }
    const { server } = create([Quick, Busy]);
    await server.listen();
    /** How many replies are waiting when Busy runs, after three requests that come in the same turn. */
    const waitingFor = async (ms) => {
      const sockets = await Promise.all([0, 1, 2, 3].map(() => openSocket(server.url)));
      await send(`${server.url}/quick`, {});
      for (const [index, socket] of sockets.entries()) {
        socket.write(`GET /${index < 3 ? "quick" : ms} HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n`);
      }
      await Promise.all(sockets.map(({ ended }) => ended));
      return waiting;
    };
    expect([await waitingFor(0), await waitingFor(1000), await waitingFor(1000), await waitingFor(0)]).to.eql([
      3, 3, 0, 0,
    ]);
  });

  it("do not count as finished while they wait, and finish in their own async context", async () => {
    const storage = new AsyncLocalStorage();
    const [opened, finished] = [gate(), []];
    let arrived = 0;
    @Route("/:name")
    class Root {
      get() {
        arrived++;
        return opened;
      }
    }
    const note = (req, res) => res.on("finish", () => finished.push([req.url, storage.getStore()]));
    const middleware = [(req, res, next) => (note(req, res), storage.run(req.url, next))];
    const { server } = create([Root], { middleware });
    await server.listen();
    for (const path of ["/a", "/b"]) await openRequest(server.url, path);
    await until(() => arrived === 2);
    await replyAtOnce(() => opened.open("done"));
    expect(finished).to.eql([]);
    await until(() => finished.length === 2);
    expect(finished).to.have.deep.members([
      ["/a", "/a"],
      ["/b", "/b"],
    ]);
  });

  it("cannot be added to, or taken back, while they wait", async () => {
    for (const meddle of [(res) => res.end("late"), (res) => res.write("late"), (res) => res.destroy()]) {
      @Route("/")
      class Root {
        get() {
          return "whole";
        }
      }
      const { server } = create([Root], { middleware: [(req, res, next) => (next(), meddle(res))] });
      await server.listen();
      expect((await send(server.url, {})).text).to.equal("whole");
    }
  });

  for (const [END, code] of Object.entries({ exit: 3, crash: 1 })) {
    it(`arrive in spite of a process's ${END} right after them`, async () => {
      const program = runProgram("burst.ts", { END });
      const url = await program.url();
      const replies = await Promise.allSettled(
        copies(5).map(() => send(url, { headers: { Connection: "keep-alive" } })),
      );
      expect(await program.exit).to.equal(code);
      expect(replies.map(({ value }) => value?.text)).to.eql(Array(5).fill("last words"));
    }).timeout(60_000);
  }
});

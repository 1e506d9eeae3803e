import { expect } from "chai";
import fc from "fast-check";
import { ErrorConflict, Injector, reply, Route } from "fuse-http";
import { once } from "node:events";
import { connect } from "node:net";
import { connect as connectSecurely } from "node:tls";
import { replyAtOnce } from "../../support/burst";
import { afterTest } from "../../support/hooks";
import { runProgram } from "../../support/programs";
import { create, forceGeneralPath } from "../../support/serve";
import { fakeClock, gate, sleep, until } from "../../support/time";
import { cert, key } from "../../support/tls";
import { send } from "../../support/wire";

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

/** No public property tells a held reply from one that the kernel has. */
const isHeld = (socket) => socket.bytesWritten > socket._handle.bytesWritten;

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
  // The last one first, so that it is a held reply whose socket is ended first.
  server.httpServer.on("connection", (socket) => state.sockets.unshift(socket));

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
    const held = state.sockets.filter(isHeld).length;
    const counted = state.sockets.map(({ bytesWritten }) => bytesWritten).sort();
    for (const socket of state.sockets) then(socket);
    const texts = await Promise.all(received);
    await until(() => state.outcomes.length >= requests.length);
    return { texts, held, counted, outcomes: state.outcomes.sort() };
  };
  return { burst, errors };
}

describe("replies that follow each other closely", () => {
  it("arrive, count and clean up as they would one by one, however their connections then end", async () => {
    const short = [await serveBursts(), await serveBursts({ middleware: [(req, res, next) => next()] })];
    const long = await serveBursts({ middleware: [forceGeneralPath] });
    const request = fc.record({
      method: fc.constantFrom("GET", "GET", "HEAD"),
      name: fc.constantFrom(...Object.keys(RESULTS)),
      // These two are rare, as either sends the whole batch.
      connection: fc.constantFrom(...Array(9).fill("keep-alive"), "close"),
      isFollowed: fc.constantFrom(...Array(9).fill(false), true),
    });
    const ENDS = {
      end: (socket) => socket.end(),
      destroy: (socket) => socket.destroy(),
      later: (socket) => setTimeout(() => socket.destroySoon()),
    };
    // The two ways put the headers in another order.
    const comparable = ({ texts, counted, outcomes }) => [
      texts.map((text) => text.split("\r\n").sort()),
      counted,
      outcomes,
    ];
    const endsWhileHeld = new Set();
    const check = async (requests, end, { burst }) => {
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

  it("are held sixteen at a time, but never the first, nor a large one", async () => {
    const { burst } = await serveBursts();
    const heldOf = async (length, name = "value") =>
      (await burst(copies(length, { name, connection: "keep-alive" }), (socket) => socket.end())).held;
    const counts = [];
    for (const length of [1, 2, 17, 18, 19]) counts.push(await heldOf(length));
    expect(counts).to.eql([0, 1, 16, 0, 1]);
    expect([await heldOf(3, "long"), await heldOf(3, "longer")]).to.eql([2, 0]);
  });

  it("arrive over TLS, though the connection beneath is destroyed at once", async () => {
    const { burst } = await serveBursts({ https: { key, cert } });
    const { texts } = await burst(copies(5), (socket) => socket.destroy());
    for (const text of texts) expect(text).to.match(/^HTTP\/1.1 200 .*\{"a":1\}$/s);
  });

  it("are sent by the end of the turn, also while a test has faked the timers", async () => {
    const { burst } = await serveBursts();
    const atEndOfTurn = setImmediate;
    fakeClock(["setTimeout", "setImmediate"]);
    const late = [];
    const { held } = await burst(copies(5, { connection: "keep-alive" }), (socket) =>
      atEndOfTurn(() => {
        late.push(isHeld(socket));
        atEndOfTurn(() => socket.destroy());
      }),
    );
    expect([held, late]).to.eql([4, Array(5).fill(false)]);
  });

  describe("to a client that has stopped reading", () => {
    /** Resolves once the kernel has refused the end of a reply that was held. */
    async function fillUp() {
      const waiting = [];
      @Route("/")
      class Root {
        get() {
          return new Promise((resolve) => waiting.push(resolve));
        }
      }
      const { server } = create([Root], { shutdownTimeout: 60_000 });
      await server.listen();
      const open = async () => {
        const client = connect(server.httpServer.address().port, "127.0.0.1").setNoDelay();
        afterTest(() => client.destroy());
        return [client, (await once(server.httpServer, "connection"))[0]];
      };
      const [[reader], [idler, socket]] = [await open(), await open()];
      reader.resume();
      const round = async () => {
        for (const [index, client] of [reader, idler].entries()) {
          client.write("GET / HTTP/1.1\r\nHost: a\r\n\r\n");
          while (waiting.length === index) await new Promise(setImmediate);
        }
        await replyAtOnce(() => waiting.splice(0).forEach((resolve) => resolve(RESULTS.long())));
        await new Promise(setImmediate);
      };
      while (socket._handle.writeQueueSize === 0) await round();
      expect(socket.writableLength).to.equal(0);
      return { server, idler, socket, round };
    }

    it("push back from the next one on", async () => {
      const { socket, round } = await fillUp();
      await round();
      expect(socket.writableLength).to.be.above(16_000);
    }).timeout(60_000);

    it("are waited for by a shutdown", async () => {
      const { server, idler, socket } = await fillUp();
      const { bytesWritten } = socket;
      const closing = server.close();
      // Idle connections are closed after half of this.
      await sleep(200);
      expect(Buffer.concat(await idler.toArray()).length).to.equal(bytesWritten);
      await closing;
    }).timeout(60_000);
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

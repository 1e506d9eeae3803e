import { expect } from "chai";
import { Route, sse } from "fuse-http";
import { Health, Overload } from "fuse-http/plugins";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { connect as connectTcp } from "node:net";
import { afterTest } from "../../support/hooks";
import { expectProblem, serve } from "../../support/serve";
import { fakeClock, gate, turns, until } from "../../support/time";
import { connect, Echo, refusalOf } from "../../support/websockets";
import { openRequest, openSocket, send } from "../../support/wire";

const request = (path) => `GET ${path} HTTP/1.1\r\nHost: test\r\n\r\n`;

/** A server whose clock moves only by the work of its handler, so that the machine's speed plays no part. */
async function serveWork(options, extra = {}) {
  let now = 0;
  Object.assign(performance, { now: () => now, eventLoopUtilization: () => ({ idle }) });
  afterTest(() => delete performance.now && delete performance.eventLoopUtilization);
  let idle = 0;

  @Route("/work/:ms")
  class Work {
    get(ms) {
      now += Number(ms);
    }
  }
  const served = await serve([Work], { plugins: [Health(), Overload(options)], ...extra });
  await send(`${served.url}/work/0`, {});

  const statusOf = async (socket) => Number(String((await once(socket, "data"))[0]).split(" ")[1]);
  const open = [];
  return {
    ...served,
    block: (ms) => (now += ms),
    rest: async (ms) => (await turns(), (now += ms), (idle += ms)),
    /** Opens connections, and resolves to a function that sends requests over them within one turn of the event loop. */
    async keepAlive(count) {
      let accepted = 0;
      served.server.httpServer.on("connection", () => accepted++);
      while (open.length < count) open.push(await openSocket(served.url));
      await until(() => accepted === count);
      await turns();
      return (paths) => {
        open[0].write(paths.map(request).join(""));
        open[0].received = "";
        const statuses = () => [...open[0].received.matchAll(/HTTP\/1.1 (\d+)/g)].map(([, status]) => Number(status));
        return until(() => statuses().length === paths.length).then(statuses);
      };
    },
    /** Sends each request over a connection of its own. */
    connectEach(paths) {
      const sockets = paths.map(() => connectTcp(Number(new URL(served.url).port), "127.0.0.1"));
      afterTest(() => sockets.forEach((socket) => socket.destroy()));
      return Promise.all(sockets.map((socket, index) => (socket.write(request(paths[index])), statusOf(socket))));
    },
  };
}

const times = (count, value) => Array(count).fill(value);

describe("Overload", () => {
  describe("with maxDelay", () => {
    it("serves a burst until the rest has waited too long, logs nothing, and recovers at once", async () => {
      const { keepAlive, rest, errors, warnings } = await serveWork();
      const burst = await keepAlive(1);
      expect(await burst([...times(20, "/work/10"), "/live"])).to.eql([...times(12, 204), ...times(8, 503), 200]);
      await rest(1);
      expect(await burst(times(10, "/work/10"))).to.eql(times(10, 204));
      expect([errors, warnings]).to.eql([[], []]);
    });

    it("sees the queue of new connections, though each turn takes only one", async () => {
      const { connectEach } = await serveWork({ maxDelay: 50 });
      const statuses = await connectEach(times(30, "/work/10"));
      expect(statuses).to.include(204).and.to.include(503);
    });

    it("excuses one pause and its backlog, but not the next", async () => {
      const { keepAlive, rest } = await serveWork();
      const burst = await keepAlive(1);
      expect(await burst(["/work/800", ...times(5, "/work/10")])).to.eql(times(6, 204));
      expect(await burst(times(40, "/work/10"))).to.eql(times(40, 204));
      expect(await burst(["/work/2000", "/work/0"])).to.eql([204, 503]);
      await rest(1500);
      expect(await burst(["/work/2000", "/work/0"])).to.eql([204, 204]);
    });

    it("does not take idle time for lag, under fake timers either", async () => {
      fakeClock(["setInterval", "clearInterval"]);
      const { keepAlive, rest } = await serveWork({ maxDelay: 5 });
      const burst = await keepAlive(1);
      for (let round = 0; round < 10; round++) {
        await rest(500);
        expect(await burst(["/work/1"])).to.eql([204]);
      }
    });

    it("has no limit at Infinity", async () => {
      const burst = await (await serveWork({ maxDelay: Infinity })).keepAlive(1);
      expect(await burst(times(20, "/work/1000"))).to.eql(times(20, 204));
    });

    it("keeps the async context of a request that it has held back", async () => {
      const storage = new AsyncLocalStorage();
      const seen = [];
      const { server, connectEach } = await serveWork(undefined, {
        middleware: [(req, res, next) => (seen.push(storage.getStore() === req), next())],
      });
      const [accept] = server.httpServer.listeners("request");
      server.httpServer.off("request", accept).on("request", (req, res) => storage.run(req, accept, req, res));
      await connectEach(times(5, "/work/0"));
      expect(seen.slice(1)).to.eql(times(5, true));
    });

    it("leaves no timer behind", async () => {
      const clock = fakeClock(["setInterval", "clearInterval"]);
      const { server } = await serveWork();
      expect(clock.countTimers()).to.be.above(0);
      await server.close();
      expect(clock.countTimers()).to.equal(0);
    });
  });

  describe("with maxInFlight", () => {
    async function serveSlow(maxInFlight) {
      const slow = { done: gate(), started: 0 };
      @Route("/slow")
      class Slow {
        get() {
          slow.started++;
          return slow.done;
        }
        post(body) {}
      }
      @Route("/events")
      class Events {
        get() {
          return sse(
            (async function* () {
              yield { data: "first" };
              await slow.done;
            })(),
          );
        }
      }
      const plugins = [Health(), Overload({ maxDelay: Infinity, maxInFlight })];
      const served = await serve([Slow, Events, Echo], { plugins });
      afterTest(() => slow.done.open());
      return Object.assign(slow, served);
    }

    it("refuses the excess before its body, and frees a place with each answer", async () => {
      const slow = await serveSlow(2);
      const open = times(2).map(() => send(`${slow.url}/slow`, {}));
      await until(() => slow.started === 2);
      await slow.http
        .get("/slow")
        .expect(503, { code: 503, message: "Service Unavailable" })
        .expect("Retry-After", "1");
      await slow.http.get("/ready").expect(200);
      const upload = await openSocket(slow.url);
      upload.write("POST /slow HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n");
      await until(() => upload.received.includes("503"));

      slow.done.open();
      await Promise.all(open);
      for (const path of times(3, "/slow")) await slow.http.get(path).expect(204);
      expect([slow.errors, slow.warnings]).to.eql([[], []]);
    });

    it("frees the places of a client that has left, pipelined or not", async () => {
      const slow = await serveSlow(2);
      const accepted = once(slow.server.httpServer, "connection");
      const socket = await openSocket(slow.url);
      socket.write(request("/slow").repeat(2));
      await until(() => slow.started === 2);
      socket.destroy();
      await once((await accepted)[0], "close");
      await openRequest(slow.url, "/slow");
      await openRequest(slow.url, "/slow");
      await until(() => slow.started === 4);
      await slow.http.get("/slow").expect(503);
    });

    it("refuses a WebSocket's handshake too, and counts each server apart", async () => {
      const [full, other] = [await serveSlow(1), await serveSlow(1)];
      await openRequest(full.url, "/slow");
      await until(() => full.started === 1);
      expect((await refusalOf(`${full.url}/echo`)).headers["retry-after"]).to.equal("1");
      await other.http.post("/slow").expect(204);
    });

    it("does not count open event streams and WebSockets", async () => {
      const { url, http } = await serveSlow(1);
      const stream = await openRequest(url, "/events");
      await until(() => stream.received.includes("first"));
      const client = await connect(`${url}/echo`);
      await http.post("/slow").expect(204);
      expect(await client.ask("still open")).to.equal("still open");
    });
  });

  it("reports wrong options at start-up", async () => {
    for (const [options, piece] of [
      [{ maxDelay: "100" }, '"maxDelay" must be'],
      [{ maxDelay: 0 }, '"maxDelay" must be'],
      [{ maxInFlight: NaN }, '"maxInFlight" must be'],
      [{ maxInFlight: 1.5 }, '"maxInFlight" must be'],
      [100, "an object of options, { maxDelay, maxInFlight }"],
      [{ maxLag: 100 }, 'no option "maxLag"'],
    ])
      await expectProblem([], { plugins: [Overload(options)] }, "PLUGIN_SETUP", '"overload"', piece);
  });
});

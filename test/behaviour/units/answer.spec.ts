import { expect } from "chai";
import { ErrorConflict, HttpError, Injector, Interceptor, reply, Route } from "fuse-http";
import { once } from "node:events";
import { COMMITTED, rolledBack, serveWithLedger } from "../../support/ledger";
import { fakeClock, gate, turns, until } from "../../support/time";
import { openRequest } from "../../support/wire";

function around(use) {
  return Interceptor(
    class Around {
      around(proceed, res) {
        return use(proceed, res);
      }
    },
  )();
}

describe("the timeout of a request whose client has left", () => {
  for (const place of ["middleware", "injector", "handler", "run"]) {
    it(`still stops the commit, while the request waits in its ${place}`, async () => {
      const [reached, held, gone] = [gate(), gate(), gate()];
      const pause = (at) => at === place && (reached.open(), held);
      let starts = 0;
      @Injector("slow")
      class Slow {
        inject() {
          return pause("injector");
        }
      }
      @Route("/")
      class Root {
        async get(tx, _slow, run) {
          starts++;
          tx.push(await pause("handler"));
          await run(async ({ tx: own }) => own.push(await pause("run")));
        }
      }
      const middleware = [async (req, res, next) => (await pause("middleware"), next())];
      const { url, server, saved } = await serveWithLedger([Root], { injectors: [Slow], middleware, timeout: 200 });
      server.httpServer.on("connection", (socket) => socket.on("close", gone.open));
      const clock = fakeClock();
      const socket = await openRequest(url, "/");
      await reached;
      socket.destroy();
      await gone;
      await turns();
      clock.tick(200);
      held.open();
      await turns();
      expect([starts, saved]).to.eql([place === "handler" || place === "run" ? 1 : 0, []]);
    });
  }
});

describe("an interceptor that calls proceed() more than once", () => {
  /** `tries` are what the handler does at each call. The injector has no onSuccess, which would forbid a second one. */
  async function outcomeOf(interceptors, ...tries) {
    const told = gate();
    @Injector("unit")
    class Unit {
      inject() {}
      onClose(error, outcome) {
        told.open({ error: error?.message, ...outcome });
      }
    }
    @Route("/")
    class Root {
      get(_unit) {
        return tries.shift()();
      }
    }
    const { http } = await serveWithLedger([Root], { injectors: [Unit], interceptors: interceptors.map(around) });
    return [(await http.get("/")).body.is, await told];
  }
  const [fail, succeed] = [() => new ErrorConflict("first"), () => ({ is: "result" })];
  const late = (end) => () => turns().then(end);
  const retry = (proceed) => proceed().catch(proceed);
  const hedge = (proceed) => Promise.any([proceed(), proceed()]);
  const fallBack = (proceed) => proceed().catch(() => ({ is: "fallback" }));

  for (const [what, interceptors, ...tries] of [
    ["a retry", [retry], fail, succeed],
    ["a retry around another interceptor", [retry, (proceed) => proceed()], fail, succeed],
    ["a retry within a fallback", [fallBack, retry], fail, succeed],
    ["a race whose loser fails first", [hedge], fail, late(succeed)],
    ["a race whose loser fails after the reply", [hedge], late(fail), succeed],
  ]) {
    it(`commits the success of ${what}`, async () => {
      expect(await outcomeOf(interceptors, ...tries)).to.eql(["result", COMMITTED]);
    });
  }

  it("commits nothing under a fallback for tries that have all failed", async () => {
    expect(await outcomeOf([fallBack, retry], fail, fail)).to.eql(["fallback", rolledBack("first")]);
  });
});

describe("an interceptor that answers 504 without waiting", () => {
  for (const [how, answer] of Object.entries({
    "by throwing": () => Promise.reject(new HttpError(504)),
    "with reply()": () => reply("late", { status: 504 }),
    "with a Response": () => new Response("late", { status: 504 }),
    "with res.status": (res) => (res.status(504), "late"),
    "through res": (res) => void res.status(504).end(),
  })) {
    it(`${how}, fires the signal and stops every commit`, async () => {
      @Route("/")
      class Root {
        get(tx, run) {
          tx.push("request");
          return run(({ tx: own, signal }) => (own.push("run"), once(signal, "abort")));
        }
      }
      const interceptors = [around((proceed, res) => Promise.race([proceed(), turns().then(() => answer(res))]))];
      const { http, saved, closed } = await serveWithLedger([Root], { interceptors });
      await http.get("/").expect(504);
      expect((await closed(2)).map(({ committed }) => committed)).to.eql([false, false]);
      expect(saved).to.eql([]);
    });
  }

  it("stops a run that the handler starts afterwards", async () => {
    const held = gate();
    let refusal;
    @Route("/")
    class Root {
      async get(run) {
        await held;
        refusal = await run((tx) => tx.push(1)).catch((error) => error);
      }
    }
    const interceptors = [around((proceed) => (proceed(), new HttpError(504)))];
    const { http, opened } = await serveWithLedger([Root], { interceptors });
    await http.get("/").expect(504);
    held.open();
    await until(() => refusal);
    expect([refusal.status, opened]).to.eql([504, []]);
  });
});

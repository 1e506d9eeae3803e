import { expect } from "chai";
import { ErrorConflict, Injector, Route } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { afterTest } from "../../support/hooks";
import { serve } from "../../support/serve";
import { turns, until } from "../../support/time";
import { openSocket } from "../../support/wire";

setFlagsFromString("--expose-gc");
const gc = runInNewContext("gc");

async function heapUsed() {
  await turns();
  gc();
  return process.memoryUsage().heapUsed;
}

@Injector("unit")
class Unit {
  inject(req) {
    return req;
  }
  onSuccess() {}
  onClose() {}
}

describe("an idle keep-alive connection", () => {
  const storage = new AsyncLocalStorage();
  const REPLIES = {
    "a result": () => "done",
    "an awaited result": () => turns(1).then(() => "done"),
    "an error": () => turns(1).then(() => new ErrorConflict("done")),
    "a stream": async function* () {
      yield "done";
    },
    "res, from a timer": (req) => void setTimeout(() => req.res.json("done")),
    "res, from setImmediate": (req) => void setImmediate(() => req.res.end("done")),
  };
  const SETTINGS = {
    plain: {},
    "with a timeout and a hook": { timeout: 60_000, injectors: [Unit], provide: {} },
    "with a storage in use": { middleware: [(req, res, next) => storage.run("id", next)] },
  };

  for (const [setting, options] of Object.entries(SETTINGS)) {
    for (const [what, answer] of Object.entries(REPLIES)) {
      it(`keeps nothing of a request that was answered by ${what}, ${setting}`, async () => {
        afterTest(() => storage.disable());
        let body;
        @Route("/plain")
        class Plain {
          post(req, _unit) {
            body = new WeakRef(req.body);
            return answer(req);
          }
        }
        @Route("/res")
        class WithRes extends Plain {
          post(req, _unit, _res) {
            return super.post(req);
          }
        }
        const socket = await openSocket((await serve([Plain, WithRes], { provide: { unit: 0 }, ...options })).url);
        const head = "HTTP/1.1\r\nHost: test\r\nContent-Type: application/json\r\nContent-Length: 2";
        socket.write(`POST ${what.startsWith("res") ? "/res" : "/plain"} ${head}\r\n\r\n{}`);
        await until(() => socket.received.includes("done"));
        await heapUsed();
        expect([body.deref(), socket.destroyed]).to.eql([undefined, false]);
      });
    }
  }
});

describe("many runs with fresh closures", () => {
  /** How many bytes each run leaves behind, of a function that asks for all that could tie it to something lasting. */
  async function leftBy(run, count = 10_000) {
    const { signal: shared } = new AbortController();
    const repeat = async (times) => {
      for (let job = 0; job < times; job++)
        await run((unit, signal, id) => [unit, signal, id, job], {
          provide: { id: job },
          signal: shared,
          timeout: 60_000,
        });
      return heapUsed();
    };
    const before = await repeat(2000);
    return ((await repeat(count)) - before) / count;
  }

  it("leave nothing behind outside a request", async () => {
    @Injector("unit")
    class Plain extends Unit {
      inject() {}
    }
    expect(await leftBy(await (await serve([], { injectors: [Plain] })).server.resolve("run"))).to.be.below(50);
  });

  it("leave nothing behind in a request that goes on", async () => {
    @Route("/")
    class Root {
      async get(run) {
        return { left: await leftBy(run) };
      }
    }
    expect((await (await serve([Root], { injectors: [Unit] })).http.get("/")).body.left).to.be.below(50);
  });

  it("do not keep the closure whose text was planned", async () => {
    const run = await (await serve([])).server.resolve("run");
    const start = (held) => run(() => new WeakRef(held));
    const reference = await start({});
    await heapUsed();
    expect(reference.deref()).to.equal(undefined);
  });
});

import { Injector, Route, Server, sse } from "fuse-http";
import { once } from "node:events";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";

if (process.env.TTY) process.stdout.isTTY = true;

// Before the classes, on purpose.
Server.start({ host: "127.0.0.1", signals: process.env.SIGNALS !== "off" }).then((server) => console.log(server.url));

@Injector("pool", { scope: "singleton" })
class Pool {
  served = 0;
  inject() {
    return this;
  }
  async onClose(error) {
    await nextTurn();
    console.log(`closed the pool: ${error?.code ?? `served ${this.served}`}`);
  }
}

@Route("/work/:ms")
class Work {
  async post(ms, pool) {
    pool.served++;
    await (ms === "held" ? once(process.stdin, "data") : sleep(Number(ms)));
    return "done";
  }
}

@Route("/events")
class Events {
  get() {
    return sse(
      (async function* () {
        for (;;) yield { data: await sleep(10, "tick") };
      })(),
    );
  }
}

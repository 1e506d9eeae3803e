import { expect } from "chai";
import { Route } from "fuse-http";
import { once } from "node:events";
import { pool } from "../../support/injectors";
import { COMMITTED, rolledBack, serveWithLedger } from "../../support/ledger";
import { runProgram } from "../../support/programs";
import { rejectionOf } from "../../support/serve";
import { gate, sleep, until } from "../../support/time";
import { connect } from "../../support/websockets";
import { openRequest } from "../../support/wire";

/** Longer than each of shutdown's grace periods, after which it would go on if it were not waiting. */
const pastTheGrace = () => sleep(300);

async function start(routes, options) {
  const events = [];
  return { events, ...(await serveWithLedger(routes, { injectors: [pool(events)], ...options })) };
}

describe("shutdown, before its timeout,", () => {
  const patient = { shutdownTimeout: 60_000 };

  it("waits for a run and its hooks, lets more start meanwhile, and refuses those that come after", async () => {
    const held = gate();
    let isFirst = true;
    const cleanUp = () => isFirst && ((isFirst = false), held);
    const { run, server, events, saved, warnings } = await start([], { ...patient, cleanUp });
    const running = run((tx) => tx.push("first"));
    const closing = server.close();
    await pastTheGrace();
    await run((tx) => tx.push("second"));
    expect(events).to.eql([]);
    held.open();
    await Promise.all([running, closing]);
    expect([saved, events, warnings]).to.eql([["first", "second"], ["pool closed"], []]);
    expect((await rejectionOf(run(() => {}))).message).to.include("the server has closed");
  });

  it("lets a request start a run, whose signal stays quiet", async () => {
    const reached = gate();
    @Route("/")
    class Root {
      async get(run, closing) {
        reached.open();
        await once(closing, "abort");
        return run((signal) => ({ aborted: signal.aborted }));
      }
    }
    const { http, server } = await start([Root], patient);
    void reached.then(() => server.close());
    await http.get("/").expect({ aborted: false });
  });

  for (const [kind, listen] of Object.entries({
    "message listener": (socket, listener) => socket.on("message", listener),
    "listener in onmessage": (socket, listener) => (socket.onmessage = listener),
    "close listener": (socket, listener) => socket.on("close", listener),
  })) {
    it(`keeps the singletons open for an async ${kind}`, async () => {
      const held = gate();
      @Route("/", { websocket: true })
      class Root {
        get(socket) {
          listen(socket, async () => events.push(await held));
        }
      }
      const { url, server, events } = await start([Root], patient);
      const client = await connect(url);
      client.send("hello");
      const closing = server.close();
      await client.closed;
      await pastTheGrace();
      held.open("listener done");
      await closing;
      expect(events).to.eql(["listener done", "pool closed"]);
    });
  }
});

describe("shutdown, at its timeout,", () => {
  it("fires a run's signal, rolls it back before the singletons close, and names it", async () => {
    const { run, server, closes, events, warnings } = await start([], { cleanUp: () => events.push("rollback") });
    const nightly = (tx, signal) => once(signal, "abort");
    const running = rejectionOf(run(nightly));
    await server.close();
    expect([closes, events]).to.eql([[rolledBack((await running).message)], ["rollback", "pool closed"]]);
    expect(warnings).to.eql(["The shutdownTimeout of 50 ms has passed, and cuts off:\n  run(nightly)"]);
  });

  it("cleans up once for a run that ignores its signal, which then commits nothing", async () => {
    const held = gate();
    const { run, server, closes, saved } = await start([]);
    const running = rejectionOf(run((tx) => (tx.push(1), held)));
    await server.close();
    expect(closes).to.have.length(1);
    held.open();
    expect([(await running).status, saved, closes.length]).to.eql([503, [], 1]);
  });

  it("names each request that it cuts, without its query, and counts those past twenty", async () => {
    let count = 0;
    @Route("/stuck")
    class Stuck {
      get() {
        return (count++, gate());
      }
    }
    const { url, server, warnings } = await start([Stuck]);
    for (let index = 0; index < 23; index++) await openRequest(url, "/stuck?secret=1");
    await until(() => count === 23);
    await server.close();
    expect(warnings.join().split("\n  ").slice(1)).to.eql([...Array(20).fill("GET /stuck in Stuck.get"), "and 3 more"]);
  });

  it("lets a request's commit finish, and tells its client", async () => {
    const [begun, held] = [gate(), gate()];
    @Route("/")
    class Root {
      get(_tx) {
        return "saved";
      }
    }
    const { url, server, events, closes, warnings } = await start([Root], { commit: () => (begun.open(), held) });
    const socket = await openRequest(url, "/");
    await begun;
    const closing = server.close();
    await until(() => warnings.length > 0);
    await pastTheGrace();
    expect([events, closes]).to.eql([[], []]);
    held.open();
    await Promise.all([closing, socket.ended]);
    expect(socket.received).to.match(/^HTTP\/1.1 200.*saved/s);
    expect(closes).to.eql([COMMITTED]);
    expect(warnings[0]).to.include("whose commit is waited for");
  });

  it("lets a run's commit finish", async () => {
    const held = gate();
    const { run, server, events, warnings } = await start([], { commit: () => held });
    const running = run((tx) => tx.push("saved"));
    const closing = server.close();
    await until(() => warnings.length > 0);
    await pastTheGrace();
    expect(events).to.eql([]);
    held.open();
    expect(await Promise.all([running, closing])).to.eql([1, undefined]);
  });
});

describe("SIGTERM during start-up", () => {
  async function interrupt(LIMIT) {
    const program = runProgram("slow-start.ts", { LIMIT });
    await until(() => program.stdout.includes("building"));
    program.child.kill("SIGTERM");
    await until(() => program.stdout.includes("closing") || program.hasEnded);
    return program;
  }

  it("waits for the singleton that is being built, closes them all, and never listens", async () => {
    const program = await interrupt("60000");
    program.child.stdin.write("go");
    expect([await program.exit, program.stderr]).to.eql([0, ""]);
    expect(program.stdout).to.equal("building\nclosing\nclosed the cache\nclosed the pool\n");
  });

  it("closes the others at shutdownTimeout if that one never finishes", async () => {
    const program = await interrupt("10");
    expect([await program.exit, program.stdout]).to.eql([0, "building\nclosing\nclosed the pool\n"]);
    expect(program.stderr).to.include("while a singleton was being built");
  });
});

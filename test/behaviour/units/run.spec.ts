import { expect } from "chai";
import { Injector } from "fuse-http";
import { COMMITTED, rolledBack, serveWithLedger } from "../../support/ledger";
import { rejectionOf } from "../../support/serve";
import { gate, turns } from "../../support/time";

@Injector("user")
class User {
  inject(headers) {
    return headers["x-user"];
  }
}

@Injector("greeting")
class Greeting {
  inject(user) {
    return `hello ${user}`;
  }
}

describe("run", () => {
  it("injects by name and by key, commits, cleans up, and gives the result", async () => {
    const { run, saved, closes } = await serveWithLedger([], { provide: { mail: "a@b" } });
    expect(await run((tx, mail) => (tx.push(mail), "done"))).to.equal("done");
    expect(await run(async ({ tx: writes }) => writes.push("second"))).to.equal(1);
    expect([saved, closes]).to.eql([
      ["a@b", "second"],
      [COMMITTED, COMMITTED],
    ]);
  });

  it("runs a request injector once in each run, and a singleton once in all", async () => {
    @Injector("pool", { scope: "singleton" })
    class Pool {
      inject() {
        return {};
      }
    }
    @Injector("store")
    class Store {
      inject(tx) {
        return { tx };
      }
    }
    const { run } = await serveWithLedger([], { injectors: [Pool, Store] });
    const [first, second] = await Promise.all([1, 2].map(() => run((tx, store, pool) => ({ tx, store, pool }))));
    expect(first.store.tx).to.equal(first.tx).and.not.equal(second.tx);
    expect(first.pool).to.equal(second.pool);
  });

  it("calls each closure with its own variables, although their text is the same", async () => {
    const { run, saved } = await serveWithLedger([]);
    for (const item of [1, 2, 3]) await run((tx) => tx.push(item));
    expect(saved).to.eql([1, 2, 3]);
  });

  it("settles only once the last hook has finished", async () => {
    const [committing, cleaning] = [gate(), gate()];
    const { run } = await serveWithLedger([], { commit: () => committing, cleanUp: () => cleaning });
    let isSettled = false;
    const running = run((tx) => tx).then(() => (isSettled = true));
    for (const step of [committing, cleaning]) {
      await turns();
      expect(isSettled).to.equal(false);
      step.open();
    }
    await running;
  });

  const error = new Error("boom");
  const fail = () => {
    throw error;
  };
  for (const [how, end] of Object.entries({ throws: fail, rejects: async () => fail(), returns: () => error })) {
    it(`rejects with the error that its function ${how}, commits nothing, and logs nothing`, async () => {
      const { run, saved, closes, errors } = await serveWithLedger([]);
      expect(await rejectionOf(run((tx) => (tx.push(1), end())))).to.equal(error);
      expect([saved, closes, errors]).to.eql([[], [rolledBack("boom")], []]);
    });
  }

  it("commits nothing after a throw of undefined", async () => {
    const { run, saved } = await serveWithLedger([]);
    expect(await rejectionOf(run((tx) => (tx.push(1), Promise.reject())))).to.be.an("error");
    expect(saved).to.eql([]);
  });

  it("rejects with the error of the commit", async () => {
    const { run, closes } = await serveWithLedger([], { commit: fail });
    expect(await rejectionOf(run((tx) => tx))).to.equal(error);
    expect(closes).to.eql([rolledBack("boom")]);
  });

  it("closes the earlier injectors when a later one fails, and does not call the function", async () => {
    @Injector("broken")
    class Broken {
      async inject() {
        fail();
      }
    }
    const { run, closes } = await serveWithLedger([], { injectors: [Broken] });
    expect(await rejectionOf(run((tx, broken) => expect.fail(tx + broken)))).to.equal(error);
    expect(closes).to.eql([rolledBack("boom")]);
  });

  it("logs an onClose that fails, and still gives the committed result", async () => {
    const { run, errors } = await serveWithLedger([], { cleanUp: fail });
    const nightly = (tx) => tx.push(1);
    expect(await run(nightly)).to.equal(1);
    expect(errors.join()).to.include('run(nightly) failed in onClose of "tx": Error: boom');
  });

  it("commits an inner run apart from the outer one", async () => {
    const { run: start, saved } = await serveWithLedger([]);
    const audit = (tx) => tx.push("inner");
    await rejectionOf(start(async (tx, run) => (tx.push("outer"), await run(audit), fail())));
    expect(saved).to.eql(["inner"]);
  });

  it("serves a singleton that asks for it", async () => {
    @Injector("queue", { scope: "singleton" })
    class Queue {
      inject(run) {
        return (job) => run((tx) => tx.push(job));
      }
    }
    const { server, saved } = await serveWithLedger([], { injectors: [Queue] });
    const enqueue = await server.resolve("queue");
    await enqueue("job");
    expect(saved).to.eql(["job"]);
  });

  describe("with provide", () => {
    const start = () => serveWithLedger([], { injectors: [User, Greeting] });

    it("adds names, and replaces a request injector for all who ask", async () => {
      const { run } = await start();
      const greet = (greeting, job) => [greeting, job];
      expect(await run(greet, { provide: { user: "ann", job: 1 } })).to.eql(["hello ann", 1]);
      expect(await run(greet, { provide: { job: 2, user: undefined } })).to.eql(["hello undefined", 2]);
    });

    it("leaves nothing behind for the next run", async () => {
      const { run, opened } = await start();
      const take = (tx) => tx;
      expect(await run(take, { provide: { tx: "fake" } })).to.equal("fake");
      expect(opened).to.eql([]);
      expect(await run(take)).to.equal(opened[0]);
    });

    it("hands the values down to an inner run, which may replace them", async () => {
      const { run: outer } = await start();
      const greet = (greeting, job) => `${greeting} ${job}`;
      const both = async (run) => [await run(greet), await run(greet, { provide: { user: "bob" } })];
      expect(await outer(both, { provide: { user: "ann", job: 1 } })).to.eql(["hello ann 1", "hello bob 1"]);
    });
  });
});

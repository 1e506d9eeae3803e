import { expect } from "chai";
import { Injector, Route, SetupError } from "fuse-http";
import { serveWithLedger } from "../../support/ledger";
import { rejectionOf } from "../../support/serve";

@Injector("user")
class User {
  inject(headers) {
    return headers["x-user"];
  }
}

@Injector("pool", { scope: "singleton" })
class Pool {
  inject() {}
}

@Route("/teams/:team")
class Team {
  get() {}
}

/** Expects one problem at this file's line, before any injector has run. */
async function expectRefusal(fn, options, code, ...pieces) {
  const { run, opened } = await serveWithLedger([Team], { injectors: [User, Pool], provide: { config: 1 } });
  // The second time, a plan could have been kept.
  for (let time = 0; time < 2; time++) {
    const error = await rejectionOf(run(fn, options));
    expect(error).to.be.instanceOf(SetupError);
    expect(error.problems.map((problem) => problem.code)).to.eql([code]);
    expect(error.problems[0].location).to.include("run-mistakes.spec.ts");
    for (const piece of pieces) expect(error.message).to.include(piece);
  }
  expect(opened).to.eql([]);
}

describe("run rejects before anything has run", () => {
  it("for an unknown name", () => expectRefusal((tx, usr) => [tx, usr], {}, "UNKNOWN_NAME", 'Did you mean "user"?'));

  it("for an injector that needs a request, with the chain and the fix", () => {
    const nightly = (tx, user) => [tx, user];
    return expectRefusal(nightly, {}, "RUN_NEEDS_REQUEST", "run(nightly) → user", "provide: { user }");
  });

  for (const name of ["req", "res", "next", "body", "rawBody", "query", "params", "headers", "team"]) {
    it(`for "${name}" outside a request`, () =>
      expectRefusal(new Function("tx", name, ""), {}, "RUN_NEEDS_REQUEST", `"${name}"`));
  }

  it("for a parameter that a bundler has renamed", () => expectRefusal((tx2) => tx2, {}, "REWRITTEN_NAME", "{ tx }"));

  it("for a rest parameter", () => expectRefusal((...all) => all, {}, "UNREADABLE_PARAMETERS", "run(({"));

  it("for a bound function", () => expectRefusal(((tx) => tx).bind(null), {}, "UNREADABLE_PARAMETERS"));

  it("for a generator", () =>
    expectRefusal(
      async function* (tx) {
        yield tx;
      },
      {},
      "NEVER_RUNS",
    ));

  for (const name of ["pool", "config", "signal", "req", "run", "closing"]) {
    it(`for a provide that would replace "${name}"`, () =>
      expectRefusal((tx) => tx, { provide: { [name]: 1 } }, "RESERVED_NAME", `"${name}"`));
  }

  for (const options of [{ timeout: -1 }, { timeout: "5" }, { signal: {} }, { provide: 1 }, { timout: 5 }, 5, null]) {
    it(`for the options ${JSON.stringify(options)}`, () => expectRefusal((tx) => tx, options, "INVALID_OPTION"));
  }

  it("for something that is no function", async () => {
    const { run } = await serveWithLedger([]);
    expect(await rejectionOf(run(Promise.resolve()))).to.be.instanceOf(TypeError);
  });

  it("for a singleton that calls it while the singletons are being built", async () => {
    @Injector("seed", { scope: "singleton" })
    class Seed {
      inject(run) {
        return run((tx) => tx);
      }
    }
    const error = await rejectionOf(serveWithLedger([], { injectors: [Seed] }));
    expect(error.message).to.include("the singletons have not been built yet");
  });
});

describe("an injector that reads this.express outside a request", () => {
  it("fails the run, with the fix", async () => {
    @Injector("ip")
    class Ip {
      inject() {
        return this.express.req.ip;
      }
    }
    const { run } = await serveWithLedger([], { injectors: [Ip] });
    expect((await rejectionOf(run((ip) => ip))).message).to.include('Give "ip" in the option provide');
  });
});

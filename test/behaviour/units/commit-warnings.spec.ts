import { expect } from "chai";
import { Inject, Injector, MethodDecorator, Route, sse } from "fuse-http";
import { serveWithLedger } from "../../support/ledger";

/** An injector that asks for `names`, and has an `onSuccess` if it `commits`. */
function injector(name, commits, ...names) {
  @Injector(name)
  class Some {
    @Inject(...names) inject() {}
  }
  if (commits) Some.prototype.onSuccess = () => {};
  return Some;
}

async function warningsFor(names, injectors = [], options = {}) {
  @Route("/")
  class Root {
    @Inject(...names) get() {}
  }
  return (await serveWithLedger([Root], { injectors, ...options })).warnings;
}

function expectOne(warnings, ...pieces) {
  expect(warnings).to.have.length(1);
  for (const piece of pieces) expect(warnings[0]).to.include(piece);
}

describe("an endpoint with run and an onSuccess", () => {
  it("draws a warning", async () => {
    expectOne(await warningsFor(["tx", "run"]), 'Root.get needs "tx"', 'also "run"', "commit-warnings.spec.ts");
  });

  it("draws it through injectors, and through a guard that asks by key", async () => {
    expectOne(await warningsFor(["a", "b"], [injector("a", false, "tx"), injector("b", false, "run")]), 'also "run"');
    const Audit = MethodDecorator(
      class Audit {
        allow({ run }) {
          return run(() => true);
        }
      },
    );
    expectOne(await warningsFor(["tx"], [], { guards: [Audit()] }), 'also "run"');
  });

  it("draws none for either alone, or for a run of the user's own", async () => {
    expect([...(await warningsFor(["run"])), ...(await warningsFor(["tx"]))]).to.eql([]);
    expect(await warningsFor(["tx", "run"], [], { provide: { run: 1 } })).to.eql([]);
  });
});

describe("an endpoint with two onSuccess hooks", () => {
  it("draws a warning that shows committed", async () => {
    expectOne(await warningsFor(["tx", "outbox"], [injector("outbox", true)]), '"tx" and "outbox"', "{ committed }");
  });

  it("draws it for a hook that is a field", async () => {
    @Injector("outbox")
    class Outbox {
      onSuccess = () => {};
      inject() {}
    }
    expectOne(await warningsFor(["outbox", "tx"], [Outbox]), '"outbox" and "tx"');
  });

  it("draws none if one asks for the other, even through a third", async () => {
    expect(await warningsFor(["outbox", "tx"], [injector("outbox", true, "tx")])).to.eql([]);
    const chain = [injector("outbox", true, "store"), injector("store", false, "tx")];
    expect(await warningsFor(["tx", "outbox"], chain)).to.eql([]);
  });
});

describe("an onSuccess at a stream", () => {
  it("draws a warning at start-up for a generator", async () => {
    @Route("/")
    class Steps {
      async *get(tx) {
        yield tx.join();
      }
    }
    expectOne((await serveWithLedger([Steps])).warnings, "Steps.get", "is a generator", "run(({ tx })");
  });

  it("draws one on the first use of sse()", async () => {
    @Route("/")
    class Events {
      async *events() {
        yield { data: "tick" };
      }
      get(_tx) {
        return sse(this.events());
      }
    }
    const { http, warnings } = await serveWithLedger([Events]);
    expect(warnings).to.eql([]);
    for (let time = 0; time < 2; time++) await http.get("/").expect(200);
    expectOne(warnings, "Events.get returned sse()", "run(({ tx })");
  });
});

// Its `:run` is then a path parameter to every error handler in the process, so this file has to sort after those that ask for `run`.
import { expect } from "chai";
import { Injector, Route } from "fuse-http";
import { create, serve } from "../../support/serve";

@Route("/")
class Root {
  get(run, closing) {
    return [run, closing];
  }
}

describe("the names run and closing", () => {
  it("yield to provided values", async () => {
    const { http, server } = await serve([Root], { provide: { run: 1, closing: 2 } });
    await http.get("/").expect(200, [1, 2]);
    expect([await server.resolve("run"), await server.resolve("closing")]).to.eql([1, 2]);
  });

  it("yield to injectors of either scope", async () => {
    @Injector("run")
    class Run {
      inject() {
        return 1;
      }
    }
    @Injector("closing", { scope: "singleton" })
    class Closing {
      inject() {
        return 2;
      }
    }
    await (await serve([Root], { injectors: [Run, Closing] })).http.get("/").expect(200, [1, 2]);
  });

  it("yield to the endpoint's own path, but not in another endpoint or a singleton", async () => {
    @Injector("kinds")
    class Kinds {
      inject(run, closing) {
        return [typeof run, typeof closing];
      }
    }
    @Injector("atStart", { scope: "singleton" })
    class AtStart extends Kinds {}
    @Route("/own/:run/:closing")
    class Own {
      get(run, closing, kinds, atStart) {
        return [run, closing, ...kinds, ...atStart];
      }
    }
    @Route("/other")
    class Other {
      get(kinds) {
        return kinds;
      }
    }
    const { http } = await serve([Own, Other], { injectors: [Kinds, AtStart] });
    await http.get("/own/a/b").expect(["a", "b", "string", "string", "function", "object"]);
    await http.get("/other").expect(["function", "object"]);
  });
});

describe("closing", () => {
  it("is one signal for singletons, handlers, runs and resolve, and fires as close() is called", async () => {
    const seen = [];
    @Injector("job", { scope: "singleton" })
    class Job {
      inject(closing) {
        seen.push(closing);
      }
    }
    @Route("/")
    class Home {
      get(closing) {
        seen.push(closing);
      }
    }
    const { http, server } = await serve([Home], { injectors: [Job] });
    await http.get("/");
    const [run, signal] = [await server.resolve("run"), await server.resolve("closing")];
    await run((closing) => seen.push(closing));
    expect(seen).to.have.ordered.members([signal, signal, signal]);
    expect(signal.aborted).to.equal(false);
    void server.close();
    expect(signal.aborted).to.equal(true);
  });

  it("lets a listener call close() again", async () => {
    const { server } = create([]);
    let inner;
    (await server.resolve("closing")).addEventListener("abort", () => (inner = server.close()));
    expect(server.close()).to.equal(inner);
  });
});

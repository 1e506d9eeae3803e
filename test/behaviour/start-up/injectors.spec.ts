import { expect } from "chai";
import { Inject, Injector, Route } from "fuse-http";
import { expectProblem, serve } from "../../support/serve";
import { routeFrom } from "./fixtures";

describe("injectors, at start-up", () => {
  it("reports a cycle once, with its chain", async () => {
    @Injector("aa")
    class A {
      inject(bb) {}
    }
    @Injector("bb")
    class B {
      constructor(cc) {}
      inject() {}
    }
    @Injector("cc")
    class C {
      inject(aa) {}
    }
    @Route("/")
    class Root {
      get(bb) {}
      post(cc) {}
    }
    await expectProblem([Root], { injectors: [A, B, C] }, "DEPENDENCY_CYCLE", "aa → bb → cc → aa");
  });

  it("refuses a singleton that needs a built-in name, a path parameter or a request injector", async () => {
    @Injector("now")
    class Now {
      inject() {}
    }
    @Route("/:id")
    class Root {
      get() {}
    }
    for (const name of ["signal", "id", "now"]) {
      @Injector("cache", { scope: "singleton" })
      class Cache {
        @Inject(name) inject() {}
      }
      await expectProblem([Root], { injectors: [Cache, Now] }, "SINGLETON_NEEDS_REQUEST", `cache → ${name}:`);
    }
  });

  it("refuses two with one name, and a built-in name", async () => {
    @Injector("db")
    class One {
      inject() {}
    }
    @Injector("db")
    class Two {
      inject() {}
    }
    @Injector("body")
    class Body {
      inject() {}
    }
    await expectProblem(
      [],
      { injectors: [One, Two] },
      "DUPLICATE_INJECTOR",
      "Two and One (test/behaviour/start-up/injectors.spec.ts:",
    );
    await expectProblem([], { injectors: [Body] }, "RESERVED_NAME", 'Body takes the built-in name "body"');
    await expectProblem([], { provide: { req: 1 } }, "RESERVED_NAME", '"provide"');
  });

  it("warns that a singleton's onSuccess never runs", async () => {
    @Injector("db", { scope: "singleton" })
    class Db {
      inject() {}
      onSuccess() {}
    }
    expect((await serve([], { injectors: [Db] })).warnings[0]).to.include("Db.onSuccess never runs");
  });

  it("warns of a provided value that nothing asks for, beside an injector of nearly its name", async () => {
    @Injector("mailer")
    class Mailer {
      inject() {}
    }
    const warningsOf = async (provide, asked = "mailer") =>
      (await serve([routeFrom(`class Root { get(${asked}) {} }`)], { injectors: [Mailer], provide })).warnings;
    for (const name of ["mailler", "Mailer", "mailers"]) {
      expect((await warningsOf({ [name]: 1 })).map((line) => line.split("  ")[1])).to.eql([
        `Nothing asks for "${name}" of the option "provide", and the injector "mailer" still runs. Did you mean "mailer"?`,
      ]);
    }
    expect(await warningsOf({ mailler: 1 }, "{ mailler }")).to.eql([]);
    expect(await warningsOf({ mailler: 1, mailer: 2 })).to.eql([]);
    expect(await warningsOf({ clock: 1 })).to.eql([]);
  });
});

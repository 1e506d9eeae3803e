import { expect } from "chai";
import { Inject, Injector, Interceptor, MethodDecorator, Route, SetupError, Skip, Use } from "fuse-http";
import { Subclassed } from "../../support/foreign-decorators";
import { create, expectProblem, serve } from "../../support/serve";
import { Guard } from "./fixtures";

const named = (name) => Interceptor(new Function(`return class ${name} { around(proceed) { return proceed(); } }`)());
const [A, B, C, D, E, F] = [..."ABCDEF"].map(named);

function listed(routes, options) {
  return Object.fromEntries(create(routes, options).server.routes.map((route) => [route.handler, route.interceptors]));
}

function routeWith(decorator) {
  @Route("/")
  class Root {
    @decorator get() {}
  }
  return Root;
}

describe("interceptors, at start-up", () => {
  it("nest from the outside in: the option, base class, class, overridden method, method", () => {
    @B()
    class Base {
      @D() get() {}
    }
    @Route("/")
    @C()
    class Root extends Base {
      @E() @F() get() {}
      post() {}
    }
    expect(listed([Root], { interceptors: [A()] })).to.eql({ "Root.get": [..."ABCDEF"], "Root.post": [..."ABC"] });
  });

  it("are listed apart from the guards, and only where there are any", () => {
    @Route("/")
    class Root {
      @A() @Guard() get() {}
      post() {}
    }
    const common = { path: "/", injections: [] };
    expect(create([Root]).server.routes).to.eql([
      { ...common, method: "GET", handler: "Root.get", guards: ["Guard"], interceptors: ["A"] },
      { ...common, method: "POST", handler: "Root.post", guards: [] },
    ]);
  });

  it("are skipped like guards", () => {
    @B()
    class Base {
      @Skip(B) put() {}
    }
    @Route("/")
    @Skip(A)
    class Root extends Base {
      @Skip(B, Guard) @C() get() {}
      put() {}
    }
    expect(listed([Root], { interceptors: [A()] })).to.eql({ "Root.get": ["C"], "Root.put": ["B"] });
  });

  it("come along with a method that a mixin copies", () => {
    @A()
    class Mixin {
      @B() get() {}
    }
    @Route("/")
    class Root {}
    Root.prototype.get = Mixin.prototype.get;
    expect(listed([Root])).to.eql({ "Root.get": ["A", "B"] });
  });

  it("have their injectors run after every guard and the handler's injectors", async () => {
    const events = [];
    const injectors = ["cache", "user"].map((name) => {
      @Injector(name)
      class Noted {
        inject() {
          events.push(name);
        }
      }
      return Noted;
    });
    const Cached = Interceptor(
      class {
        around(proceed, cache, args) {
          return proceed();
        }
      },
    );
    const Noting = MethodDecorator(
      class {
        init() {
          events.push("guard");
        }
      },
    );
    @Route("/")
    class Root {
      @Cached() @Noting() get(user) {}
    }
    await (await serve([Root], { injectors })).http.get("/").expect(204);
    expect(events).to.eql(["guard", "user", "cache"]);
  });

  it("have every name but the first checked", async () => {
    class Spelled {
      @Inject("nothing") around(...all) {}
    }
    class Read {
      around(anyName, args, nothing) {}
    }
    for (const cls of [Spelled, Read]) {
      await expectProblem([routeWith(Interceptor(cls)())], {}, "UNKNOWN_NAME", `${cls.name}.around asks for "nothing"`);
    }
  });

  it("draw a warning if the first parameter was meant to be injected", async () => {
    const warningsOf = async (parameters) => {
      const Wrong = Interceptor(new Function(`return class Wrong { around(${parameters}) {} }`)());
      return (await serve([routeWith(Wrong())], { provide: { cache: 1 } })).warnings;
    };
    for (const first of ["req", "cache", "{ req }"]) {
      expect((await warningsOf(first)).join()).to.include("The first parameter of Wrong.around is not injected");
    }
    for (const fair of ["", "next", "run, cache"]) expect(await warningsOf(fair)).to.eql([]);
  });

  it("need a class with an around method", async () => {
    await expectProblem([routeWith(Interceptor(class Empty {})())], {}, "MISSING_METHOD", 'has no method "around"');
    await expectProblem([routeWith(Interceptor(() => {})())], {}, "INVALID_DECORATOR", "Interceptor is given");
    expect(() => routeWith(A)).to.throw(SetupError, "parentheses");
  });

  it("are not taken for guards or middleware, nor guards for them", async () => {
    await expectProblem([], { guards: [A()] }, "INVALID_OPTION", 'An interceptor goes under "interceptors"');
    await expectProblem([], { interceptors: [Guard()] }, "INVALID_OPTION", 'A guard goes under "guards"');
    await expectProblem([], { interceptors: [A] }, "INVALID_OPTION", "that have been called");
    await expectProblem([], { middleware: [A()] }, "INVALID_OPTION", '"middleware"');
    for (const value of [A, A()]) {
      await expectProblem([routeWith(Use(value))], {}, "INVALID_DECORATOR", "as is an interceptor");
    }
  });

  it("do not count as protection for a rare verb", async () => {
    @Route("/")
    class Root {
      @Use((req, res, next) => next()) get() {}
      @A() search() {}
    }
    await expectProblem([Root], {}, "UNGUARDED_VERB", "Root.search");
  });

  it("are refused where they would never run", async () => {
    @Route("/")
    class Helper {
      get() {}
      @A() load() {}
    }
    const Stranded = routeWith(Guard());
    A()(Subclassed(Stranded));
    await expectProblem([Helper], {}, "NEVER_RUNS", "An interceptor on Helper.load would never run");
    await expectProblem([Stranded], {}, "NEVER_RUNS", "An interceptor is on a subclass of Root");
  });

  it("leave the OpenAPI document alone", async () => {
    const Replacing = Interceptor(
      class {
        around() {
          return "replaced";
        }
      },
    );
    const { http } = await serve([], { interceptors: [Replacing()], openapi: { title: "T", version: "1" } });
    expect((await http.get("/openapi.json")).body.openapi).to.equal("3.1.0");
  });
});

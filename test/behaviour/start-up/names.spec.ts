import { expect } from "chai";
import { ErrorHandler, Inject, Injector, MethodDecorator, Route } from "fuse-http";
import { Wrapped } from "../../support/foreign-decorators";
import { expectProblem, problemsOf, serve } from "../../support/serve";
import { routeFrom } from "./fixtures";

describe("names, at start-up", () => {
  it("refuses an unknown name despite a default, wherever it is asked for", async () => {
    @Injector("idle")
    class Idle {
      inject(one = 1) {}
    }
    const Asking = MethodDecorator(
      class Asking {
        constructor(two) {}
        init({ three }) {}
      },
    );
    @ErrorHandler()
    class Handler {
      test(e, four) {}
    }
    @Route("/")
    class Root {
      constructor(five) {}
      @Asking() @Inject("six") get() {}
    }
    const problems = await problemsOf([Root], { injectors: [Idle], errorHandlers: [Handler] });
    expect(problems.map(({ code, message }) => `${code} ${message.split(",")[0]}`)).to.have.members([
      'UNKNOWN_NAME Idle.inject asks for "one"',
      `UNKNOWN_NAME Asking's constructor asks for "two"`,
      'UNKNOWN_NAME Asking.init asks for "three"',
      'UNKNOWN_NAME Handler.test asks for "four"',
      `UNKNOWN_NAME Root's constructor asks for "five"`,
      'UNKNOWN_NAME Root.get asks for "six"',
    ]);
  });

  it("shows the chain to an unknown name, once for all the routes that reach it", async () => {
    @Injector("user")
    class User {
      inject(session) {}
    }
    @Injector("session")
    class Session {
      inject(header) {}
    }
    @Route("/")
    class Root {
      get(user) {}
      post(session) {}
    }
    const pieces = ['Root.get → user → session: Session.inject asks for "header"', 'Did you mean "headers"?'];
    await expectProblem([Root], { injectors: [User, Session] }, "UNKNOWN_NAME", ...pieces);
  });

  it("refuses a path parameter that only another route has", async () => {
    @Injector("article")
    class Article {
      inject(slug) {}
    }
    @Route("/:slug")
    class One {
      get(article) {}
    }
    @Route("/")
    class All {
      get(article) {}
    }
    await expectProblem(
      [One, All],
      { injectors: [Article] },
      "UNKNOWN_NAME",
      "All.get → article",
      'not a parameter of "/"',
    );
  });

  it("warns where a renamed parameter would get another name's value", async () => {
    @Route("/")
    class Root {
      get(db2) {}
      post(db, db2) {}
      put({ db2 }) {}
    }
    const { warnings } = await serve([Root], { provide: { db: 1, db2: 2 } });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('Root.get asks for "db2"').and.to.include("({ db2 })");
  });

  it("keeps args for a guard's init", async () => {
    @Route("/")
    class Root {
      get(args) {}
    }
    await expectProblem([Root], {}, "UNKNOWN_NAME", "only a guard's init has");
  });

  it("names the base class whose constructor asks", async () => {
    class Base {
      constructor(nothing) {}
    }
    @Route("/")
    class Root extends Base {
      get() {}
    }
    await expectProblem([Root], {}, "UNKNOWN_NAME", "Root's constructor (from Base)");
  });

  for (const name of ["db2", "db$1", "e"]) {
    it(`takes ${name} for a bundler's work`, async () => {
      const route = routeFrom(`class Root { get(${name}) {} }`);
      await expectProblem([route], { provide: { db: 1 } }, "REWRITTEN_NAME", `Root.get asks for "${name}"`, "({ db })");
    });
  }

  for (const method of ["get(req_1) { return lowered(this, arguments); }", "get(_a) { var db = _a.db; }"]) {
    it(`takes ${method.split(" ")[0]} for an old target's work`, async () => {
      await expectProblem([routeFrom(`class Root { ${method} }`)], {}, "REWRITTEN_NAME", "ES2017 or later");
    });
  }

  const unreadable = {
    "get(...all) {}": "has a rest parameter",
    "get(req) { return arguments[1]; }": "uses `arguments`",
    "get([first]) {}": "has an array pattern",
    "get({ req, ...others }) {}": "a rest element",
    "get({ [key]: value }) {}": "a computed key",
    "constructor(...all) {} get() {}": "on the class",
  };
  for (const [members, reason] of Object.entries(unreadable)) {
    it(`cannot read ${members}`, async () => {
      await expectProblem([routeFrom(`class Root { ${members} }`)], {}, "UNREADABLE_PARAMETERS", reason, "@Inject(");
    });
  }

  it("cannot read a wrapped or bound method", async () => {
    @Route("/")
    class Root {
      @Wrapped get(req, query) {}
    }
    await expectProblem(
      [Root],
      {},
      "UNREADABLE_PARAMETERS",
      "Root.get",
      "wrapped by another decorator",
      '@Inject("req", "query")',
    );
    @Route("/")
    class Bound {}
    Bound.prototype.get = function (req) {}.bind(null);
    await expectProblem([Bound], {}, "UNREADABLE_PARAMETERS", "bound");
  });

  it("refuses a name that is both a path parameter and something else, if it is asked for", async () => {
    @Injector("user")
    class User {
      inject() {}
    }
    @Route("/:user")
    class Asks {
      get(user) {}
    }
    @Route("/:query")
    class BuiltIn {
      get(query) {}
    }
    @Route("/:user")
    class Silent {
      get(params) {
        return params;
      }
    }
    await expectProblem(
      [Asks],
      { injectors: [User] },
      "AMBIGUOUS_NAME",
      'both a parameter of "/:user" and an injector',
    );
    await expectProblem([BuiltIn], {}, "AMBIGUOUS_NAME", "a built-in name");
    await (await serve([Silent], { injectors: [User] })).http.get("/ann").expect({ user: "ann" });
  });
});

import { expect } from "chai";
import express from "express";
import {
  Doc,
  ErrorHandler,
  Inject,
  Injector,
  MethodDecorator,
  Returns,
  Route,
  Server,
  SetupError,
  Skip,
  Use,
  Validate,
} from "fuse-http";
import { readFileSync } from "node:fs";
import { z } from "zod";
import { Subclassed, Wrapped } from "../../support/foreign-decorators";
import { runProgram, startNode } from "../../support/programs";
import { expectProblem, isSecondPass, listenWith, problemsOf, rejectionOf, serve } from "../../support/serve";

const Guard = MethodDecorator(
  class Guard {
    init() {}
  },
);

function routeFrom(source, path = "/") {
  const cls = new Function(`return ${source}`)();
  Route(path)(cls);
  return cls;
}

describe("start-up", () => {
  it("prints every problem with its place and fix, and exits non-zero", async () => {
    const program = runProgram("wrong-wiring.ts");
    expect(await program.exit).to.equal(1);
    const lines = readFileSync("test/programs/wrong-wiring.ts", "utf8").split("\n");
    const place = (text) => `test/programs/wrong-wiring.ts:${lines.findIndex((line) => line.startsWith(text)) + 1}`;
    expect(program.stderr).to.include(`SetupError: FuseHTTP cannot start: 2 problems

${place("@Route")}  UNKNOWN_NAME
  Orders.get asks for "databse", which nothing provides.
  Did you mean "database"? If it is an injector, import its module.

${place('@Injector("cache"')}  SINGLETON_NEEDS_REQUEST
  cache → user → req: "cache" is built once, but "req" belongs to one request.
  Remove scope: "singleton" from Cache, or pass the value to the method that needs it.
`);
    expect(program.stderr.split("UNKNOWN_NAME")).to.have.length(2);
  });

  it("says that a port is in use, and exits non-zero", async () => {
    const { port } = new URL(await listenWith(() => {}));
    const program = runProgram("server.ts", { PORT: port });
    expect(await program.exit).to.equal(1);
    expect(program.stderr).to.include(`FuseHTTP cannot start: port ${port} is already in use.`);
    expect(program.stdout).to.include("closed the pool: EADDRINUSE");
  });

  it("names a PORT that is no port", async () => {
    const program = runProgram("server.ts", { PORT: "80a" });
    expect(await program.exit).to.equal(1);
    expect(program.stderr).to.include(`the environment's PORT is "80a"`);
  });

  it("has a row in the manual, and a test, for every code", () => {
    const source = /PROBLEM_CODES = \[(.*?)\]/s.exec(readFileSync("src/setup-error.ts", "utf8"))[1];
    const codes = source.match(/[A-Z_]+/g);
    expect(readFileSync("docs/start-up.md", "utf8").match(/(?<=^\| `)[A-Z_]+(?=`)/gm)).to.eql(codes);
    const tests = readFileSync(__filename, "utf8") + readFileSync("test/package/install.spec.ts", "utf8");
    for (const code of codes) expect(tests).to.include(code);
  });

  describe("names", () => {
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
        await expectProblem(
          [route],
          { provide: { db: 1 } },
          "REWRITTEN_NAME",
          `Root.get asks for "${name}"`,
          "({ db })",
        );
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

  describe("injectors", () => {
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
        "Two and One (test/behaviour/start-up/start-up.spec.ts:",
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
  });

  describe("routes", () => {
    it("refuses equivalent patterns for one method", async () => {
      @Route("/Users/:id/")
      class One {
        get() {}
      }
      @Route(["/x", "/users/:name"])
      class Two {
        get() {}
        post() {}
      }
      await expectProblem([One, Two], {}, "DUPLICATE_ROUTE", 'Two.get ("/users/:name") and One.get ("/Users/:id/"');
      await expectProblem(
        [/a/, /a/].map((path) => routeFrom("class R { get() {} }", path)),
        {},
        "DUPLICATE_ROUTE",
      );
      const { http } = await serve([One, Two], { before: (app) => app.enable("strict routing") });
      await http.get("/users/1/").expect(204);
    });

    it("refuses a class that serves no method", async () => {
      @Route("/")
      class Root {
        GET() {}
        connect() {}
      }
      await expectProblem([Root], {}, "NO_HANDLERS", "Root serves no method");
    });

    for (const members of [
      "post = () => 1;",
      "options = wrap(async () => 1);",
      "post = handler;",
      "constructor() { this.post = function () {}; }",
      'constructor() { __publicField(this, "post", (init(), () => 1)); }',
      "constructor() { this.get = this.get.bind(this); }",
    ]) {
      it(`refuses the field in ${members}`, async () => {
        await expectProblem(
          [routeFrom(`class Root { get() {} ${members} }`)],
          {},
          "HANDLER_IS_FIELD",
          "Write it as a method",
        );
      });
    }

    it("refuses an unguarded rare verb beside a guarded method", async () => {
      @Route("/")
      class Root {
        @Guard() get() {}
        search() {}
      }
      @Route("/")
      class Used {
        @Use((req, res, next) => next()) get() {}
        checkout() {}
      }
      await expectProblem([Root], {}, "UNGUARDED_VERB", "Root.search", "Root.get has one", '["get","search"]');
      await expectProblem([Used], {}, "UNGUARDED_VERB", "Used.checkout");
    });

    const spellings = {
      "*": '"/*splat"',
      "/files/*": '"/files/*splat"',
      "/a/:id?": '"/a{/:id}"',
      "/a/:id(\\d+)": '"/a/:id". Check the value with @Validate',
      "/a/:id+": '"/a/*id"',
      "a/:id": '"/a/:id"',
      "/:id:other": "Use :name",
      "/{a": "Use :name",
    };
    for (const [path, fix] of Object.entries(spellings)) {
      it(`shows how to spell ${path}`, async () => {
        const route = routeFrom(`class Root { get(${path.includes(":id") ? "id" : ""}) {} }`, path);
        await expectProblem([route], {}, "INVALID_PATTERN", `Root has the invalid path "${path}"`, fix);
      });
    }

    it("refuses a pattern that would run on from the prefix's last segment", async () => {
      for (const path of ["{*splat}", "*splat", "{/a}b"]) {
        @Route(path)
        class Root {
          get() {}
        }
        await expectProblem([Root], { prefix: "/api" }, "INVALID_PATTERN", "must start with a slash");
      }
    });

    it("shows how to spell a parameter that is written in braces", async () => {
      @Route("/a/{id}")
      class Root {
        get(id) {}
      }
      await expectProblem([Root], {}, "UNKNOWN_NAME", "Write :id for a parameter");
    });

    it("warns of a verb in the wrong case, and of a params schema that no request can meet", async () => {
      @Route("/:id")
      class Root {
        @Validate({ params: z.object({ noteId: z.int(), other: z.int().optional() }) }) get() {}
        Post() {}
      }
      expect((await serve([Root])).warnings.map((line) => line.split("  ")[1])).to.eql([
        "Root.Post is not served. If it is a handler, call it post.",
        'The params schema of Root.get requires "noteId", but its path has no :noteId.',
      ]);
    });

    it("warns if no route has been imported", async () => {
      const program = startNode(["--eval", 'new (require("fuse-http").Server)().ready()']);
      expect(await program.exit).to.equal(0);
      expect(program.stderr).to.include("There is no @Route class");
    });

    it("refuses what is no path", async () => {
      for (const path of [[], 7])
        await expectProblem([routeFrom("class Root { get() {} }", path)], {}, "INVALID_PATTERN");
    });

    it("refuses rawBody with body: false", async () => {
      @Route("/", { body: false })
      class Root {
        post(rawBody) {}
      }
      await expectProblem([Root], {}, "RAW_BODY_UNAVAILABLE", 'Root.post asks for "rawBody"');
    });

    it("refuses an app.param() callback that would never run", async () => {
      @Route("/:id")
      class Root {
        get() {}
      }
      const before = (app) => app.param(["id", "other"], () => {});
      await expectProblem([Root], { before }, "PARAM_CALLBACK", 'app.param("id")', "inject(id)");
    });

    it("refuses a routing setting that came too late", async () => {
      const before = (app) => app.use(() => {}).enable("case sensitive routing");
      await expectProblem([], { before }, "LATE_SETTING", '"case sensitive routing"');
    });
  });

  describe("decorators", () => {
    it("refuses a missing inject, init, test or listed method", async () => {
      @Injector("db")
      class Db {
        inject = () => 1;
      }
      @ErrorHandler()
      class Handler {}
      const Empty = MethodDecorator(class Empty {});
      @Route("/", { methods: ["get", "put"] })
      class Root {
        @Empty() get(db) {}
      }
      const problems = await problemsOf([Root], { injectors: [Db], errorHandlers: [Handler] });
      expect(problems.map(({ code, message }) => `${code} ${message.split("\n")[0]}`)).to.have.members([
        'MISSING_METHOD Db has no method "inject".',
        'MISSING_METHOD Empty has no method "init".',
        'MISSING_METHOD Handler has no method "test".',
        'MISSING_METHOD Root has no method "put".',
      ]);
    });

    it("refuses a guard or @Validate where it would never run", async () => {
      @Route("/")
      class Helper {
        get() {}
        @Guard() load() {}
      }
      @Route("/")
      class Static {
        get() {}
        @Guard() static get() {}
      }
      @Route("/", { methods: ["get"] })
      class Unserved {
        get() {}
        @Validate({ body: z.any() }) post() {}
      }
      @Route("/")
      @Validate({ body: z.any() })
      class OnClass {
        get() {}
      }
      @Route("/")
      class Misplaced {
        @Route("/x") get() {}
      }
      @Injector("db")
      class Db {
        @Guard() inject() {}
      }
      const Lazy = MethodDecorator(
        class Lazy {
          *init() {}
        },
      );
      @Route("/")
      class Generated {
        @Lazy() get() {}
      }
      await expectProblem([Helper], {}, "NEVER_RUNS", "A guard on Helper.load would never run");
      await expectProblem([Static], {}, "NEVER_RUNS", "Static.static get");
      await expectProblem([Unserved], {}, "NEVER_RUNS", "@Validate on Unserved.post");
      await expectProblem([OnClass], {}, "NEVER_RUNS", "@Validate on the class OnClass");
      await expectProblem([Misplaced], {}, "NEVER_RUNS", "Put it on the class");
      await expectProblem([], { injectors: [Db] }, "NEVER_RUNS", "Db.inject");
      await expectProblem([Generated], {}, "NEVER_RUNS", "Lazy.init is a generator");
    });

    it("refuses a guard that is stranded on a subclass of the served class", async () => {
      @Route("/")
      class Root {
        get() {}
      }
      Guard()(Subclassed(Root));
      await expectProblem([Root], {}, "NEVER_RUNS", "put @Route above");
    });

    const misuses = [
      [Use(undefined), "@Use in Root is given undefined"],
      [Use((error, req, res, next) => {}), "errors go to an @ErrorHandler"],
      [Use(Guard()), "A guard is a decorator itself"],
      [Use(express()), "@Use in Root"],
      [Skip(Guard()), "without calling it"],
      [Inject(1), "@Inject on Root.get is given [ 1 ]"],
      [MethodDecorator(() => {})(), "Pass a class with an init method"],
      [Validate(z.any()), "names no part"],
      [Validate({ body: undefined }), "circular import"],
      [Returns(z.any()), "Pass a status"],
      [Returns(200, {}), "Standard Schema"],
    ];
    for (const [Misuse, text] of misuses) {
      it(`refuses wrong arguments: ${text}`, async () => {
        @Route("/")
        class Root {
          @Misuse get() {}
        }
        await expectProblem([Root], {}, "INVALID_DECORATOR", text);
      });
    }

    it("refuses other wrong arguments", async () => {
      @Injector("")
      class Nameless {
        inject() {}
      }
      @ErrorHandler("RangeError")
      class Handler {
        test() {}
      }
      @Route("/")
      class Twice {
        @Returns(200) @Returns(200) @Validate({ body: z.any() }) @Validate({ body: z.any() }) post() {}
      }
      const problems = await problemsOf([Twice], { injectors: [Nameless], errorHandlers: [Handler] });
      expect(problems.map(({ code }) => code)).to.eql(Array(4).fill("INVALID_DECORATOR"));
    });

    it("throws at once for a decorator without its parentheses, which would record nothing", () => {
      const mistakes = [
        () => {
          class A {
            @Guard get() {}
          }
        },
        () => {
          @Guard
          @Route("/")
          class A {
            get() {}
          }
        },
        () => {
          @Route("/")
          @Guard
          class A {
            get() {}
          }
        },
        () => {
          @ErrorHandler
          class A {
            test() {}
          }
        },
        () => {
          @Route
          class A {
            get() {}
          }
        },
      ];
      for (const mistake of mistakes) expect(mistake).to.throw(SetupError, "parentheses");
    });

    it("throws at once where it cannot record", () => {
      expect(() => Guard()(() => {}, { kind: "method", name: "get" })).to.throw(SetupError, "context.metadata");
      if (!isSecondPass)
        expect(() => {
          class A {
            constructor(@Inject("db") db) {}
          }
        }).to.throw(SetupError, "on a parameter");
    });
  });

  describe("options", () => {
    it("names an unknown option and the nearest known one", async () => {
      @Route("/", { bodylimit: 1 })
      class Root {
        get() {}
      }
      @Route("/")
      class Documented {
        @Doc({ sumary: "x", "x-own": 1 }) get() {}
      }
      await expectProblem([], { prot: 1 }, "INVALID_OPTION", 'no option "prot"', 'Did you mean "port"?');
      await expectProblem([Root], {}, "INVALID_OPTION", 'Did you mean "bodyLimit"?');
      await expectProblem([Documented], {}, "INVALID_OPTION", 'Did you mean "summary"?');
    });

    const illTyped = [
      { port: "3000" },
      { port: 70000 },
      { host: 1 },
      { bodyLimit: "1mb" },
      { timeout: 0 },
      { timeout: Infinity },
      { shutdownTimeout: -1 },
      { signals: "no" },
      { logger: {} },
      { prefix: "api" },
      { prefix: "/(" },
      { guards: [Guard] },
      { middleware: [null] },
      { routes: [undefined] },
      { provide: [] },
      { https: true },
      { https: { key: "key.pem", cert: "cert.pem" } },
      { openapi: { title: "No version" } },
      { openapi: { title: "T", version: "1", docs: "docs" } },
    ];
    for (const options of illTyped) {
      it(`refuses ${JSON.stringify(options)}`, async () => {
        const [name] = Object.keys(options);
        const [{ code, message }] = await problemsOf([], options);
        expect(code).to.equal("INVALID_OPTION");
        expect(message).to.include(name);
      });
    }

    it("refuses ill-typed options of decorators, and listed classes without one", async () => {
      @Route("/", { methods: ["GET"], body: "no" })
      class Root {
        get() {}
      }
      @Injector("db", { scope: "global" })
      class Db {
        inject() {}
      }
      @Injector("other", "singleton")
      class Other {
        inject() {}
      }
      const problems = await problemsOf([Root, class Plain {}], { injectors: [Db, Other] });
      expect(problems.map(({ code }) => code)).to.eql(Array(5).fill("INVALID_OPTION"));
    });

    it("rejects from Server.start, pointing at the call", async () => {
      const error = await rejectionOf(Server.start({ routes: [], injectors: [], errorHandlers: [], prot: 1 }));
      expect(error.problems[0].location).to.match(/^test\/behaviour\/start-up\/start-up.spec.ts:\d+$/);
    });
  });
});

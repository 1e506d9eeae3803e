import { expect } from "chai";
import express from "express";
import {
  ErrorHandler,
  Inject,
  Injector,
  MethodDecorator,
  Returns,
  Route,
  SetupError,
  Skip,
  Use,
  Validate,
} from "fuse-http";
import { z } from "zod";
import { Subclassed } from "../../support/foreign-decorators";
import { expectProblem, isSecondPass, problemsOf } from "../../support/serve";
import { Guard } from "./fixtures";

describe("decorators, at start-up", () => {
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

import { expect } from "chai";
import compression from "compression";
import { ErrorUnauthorized, Inject, Injector, MethodDecorator, Route, Skip, Use } from "fuse-http";
import { pipeline, Readable } from "node:stream";
import { Proxied, Subclassed, Wrapped } from "../../support/foreign-decorators";
import { serve } from "../../support/serve";
import { fakeClock, turns, until } from "../../support/time";
import { openRequest } from "../../support/wire";

const note = (req, name) => void (req.trail ??= []).push(name);
const Note = MethodDecorator(
  class Note {
    init(req, args) {
      note(req, args.join("+"));
    }
  },
);
const Other = MethodDecorator(
  class Other {
    async init(req, args) {
      note(req, args[0]);
    }
  },
);
const noting = (name) => (req, res, next) => {
  note(req, name);
  setImmediate(next);
};

describe("guards", () => {
  it("run in the order of option, base class, class, method, top to bottom", async () => {
    @Note("base 1")
    @Note("base 2")
    class Base {
      @Note("base method") get() {}
    }
    @Other("class 1")
    @Route("/")
    @Use(noting("use 1"), [noting("use 2")])
    @Note("class", 2)
    class Root extends Base {
      @Note("method 1")
      @Use(noting("use 3"))
      @Other("method 2")
      get(req) {
        return req.trail;
      }
    }
    const { http } = await serve([Root], { guards: [Note("option 1"), Other("option 2")] });
    await http
      .get("/")
      .expect([
        "option 1",
        "option 2",
        "base 1",
        "base 2",
        "class 1",
        "use 1",
        "use 2",
        "class+2",
        "base method",
        "method 1",
        "use 3",
        "method 2",
      ]);
  });

  it("do not leak from a subclass to its base or its sibling", async () => {
    @Route("/base")
    class Base {
      @Note("base") get(req) {
        return req.trail;
      }
      @Note("delete") delete() {}
    }
    @Route("/child")
    @Note("child")
    class Child extends Base {
      @Note("override") get(req) {
        return req.trail;
      }
    }
    @Route("/sibling", { methods: ["get"] })
    class Sibling extends Base {}
    const { http } = await serve([Base, Child, Sibling]);
    await http.get("/base").expect(["base"]);
    await http.get("/sibling").expect(["base"]);
    await http.get("/child").expect(["child", "base", "override"]);
  });

  it("of the guards option leave handlers on the app alone", async () => {
    const before = (app) => app.get("/plain", (req, res) => res.json(req.trail ?? "none"));
    const { http } = await serve([], { guards: [Note("option")], before });
    await http.get("/plain").expect('"none"');
  });

  it("survive other libraries' decorators, above and below them", async () => {
    @Route("/method")
    class Method {
      @Note("above") @Inject("req") @Wrapped @Note("below") get(req) {
        return req.trail;
      }
    }
    @Route("/subclass")
    @Note("above")
    @Subclassed
    @Note("below")
    class Sub {
      @Note("method") get(req) {
        return req.trail;
      }
    }
    @Note("above")
    @Proxied
    @Route("/proxy")
    class Proxy {
      @Note("method") get(req) {
        return req.trail;
      }
    }
    @Subclassed
    class Base {
      @Note("base") get(req) {
        return req.trail;
      }
    }
    @Route("/heir")
    class Heir extends Base {}
    const { http } = await serve([Method, Sub, Proxy, Heir]);
    await http.get("/method").expect(["above", "below"]);
    expect((await http.get("/subclass")).body).to.have.members(["above", "below", "method"]);
    await http.get("/proxy").expect(["above", "method"]);
    await http.get("/heir").expect(["base"]);
  });

  it("come along with a method that a mixin copies, as do its class's", async () => {
    const Needs = MethodDecorator(
      class {
        init(query, args) {
          return args[0] in query;
        }
      },
    );
    class Deletable {
      @Needs("a") delete() {}
    }
    @Needs("b")
    class Editable {
      put() {}
      @Needs("c") patch() {}
      helper() {}
    }
    const Mixin = (source) => (target) =>
      void Object.defineProperties(target.prototype, Object.getOwnPropertyDescriptors(source.prototype));
    @Route("/")
    @Mixin(Deletable)
    @Mixin(Editable)
    class Root {
      constructor(query) {
        this.query = query;
      }
      get() {
        return this.query;
      }
    }
    const { http } = await serve([Root]);
    await http.get("/?x=1").expect({ x: "1" });
    for (const [method, refused, passed] of [
      ["delete", "b", "a"],
      ["put", "a", "b"],
      ["patch", "b", "b&c"],
      ["patch", "c", "b&c"],
    ]) {
      await http[method](`/?${refused}`).expect(403);
      await http[method](`/?${passed}`).expect(204);
    }
  });

  it("refuse by starting a pipeline or a file, before any byte is out", async () => {
    const refusals = [
      (res) => pipeline(new Blob(["MIT"]).stream(), res, () => {}),
      (res) =>
        pipeline(
          async function* () {
            yield await turns().then(() => "MIT");
          },
          res,
          () => {},
        ),
      (res) => res.sendFile("LICENSE", { root: process.cwd() }),
    ];
    let handled = 0;
    const Refuse = MethodDecorator(
      class {
        init(res, index) {
          refusals[index](res.status(403).type("text"));
        }
      },
    );
    @Route("/:index")
    class Root {
      @Refuse() get() {
        handled++;
      }
    }
    for (const middleware of [[], [compression({ threshold: 0 })]]) {
      const { http } = await serve([Root], { middleware });
      for (const index of refusals.keys()) await http.get(`/${index}`).expect(403, /^MIT/);
    }
    expect(handled).to.equal(0);
  });

  describe("@Skip", () => {
    it("removes that guard from outer levels only", async () => {
      @Note("base")
      @Other("other")
      class Base {
        @Note("base method") put(req) {
          return req.trail;
        }
      }
      @Route("/")
      @Skip(Note)
      @Note("class")
      class Root extends Base {
        get(req) {
          return req.trail;
        }
        @Skip(Note) @Note("own") post(req) {
          return req.trail;
        }
        @Skip(Note, Other) delete(req) {
          return req.trail ?? [];
        }
      }
      const { http } = await serve([Root], { guards: [Note("option")] });
      await http.get("/").expect(["other", "class"]);
      await http.post("/").expect(["other", "own"]);
      await http.put("/").expect(["other", "class", "base method"]);
      await http.delete("/").expect([]);
    });

    it("is inherited with a method, but not by an override", async () => {
      @Note("base")
      class Base {
        @Skip(Note) get(req) {
          return req.trail ?? [];
        }
        @Note("put") put() {}
      }
      @Route("/same")
      class Same extends Base {}
      @Route("/override")
      class Override extends Base {
        get(req) {
          return req.trail;
        }
        @Skip(Note) put(req) {
          return req.trail ?? [];
        }
      }
      const { http } = await serve([Same, Override]);
      await http.get("/same").expect([]);
      await http.get("/override").expect(["base"]);
      await http.put("/override").expect([]);
    });
  });

  describe("verdicts", () => {
    async function expectVerdict(guardClass, status, body) {
      const ran = [];
      const Guard = MethodDecorator(guardClass);
      const Later = MethodDecorator(
        class {
          init() {
            ran.push("guard");
          }
        },
      );
      @Injector("db")
      class Db {
        inject() {
          ran.push("injector");
        }
      }
      @Route("/")
      class Root {
        @Guard() @Later() get(db) {
          ran.push("handler");
          return "passed";
        }
      }
      @Route("/{*any}")
      class Fallback {
        get(res) {
          res.status(202).end();
        }
      }
      const { http } = await serve([Root, Fallback], { injectors: [Db] });
      const response = await http.get("/").expect(status);
      if (body) expect(response.body).to.eql(body);
      await turns();
      expect(ran).to.eql(status === 200 ? ["guard", "injector", "handler"] : []);
    }

    const verdicts = {
      "passes by returning nothing": [
        class {
          init() {}
        },
        200,
      ],
      "passes by resolving to something truthy": [
        class {
          async init() {
            return {};
          }
        },
        200,
      ],
      "refuses by throwing": [
        class {
          init() {
            throw new ErrorUnauthorized();
          }
        },
        401,
      ],
      "refuses with a plain { message } as 403": [
        class {
          init() {
            throw { message: "No" };
          }
        },
        403,
        { code: 403, message: "No" },
      ],
      "refuses with a plain { message, status }": [
        class {
          async init() {
            throw { message: "Pay", status: 402 };
          }
        },
        402,
        { code: 402, message: "Pay" },
      ],
      "fails with any other error as 500": [
        class {
          init() {
            throw new Error("secret");
          }
        },
        500,
        { code: 500, message: "Internal Server Error" },
      ],
      "fails with a falsy throw": [
        class {
          init() {
            throw undefined;
          }
        },
        500,
      ],
      "refuses by returning an error": [
        class {
          init() {
            return new ErrorUnauthorized();
          }
        },
        401,
      ],
      "refuses by replying": [
        class {
          init(res) {
            res.sendStatus(418);
          }
        },
        418,
      ],
      "refuses by replying and returning false": [
        class {
          init(res) {
            res.sendStatus(418);
            return false;
          }
        },
        418,
      ],
      "refuses by replying through req.res": [
        class {
          init(req) {
            req.res.redirect("/login");
          }
        },
        302,
      ],
      "refuses by sending a file": [
        class {
          init(res) {
            res.status(401).sendFile(__filename);
          }
        },
        401,
      ],
      "refuses by piping": [
        class {
          init(res) {
            Readable.from(["no"]).pipe(res.status(401));
          }
        },
        401,
      ],
      "passes by calling next later": [
        class {
          init(next) {
            setImmediate(() => {
              next();
              next();
            });
          }
        },
        200,
      ],
      "passes by calling next at once": [
        class {
          async init(next) {
            next();
          }
        },
        200,
      ],
      "waits for the next that it read from this.express": [
        class {
          init() {
            setImmediate(this.express.next, new ErrorUnauthorized());
          }
        },
        401,
      ],
      "does not pass by returning true while holding next": [
        class {
          init(next) {
            setImmediate(next, { message: "No" });
            return true;
          }
        },
        403,
      ],
      "does not pass by next(false)": [
        class {
          init(next) {
            next(false);
          }
        },
        403,
      ],
      "does not pass by next() if it then throws": [
        class {
          async init(next) {
            next();
            await turns();
            throw new ErrorUnauthorized();
          }
        },
        401,
      ],
      "does not pass by next() after beginning a reply": [
        class {
          init(res, next) {
            res.status(401).sendFile(__filename);
            next();
          }
        },
        401,
      ],
      'moves on by next("route")': [
        class {
          init(next) {
            next("route");
          }
        },
        202,
      ],
    };
    for (const [name, verdict] of Object.entries(verdicts)) it(`a guard ${name}`, () => expectVerdict(...verdict));

    for (const falsy of [false, null, 0, ""]) {
      it(`a guard refuses by returning ${JSON.stringify(falsy)}`, async () => {
        await expectVerdict(
          class {
            init() {
              return falsy;
            }
          },
          403,
          { code: 403, message: "Forbidden" },
        );
        await expectVerdict(
          class {
            async init() {
              return falsy;
            }
          },
          403,
        );
      });
    }

    it("a guard that holds next in silence draws a warning", async () => {
      let isWaiting = false;
      const Stuck = MethodDecorator(
        class Stuck {
          init(next) {
            isWaiting = true;
          }
        },
      );
      @Route("/")
      class Root {
        @Stuck() get() {}
      }
      const { url, warnings } = await serve([Root]);
      const clock = fakeClock();
      await openRequest(url, "/");
      await until(() => isWaiting);
      clock.tick(5000);
      expect(warnings).to.eql(["GET /: Stuck.init took next, but has neither called it nor replied after 5 seconds"]);
    });
  });

  describe("@Use", () => {
    const outcomes = [
      ["next(null)", (req, res, next) => next(null), 200],
      [
        "next() twice",
        (req, res, next) => {
          next();
          next();
        },
        200,
      ],
      ["a reply", (req, res) => res.sendStatus(401), 401],
      [
        "a reply and next()",
        (req, res, next) => {
          res.sendStatus(401);
          next();
        },
        401,
      ],
      ["next(error)", (req, res, next) => next(new ErrorUnauthorized()), 401],
      [
        "a falsy throw",
        () => {
          throw null;
        },
        500,
      ],
      ["a rejection", () => Promise.reject(new ErrorUnauthorized()), 401],
      ['next("route")', (req, res, next) => next("route"), 404],
      ['next("router")', (req, res, next) => next("router"), 404],
    ];
    for (const [name, middleware, status] of outcomes) {
      it(`answers ${status} after ${name}`, async () => {
        let calls = 0;
        @Route("/")
        class Root {
          @Use(middleware) async get() {
            return ++calls;
          }
        }
        await (await serve([Root])).http.get("/").expect(status);
        expect(calls).to.equal(status === 200 ? 1 : 0);
      });

      it(`and so does the middleware option after ${name}`, async () => {
        let calls = 0;
        @Route("/")
        class Root {
          async get() {
            return ++calls;
          }
        }
        const expected = name === 'next("route")' ? 200 : status;
        await (await serve([Root], { middleware: [middleware] })).http.get("/").expect(expected);
        expect(calls).to.equal(expected === 200 ? 1 : 0);
      });
    }
  });
});

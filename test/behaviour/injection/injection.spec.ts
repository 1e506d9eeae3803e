import { expect } from "chai";
import { ErrorHandler, Inject, Injector, MethodDecorator, Route } from "fuse-http";
import { EventEmitter } from "node:events";
import { Wrapped } from "../../support/foreign-decorators";
import { create, rejectionOf, serve } from "../../support/serve";
import { nextTurn, turns } from "../../support/time";

describe("injection", () => {
  it("injects the built-in names in any order", async () => {
    @Route("/:id")
    class All {
      post(body, id, headers, _res, query, req, params, next, signal, rawBody) {
        const same = [_res === req.res, next === req.next, params === req.params, headers === req.headers];
        return { body, id, query, same, aborted: signal.aborted, raw: rawBody.toString() };
      }
    }
    const { http } = await serve([All]);
    const same = [true, true, true, true];
    await http
      .post("/7?q=1")
      .send({ a: 1 })
      .expect({ body: { a: 1 }, id: "7", query: { q: "1" }, same, aborted: false, raw: '{"a":1}' });
  });

  it("injects by key and by @Inject, on a method and on a class", async () => {
    @Route("/:id")
    @Inject("db")
    class Ways {
      constructor(x) {
        this.x = x;
      }
      get({ db: e, id = 3, query: { q } }, params) {
        return [e, id, q, params.id];
      }
      @Inject("id", "db") @Wrapped put(a, b) {
        return [a, b, this.x];
      }
    }
    const { http } = await serve([Ways], { provide: { db: "DB" } });
    await http.get("/1?q=2").expect(["DB", "1", "2", "1"]);
    await http.put("/1").expect(["1", "DB", "DB"]);
  });

  it("drops a leading underscore only if the name does not exist with it", async () => {
    @Route("/")
    class Under {
      get(_db, _cache) {
        return [_db, _cache];
      }
    }
    const { http } = await serve([Under], { provide: { db: "plain", _db: "underscored", cache: "cache" } });
    await http.get("/").expect(["underscored", "cache"]);
  });

  it("resolves recursively, left to right, once per request and only when asked", async () => {
    const ran = [];
    @Injector("base")
    class Base {
      async inject() {
        await nextTurn();
        ran.push("base");
      }
    }
    @Injector("left")
    class Left {
      inject(base) {
        ran.push("left");
        return `left of ${base}`;
      }
    }
    @Injector("right")
    class Right {
      constructor(base) {}
      inject() {
        ran.push("right");
        return { then: (resolve) => resolve("right") };
      }
    }
    @Injector("idle")
    class Idle {
      inject() {
        ran.push("idle");
      }
    }
    const Guard = MethodDecorator(
      class {
        init(right) {
          ran.push("guard");
        }
      },
    );
    @Route("/")
    class Root {
      @Guard() get(left, right) {
        return [left, right];
      }
    }
    const { http } = await serve([Root], { injectors: [Idle, Left, Right, Base] });
    await http.get("/").expect(["left of undefined", "right"]);
    await http.get("/");
    expect(ran.join(" ")).to.equal("base right guard left base right guard left");
  });

  it("gives path parameters and this.express to injectors, guards and error handlers", async () => {
    @Injector("article")
    class Article {
      inject(slug) {
        return `${slug} ${this.express.req.method}`;
      }
    }
    const Guard = MethodDecorator(
      class {
        init(slug) {
          throw new Error(`${slug} ${this.express.req.method}`);
        }
      },
    );
    @ErrorHandler()
    class Handler {
      test(error, article) {
        return [error.message, article, this.express.req.method];
      }
    }
    @Route("/:slug")
    class Root {
      @Guard() get() {}
    }
    const { http } = await serve([Root], { injectors: [Article], errorHandlers: [Handler] });
    await http.get("/s").expect(["s GET", "s GET", "GET"]);
  });

  it("never shows one of 200 concurrent requests another's values", async () => {
    @Injector("user")
    class User {
      async inject(query) {
        this.n = query.n;
        await turns(1 + (query.n % 7));
        return this;
      }
    }
    @Injector("cart")
    class Cart {
      async inject(user) {
        await turns(1 + (user.n % 5));
        return user.n;
      }
    }
    const Guard = MethodDecorator(
      class {
        async init(user, args) {
          args.push(user.n);
          await nextTurn();
          return args.length === 1;
        }
      },
    );
    @Route("/")
    class Root {
      @Guard() async get(user, cart) {
        await nextTurn();
        return [user.n, cart, this.express.req.query.n];
      }
    }
    const { http } = await serve([Root], { injectors: [User, Cart] });
    await Promise.all(Array.from({ length: 200 }, (_, n) => http.get(`/?n=${n}`).expect(Array(3).fill(String(n)))));
  });

  it("builds an instance for each request wherever any code could notice one", async () => {
    let count = 0;
    class Counting {
      constructor() {
        count++;
      }
    }
    class Reading {
      read() {
        return this.express && count++;
      }
    }
    class Empty {}
    const counted = (cls) => new Proxy(cls, { construct: (...args) => (count++, Reflect.construct(...args)) });
    const classes = [
      class extends Counting {
        get() {}
      },
      class {
        field = count++;
        get() {}
      },
      class {
        #field = count++;
        get() {}
      },
      class extends Reading {
        get() {
          super.read();
        }
      },
      class extends Reading {
        get() {
          [1].forEach(() => this.read());
        }
      },
      class extends Reading {
        get() {
          eval("th" + "is").read();
        }
      },
      class {
        set express(value) {
          count++;
        }
        get() {}
      },
      class extends counted(Empty) {
        get() {}
      },
      counted(
        class {
          get() {}
        },
      ),
    ];
    for (const [index, cls] of classes.entries()) Route(`/${index}`)(cls);
    const { http } = await serve(classes);
    for (const index of classes.keys()) {
      count = 0;
      await http.get(`/${index}`).expect(204);
      await http.get(`/${index}`).expect(204);
      expect(count, `class ${index}`).to.equal(2);
    }
  });

  it("builds singletons once per server, in dependency order, before the port opens", async () => {
    const built = [];
    @Injector("repo", { scope: "singleton" })
    class Repo {
      constructor({ url }) {
        this.url = url;
      }
      inject(pool) {
        built.push("repo");
        return `${pool} ${this.url}`;
      }
    }
    @Injector("pool", { scope: "singleton" })
    class Pool {
      async inject() {
        await nextTurn();
        return `pool${built.push("pool")}`;
      }
    }
    @Route("/")
    class Root {
      get(repo) {
        return repo;
      }
    }
    const options = { injectors: [Repo, Pool], provide: { url: "u" } };
    const first = await serve([Root], options);
    expect(built).to.eql(["pool", "repo"]);
    const second = await serve([Root], options);
    await first.http.get("/").expect("pool1 u");
    await first.http.get("/").expect("pool1 u");
    await second.http.get("/").expect("pool3 u");
  });

  it("names a singleton that fails, and closes those that were built", async () => {
    const cause = new Error("no route to host");
    const closed = [];
    @Injector("a", { scope: "singleton" })
    class A {
      inject() {}
      onClose(error) {
        closed.push(error);
      }
    }
    @Injector("db", { scope: "singleton" })
    class Db {
      inject(a) {
        throw cause;
      }
      onClose() {
        closed.push("db");
      }
    }
    const { server } = create([], { injectors: [Db, A] });
    const error = await rejectionOf(server.listen());
    expect(error.message).to.equal('FuseHTTP cannot start: the singleton "db" (Db.inject) failed: no route to host');
    expect(error.cause).to.equal(cause);
    await server.close();
    expect(closed).to.eql([error]);
    expect(server.httpServer.listening).to.equal(false);
  });

  it("lets a provided value win over an injector, which is then neither run nor checked", async () => {
    @Injector("db", { scope: "singleton" })
    class Db {
      inject(missing) {
        throw new Error("ran");
      }
    }
    @Route("/")
    class Root {
      get(db) {
        return { db };
      }
    }
    const { http } = await serve([Root], { injectors: [Db], provide: { db: null } });
    await http.get("/").expect({ db: null });
  });

  it("accepts an injector that needs a parameter of a route that this server leaves out", async () => {
    @Injector("invoice")
    class Invoice {
      inject(invoiceNumber) {}
    }
    @Route("/:invoiceNumber")
    class Unlisted {
      get(invoice) {}
    }
    @Route("/")
    class Root {
      get() {
        return "ok";
      }
    }
    const { http } = await serve([Root], { injectors: [Invoice] });
    await http.get("/").expect("ok");
  });

  describe("reading names", () => {
    const provide = { db: "DB", cache: "CACHE" };

    /** Evaluated from text, so that the compiler cannot tidy it first. */
    async function expectInjected(source, expected = ["DB", "CACHE"]) {
      const cls = new Function("EventEmitter", `const cov_1 = () => ({ f: [0], s: [0], b: [[0]] }); ${source}`)(
        EventEmitter,
      );
      Route("/")(cls);
      const { http } = await serve([cls], { provide });
      await http.get("/").expect(expected);
    }

    const cases = {
      comments: "return class { get(/* req, */ db, // res)\n cache /* ) */) { return [db, cache]; } }",
      "defaults with commas and brackets":
        'return class { get(db = [1, ")", { a: (2, 3) }], cache = `${"("},`,) { return [db, cache]; } }',
      "#private and super":
        "class A { b() {} } return class extends A { #x = 1; #y() {} get(db, cache) { super.b(this.#x); return [db, cache]; } }",
      "a quoted name": 'return class { "get"(db, cache) { return [db, cache]; } }',
      "a computed name":
        'const verb = "get"; return class { #x; async [verb](db, cache) { return [db, cache ?? this.#x ?? super.y]; } }',
      "`arguments` in an inner function":
        "return class { get(db, cache) { return (function () { return [...arguments]; })(db, cache); } }",
      "coverage counters":
        "return class { get(db = (cov_1().b[0][0]++, 1), cache) { cov_1().f[0]++; return (cov_1().s[0]++, [db, cache]); } }",
      "minified code": "return class{get({db:e,cache:t}){return[e,t]}}",
      "an inherited constructor":
        "class A { constructor(db) { this.db = db; } } return class extends A { get(cache) { return [this.db, cache]; } }",
      "constructors that only pass their arguments up": `class A { constructor(db) { this.db = db; } }
        class B extends A { constructor() { super(...arguments); this.b = 1; } }
        return class extends B { constructor(...args) { super(...args); } get(cache) { return [this.db, cache]; } }`,
      "a constructor that shields its base's":
        "return class extends EventEmitter { constructor() { super(); } get(db, cache) { return [db, cache]; } }",
      "a native base": "return class extends Error { get(db, cache) { return [db, cache]; } }",
      "an ES5 class":
        "function A(db) { this.db = db; } A.prototype.get = function (cache) { return [this.db, cache]; }; return A;",
      "an arrow function on the prototype": "class A {} A.prototype.get = async (db, cache) => [db, cache]; return A;",
      "data that is named like a verb": `return class { options = Object.create(null); static post() {} get head() { return 1; } search = [];
        constructor(db) { this.put = db; } get(cache) { return [this.put, cache]; } }`,
    };
    for (const [name, source] of Object.entries(cases)) it(`copes with ${name}`, () => expectInjected(source));

    it("copes with a generator", async () => {
      @Route("/")
      class Streamed {
        async *get(db, cache) {
          yield db;
          yield cache;
        }
      }
      const { url } = await serve([Streamed], { provide });
      expect(await (await fetch(url)).text()).to.equal("DBCACHE");
    });

    it("copes with parameter properties", async () => {
      @Route("/")
      class Props {
        constructor(
          private readonly db,
          public cache,
        ) {}
        get() {
          return [this.db, this.cache];
        }
      }
      const { http } = await serve([Props], { provide });
      await http.get("/").expect(["DB", "CACHE"]);
    });

    it("calls a method that a binding decorator turned into a getter, given @Inject", async () => {
      @Route("/")
      class Bound {
        name = "bound";
        @Inject("db") get(db) {
          return [this.name, db];
        }
      }
      const method = Bound.prototype.get;
      Object.defineProperty(Bound.prototype, "get", {
        get() {
          return method.bind(this);
        },
      });
      const { http } = await serve([Bound], { provide });
      await http.get("/").expect(["bound", "DB"]);
    });
  });
});

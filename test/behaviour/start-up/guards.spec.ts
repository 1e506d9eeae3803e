import { expect } from "chai";
import { Inject, MethodDecorator, Route } from "fuse-http";
import { Wrapped } from "../../support/foreign-decorators";
import { create, expectProblem, serve } from "../../support/serve";

/** A route behind a guard class, or behind a class `Check` with these members. */
function behind(members) {
  const Check = MethodDecorator(
    typeof members === "string" ? new Function(`return class Check { ${members} }`)() : members,
  );
  @Route("/")
  class Root {
    @Check() get() {
      return "in";
    }
  }
  return Root;
}

async function warningsOf(members) {
  const { server, warnings } = create([behind(members)], { provide: { user: {} } });
  await server.ready();
  return warnings.map((line) => line.replace(/^test\S+:\d+ {2}/, ""));
}

describe("a guard with allow, at start-up", () => {
  it("is injected, and judged by the rules of allow", async () => {
    const { http, warnings } = await serve([behind("allow(query, args) { return query.key && args.length === 0; }")]);
    await http.get("/").expect(403);
    await http.get("/?key=1").expect(200, "in");
    expect(warnings).to.eql([]);
  });

  for (const members of [
    "allow(next) {}",
    "allow(_next) {}",
    "allow({ req, next }) {}",
    "constructor(next) {} allow() {}",
    "allow() { this.express.next(); }",
    "allow() { setTimeout(() => this.express.next()); }",
    "allow() { const { next } = this.express; }",
    "allow() { const { express: { next } } = this; }",
    "allow() { this.#pass(); } #pass() { this.express.next(); }",
  ]) {
    it(`cannot take next: ${members}`, async () => {
      const pieces = ['Check asks for "next", which a guard with allow does not have', "Return true"];
      await expectProblem([behind(members)], {}, "UNKNOWN_NAME", ...pieces);
    });
  }

  it("cannot take next through @Inject", async () => {
    class Check {
      @Inject("next") allow(onward) {}
    }
    await expectProblem([behind(Check)], {}, "UNKNOWN_NAME", 'asks for "next"');
  });

  it("is refused as a generator or a field, or beside an init that is a field", async () => {
    await expectProblem([behind("*allow() {}")], {}, "NEVER_RUNS", "Check.allow is a generator");
    await expectProblem([behind("allow = () => true")], {}, "MISSING_METHOD", '"allow"', "rather than a field");
    await expectProblem([behind("init = () => {}; allow() {}")], {}, "MISSING_METHOD", '"init"');
    await expectProblem([behind("alow() {}")], {}, "MISSING_METHOD", "Add allow() {…}");
  });
});

describe("a guard with both init and allow", () => {
  const BOTH = "Check has both init and allow, and only init runs. Keep one, or call allow from init.";

  it("runs init, and draws a warning", async () => {
    const { http, warnings } = await serve([behind("init() {} allow() { return false; }")]);
    await http.get("/").expect(200);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include(BOTH);
  });

  it("draws it for an inherited init too", async () => {
    class Base {
      init() {}
    }
    class Check extends Base {
      allow() {}
    }
    expect(await warningsOf(Check)).to.eql([BOTH]);
  });

  it("draws none if init mentions allow, itself or through another method", async () => {
    expect(await warningsOf("init() { if (!this.allow()) throw 1; } allow() {}")).to.eql([]);
    expect(await warningsOf("init() { this.ask(); } ask() { this.allow(); } allow() {}")).to.eql([]);
  });
});

describe("an init that returns a test", () => {
  it("is quoted in a warning that shows allow", async () => {
    expect(await warningsOf('init(req) { return req.get("x-key") &&\n req.get("x-key") === key; }')).to.eql([
      'Check.init lets the request through whenever `req.get("x-key") && req.get("x-key") === key` gives undefined. ' +
        "Rename init to allow, which passes only on true: allow(…) { return Boolean(…); }",
    ]);
  });

  for (const body of [
    "return user && user.role === 'admin'",
    "return user.age > 17 && user.isAdmin",
    "return user.age > 17 && check(user)",
    "return user?.isAdmin",
    "return user.roles?.includes('admin')",
    "return user.isAdmin",
    "return req.headers['x-key']",
    "return user.isAdmin || user.isOwner",
    "return user.age > 17 || undefined",
    "return user.a ?? user.b?.c",
    "return user.roles.find((role) => role === 'admin')",
    "return keys.get(req.query.key)",
    "return req.header('x-key')",
    "return await db.findFirst(user)",
    "return (await db.load(user))?.isAdmin",
    "return db.load(user).then((row) => row?.isAdmin).catch(() => false)",
    "return db.load(user).then(function (row) { return row && row.isAdmin; })",
    "return Promise.resolve(user?.isAdmin)",
    "return user ? user.isAdmin : false",
    "return user.age > 17 ? true : undefined",
    "return user === null || user === void 0 ? void 0 : user.isAdmin",
    "return log(), user?.isAdmin",
    "return (req.role = user?.role)",
    "const ok = user?.isAdmin; return ok",
    "const found = await keys.get(1), ok = found; return ok",
    "const ok = user?.isAdmin; if (!ok) log('refused'); return ok",
    "let ok = false; if (req.secure) ok = user?.isAdmin; return ok",
    "let ok; if (user.age > 17) ok = true; return ok",
    "const { isAdmin } = user; return isAdmin",
    "const [row] = await db.rows(); return row",
    "if (!user) throw 1; return user.isAdmin",
    "try { return user?.isAdmin; } catch { return false; }",
    "if (user.age > 17) return true",
    "if (a) { return false; } else if (b) { return true; }",
    "for (const role of user.roles) if (role === 'admin') return true",
    "return this.#isAdmin(user) } #isAdmin(user) { return user?.isAdmin",
  ]) {
    it(`draws the warning: ${body}`, async () => {
      const warnings = await warningsOf(`async init(req, user) { ${body} }`);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include("gives undefined");
    });
  }

  for (const body of [
    "if (!user?.isAdmin) throw new Error()",
    "if (user?.isAdmin) return; throw new Error()",
    "if (user?.isAdmin) return true; res.sendStatus(403)",
    "if (user?.isAdmin) return true; else return false",
    "if (!user) return res.status(401).json({})",
    "return true",
    "return user?.role === 'admin'",
    "return !!user?.isAdmin",
    "return Boolean(user && user.isAdmin)",
    "return user?.isAdmin ?? false",
    "return (user && user.isAdmin) || false",
    "return (_a = user?.isAdmin) !== null && _a !== void 0 ? _a : false",
    "return user !== undefined && user.roles.includes('admin') && !user.isBanned",
    "return req.isAuthenticated() && user.roles.length",
    "return user.age > 17 ? undefined : new Error()",
    "return user.roles.some((role) => role?.isAdmin)",
    "user.roles.forEach((role) => { return role?.isAdmin; })",
    "return limiter.consume(req.ip)",
    "return db.findUniqueOrThrow(user)",
    "return db.load(user).then((row) => { if (!row) throw new Error(); })",
    "return user ?? refuse()",
    "const ok = user.age > 17; return ok && req.method === 'GET'",
    "const row = await keys.get(1); if (!row) throw new Error(); return row",
    "const row = keys.get(1); if (typeof row !== 'object') return false; return row",
    "const ok = user?.isAdmin; if (!ok) res.sendStatus(403); return ok",
    "let ok = user?.isAdmin; ok ??= false; return ok",
    "let ok = true; for (const age of ages) ok = ok && age > 17; return ok",
    "return user.isAdmin && this.express.next()",
    "return this.get(user) } get(user) { return user.age > 17 || this.get(user.parent)",
  ]) {
    it(`draws none: ${body}`, async () => {
      expect(await warningsOf(`async init(req, res, user) { ${body} }`)).to.eql([]);
    });
  }

  it("is found in a base class, and behind another library's wrapper", async () => {
    class Base {
      @Inject("user") @Wrapped init(user) {
        return user?.isAdmin;
      }
    }
    class Check extends Base {
      init(user) {
        return super.init(user);
      }
    }
    for (const cls of [Base, Check]) expect((await warningsOf(cls))[0]).to.include("`user?.isAdmin`");
  });
});

describe("the option openapi.guards", () => {
  const Key = MethodDecorator(
    class Key {
      allow(query, args) {
        return query.key === args[0];
      }
    },
  );
  const serveWith = (guards) =>
    serve([behind("init() {}")], {
      guards: [Key("api")],
      openapi: { title: "T", version: "1", docs: "/docs", guards },
    });

  it("stands before the pages in place of the server's guards", async () => {
    const { http } = await serveWith([Key("docs")]);
    for (const page of ["/openapi.json", "/docs", "/docs/start.js"]) {
      await http.get(`${page}?key=api`).expect(403);
      await http.get(`${page}?key=docs`).expect(200);
    }
    await http.get("/?key=docs").expect(403);
  });

  it("opens the pages, and only them, when it is empty", async () => {
    const { http } = await serveWith([]);
    await http.get("/openapi.json").expect(200);
    await http.get("/").expect(403);
  });

  it("takes only guards that have been called", async () => {
    const openapi = { title: "T", version: "1", guards: [Key] };
    await expectProblem([], { openapi }, "INVALID_OPTION", 'The option "guards" of openapi');
  });
});

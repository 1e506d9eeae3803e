import { expect } from "chai";
import fc from "fast-check";
import { Doc, Interceptor, Route, SetupError, Skip, Use } from "fuse-http";
import { create, expectProblem, serve } from "../../support/serve";
import { echo, Role } from "./fixtures";

const pass = (req, res, next) => next();
const V1 = Route.group("/v1", Role("member"));
const Admin = V1.group("/admin", Role("admin"));
const starts = (routes, options) => create(routes, options).server.ready();

describe("a route under a guarded group's prefix", () => {
  const Users = echo(Admin("/users"));

  it("is refused with the group's place, and both ways out", async () => {
    await expectProblem(
      [Users, echo(Route("/v1/admin/stats"))],
      { prefix: "/api" },
      "OUTSIDE_GROUP",
      'Echo serves "/api/v1/admin/stats", which lies under the guarded group "/api/v1/admin" (test/behaviour/groups/outside-group.spec.ts:',
      'but is not declared through it.\nDeclare it through that group. If it is meant to be open, declare it through a second Route.group("/v1/admin") with no guard.',
    );
  });

  const refused = {
    "through the outer group": V1("/admin/stats"),
    "at the prefix itself": Route("/v1/"),
    "in another case": Route("/V1/stats"),
    "in one optional variant": Route("{/en}/v1/stats"),
    "in one path of a list": Route(["/stats", "/v1/stats"]),
    "with a wildcard": Route("/v1/*rest"),
    "through an open group with a longer prefix": Route.group("/v1/admin")("/stats"),
    "through a guarded group with an empty prefix": Route.group("", Role("member"))("/v1/stats"),
  };
  for (const [how, declare] of Object.entries(refused)) {
    it(`is refused ${how}`, () => expectProblem([Users, echo(declare)], {}, "OUTSIDE_GROUP"));
  }

  const accepted = {
    "through a second group with that prefix": Route.group("/V1/")("/sign-in"),
    "through a group made from such a group": Route.group("/v1").group("/admin").group("/open")("/"),
    "if it only begins with the same letters": Route("/v10"),
    "if a parameter or wildcard stands for the prefix": Route(["/:version/stats", "/*rest"]),
    "if it is a RegExp": Route(/^\/v1\/stats/),
  };
  for (const [how, declare] of Object.entries(accepted)) it(`starts ${how}`, () => starts([Users, echo(declare)]));

  it("starts in another case if routing is case-sensitive", async () => {
    const before = (app) => app.enable("case sensitive routing");
    await (await serve([Users, echo(Route("/V1/stats"))], { before })).http.get("/V1/stats").expect(200);
  });

  it("takes a parameter for any other parameter, and nothing else", async () => {
    const Home = echo(Route.group("/:tenant", Role("member"))("/"));
    await expectProblem([Home, echo(Route("/:id/users"))], {}, "OUTSIDE_GROUP");
    await starts([Home, echo(Route("/health")), echo(Route.group("/:id")("/sign-in"))]);
  });

  it("is judged by each variant of the prefix that is not empty", async () => {
    const Home = echo(Route.group("{/en}{/shop}", Role("member"))("/home"));
    await expectProblem([Home, echo(Route("/shop/cart"))], {}, "OUTSIDE_GROUP");
    await starts([Home, echo(Route("/health"))], { prefix: "/api" });
  });

  it("is judged by its full path under prefix: false", async () => {
    const options = { prefix: "/api" };
    const outside = { prefix: false };
    await expectProblem([Users, echo(Route("/api/v1/stats", outside))], options, "OUTSIDE_GROUP");
    await expectProblem([echo(V1("/a", outside)), echo(Route("/v1/b", outside))], options, "OUTSIDE_GROUP");
    await starts([Users, echo(Route("/v1/stats", outside))], options);
  });

  it("counts Use as guarding, but not an interceptor, Skip or Doc", async () => {
    const beside = (...decorators) => [echo(Route.group("/a", ...decorators)("/")), echo(Route("/a/b"))];
    class Wrap {
      around() {}
    }
    await expectProblem(beside(Use(pass)), {}, "OUTSIDE_GROUP");
    await starts(beside(Interceptor(Wrap)(), Skip(Role), Doc({})));
  });

  it("starts if this server serves no route of the group", () => starts([echo(Route("/v1/admin/stats"))]));

  it("may be an OpenAPI page only if openapi.guards says who sees it", async () => {
    const openapi = { title: "T", version: "1", docs: "/v1/docs" };
    await expectProblem([Users], { openapi }, "OUTSIDE_GROUP", 'An OpenAPI page serves "/v1/docs"', "openapi.guards");
    await starts([Users], { openapi: { ...openapi, guards: [] } });
  });
});

describe("a subclass of a class in a guarded group", () => {
  const Base = echo(Admin("/users"));
  function subclass(declare, decorator = Doc({}), Parent = Base) {
    @declare
    @decorator
    class Sub extends Parent {}
    return Sub;
  }

  it("is refused without the group's guards, whether or not its base is served", async () => {
    const pieces = [
      'Sub extends Echo, which is declared through the guarded group "/v1" (test/',
      "but lacks its guard Role.\nDeclare it through that group, or say with @Skip that the guard is not wanted.",
    ];
    await expectProblem([Base, subclass(Route("/people"))], {}, "OUTSIDE_GROUP", ...pieces);
    await expectProblem([subclass(Route("/people"))], {}, "OUTSIDE_GROUP", ...pieces);
  });

  it("is refused with only some of them, with other arguments, or at a second remove", async () => {
    for (const Sub of [
      subclass(V1("/people")),
      subclass(V1("/people"), Role("guest")),
      subclass(Route.group("/v1").group("/admin")("/people")),
      subclass(Route("/people"), undefined, class extends Base {}),
    ]) {
      await expectProblem([Base, Sub], {}, "OUTSIDE_GROUP");
    }
  });

  it("starts with them, from any level", async () => {
    await starts([Base, subclass(Admin("/people")), subclass(V1("/people"), Role("admin"))]);
    await starts([Base, subclass(Route("/people"))], { guards: [Role("member"), Role("admin")] });
  });

  it("starts if @Skip says that it is meant", async () => {
    const routes = [Base, subclass(Route("/people"), Skip(Role)), subclass(Route.group("/open", Skip(Role))("/"))];
    const { http } = await serve(routes);
    await http.get("/people").expect(200);
    await http.get("/v1/admin/users").expect(403);
  });

  it("needs a method's @Skip on every handler", async () => {
    @Route("/people")
    class Open extends Base {
      @Skip(Role) get() {}
    }
    @Route("/people")
    class Half extends Base {
      @Skip(Role) post() {}
    }
    await starts([Base, Open]);
    await expectProblem([Base, Half], {}, "OUTSIDE_GROUP");
  });

  it("needs the group's middleware too", async () => {
    const Used = echo(Route.group("", Use(pass))("/a"));
    await expectProblem([Used, subclass(Route("/b"), undefined, Used)], {}, "OUTSIDE_GROUP", "the same @Use");
    await starts([Used, subclass(Route("/b"), Use(pass), Used)]);
  });

  it("keeps its base's group if it has no route decorator of its own", async () => {
    await (await serve([class extends Base {}])).http.get("/v1/admin/users?role=member").expect(403);
  });

  it("is no different from a class that a mixin gives the handler to", async () => {
    @Route("/people")
    class Mixed {}
    Mixed.prototype.get = Base.prototype.get;
    await expectProblem([Mixed], {}, "OUTSIDE_GROUP", "Mixed takes get from the class at test/");
  });
});

describe("any groups and paths", () => {
  // The model: a piece of a path is the list of segments that it may stand for, where ":" is a parameter.
  const PIECES = { "/a": ["/a"], "/A": ["/a"], "/ab": ["/ab"], "/b": ["/b"], "/:": ["/:"], "{/a}": ["/a", ""] };
  const pieces = (maxLength) => fc.array(fc.constantFrom(...Object.keys(PIECES)), { maxLength });
  const variantsOf = (path) =>
    path.reduce((heads, piece) => heads.flatMap((head) => PIECES[piece].map((tail) => head + tail)), [""]);
  const identityOf = (path) => [...new Set(variantsOf(path))].sort().join();

  const apps = fc.record({
    prefix: fc.constantFrom("", "/a"),
    groups: fc.array(fc.record({ path: pieces(2), parent: fc.nat(3), isGuarded: fc.boolean() }), { maxLength: 4 }),
    routes: fc.array(fc.record({ path: pieces(3), group: fc.nat(4) }), { minLength: 2, maxLength: 4 }),
  });

  /** Declares the app. Each route has a verb to itself, so that none clashes with another. */
  function declare(app) {
    let parameters = 0;
    const spell = (path) => path.join("").replaceAll(":", () => `:p${parameters++}`);
    const groups = [{ Group: Route, path: [], chain: [] }];
    for (const { path, parent, isGuarded } of app.groups) {
      const outer = groups[parent % groups.length];
      const Group = outer.Group.group(spell(path), ...(isGuarded ? [Role("member")] : []));
      const group = { Group, isGuarded, path: [...outer.path, ...path] };
      groups.push(Object.assign(group, { chain: [...outer.chain, group] }));
    }
    return app.routes.map(({ path, group }, index) => {
      const { Group, chain, path: prefix } = groups[group % groups.length];
      const verb = ["get", "post", "put", "delete"][index];
      const cls = new Function(`return class { ${verb}() {} }`)();
      Group(spell(path) || "/")(cls);
      return { cls, verb, chain, path: [...prefix, ...path] };
    });
  }

  function isOutside(route, group) {
    const isUnder = (prefix) => prefix && variantsOf(route.path).some((path) => `${path}/`.startsWith(`${prefix}/`));
    const isThrough = route.chain.some(({ path }) => identityOf(path) === identityOf(group.path));
    return group.isGuarded && variantsOf(group.path).some(isUnder) && !isThrough;
  }

  it("start exactly if no route under a guarded prefix is outside its groups, and then enforce the guards", async () => {
    const outcomes = { started: 0, refused: 0 };
    const property = fc.asyncProperty(apps, async (app) => {
      const routes = declare(app);
      const served = routes.flatMap(({ chain }) => chain);
      const strays = routes.filter((route) => served.some((group) => isOutside(route, group)));
      const classes = routes.map(({ cls }) => cls);
      const result = await serve(classes, { prefix: app.prefix }).catch((error) => error);

      if (strays.length > 0) {
        outcomes.refused++;
        expect(result).to.be.instanceOf(SetupError);
        expect(new Set(result.problems.map(({ code }) => code))).to.eql(new Set(["OUTSIDE_GROUP"]));
        return;
      }
      outcomes.started++;
      expect(result).not.to.be.an("error");
      for (const { verb, path, chain } of routes) {
        const url = app.prefix + variantsOf(path)[0].replaceAll(":", "x");
        await result.http[verb](url || "/").expect(chain.some(({ isGuarded }) => isGuarded) ? 403 : 204);
      }
      await result.server.close();
    });
    await fc.assert(property, { seed: 1, numRuns: 250 });
    expect(Math.min(outcomes.started, outcomes.refused)).to.be.above(20);
  }).timeout(60_000);
});

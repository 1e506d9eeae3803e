import { expect } from "chai";
import { Doc, Interceptor, MethodDecorator, Returns, Route, SetupError, Skip, Use } from "fuse-http";
import { runProgram } from "../../support/programs";
import { create, expectProblem, serve } from "../../support/serve";
import { echo, Role } from "./fixtures";

const pathsOf = (routes, options) => create(routes, options).server.routes.map(({ path }) => path);

describe("a group's prefix", () => {
  const V1 = Route.group("/v1/");
  const Team = V1.group("/teams/:team");

  it("comes after the server's and the outer group's", async () => {
    const routes = [echo(Team(["/users/:id", "/me"])), echo(Team("/")), echo(V1.group("")("/news"))];
    const { http, server } = await serve(routes, { prefix: "/api" });
    await http.get("/api/v1/teams/red/users/7").expect(200, { team: "red", id: "7" });
    await http.get("/api/v1/teams/red").expect(200, { team: "red" });
    await http.get("/api/users/7").expect(404);
    expect(server.routes.map(({ path }) => path)).to.eql([
      "/api/v1/teams/:team/users/:id",
      "/api/v1/teams/:team/me",
      "/api/v1/teams/:team",
      "/api/v1/news",
    ]);
  });

  it("is what / serves, under strict routing too", async () => {
    const { http } = await serve([echo(V1("/"))], { before: (app) => app.enable("strict routing") });
    await http.get("/v1").expect(200);
    await http.get("/v1/").expect(404);
  });

  it("may be empty, a slash or optional", async () => {
    expect(pathsOf([echo(Route.group("")("/")), echo(Route.group("/")("/a"))])).to.eql(["/", "/a"]);
    const { http } = await serve([echo(Route.group("{/:language}")("/news"))]);
    await http.get("/news").expect(200, {});
    await http.get("/fr/news").expect(200, { language: "fr" });
  });

  it("gives its parameters to guards and handlers by name", async () => {
    const Member = MethodDecorator(
      class {
        allow(team) {
          return team === "red";
        }
      },
    );
    const Own = Route.group("/:team", Member());
    @Own("/")
    class Root {
      get(team) {
        return team;
      }
    }
    const { http } = await serve([Root]);
    await http.get("/red").expect(200, "red");
    await http.get("/blue").expect(403);
  });

  it("stands before a RegExp, so two groups can have the same one", async () => {
    const routes = [V1, Team].map((Group) => echo(Group(/^\/(?<id>\d+)$/)));
    const { http, server } = await serve(routes);
    await http.get("/v1/7").expect(200, { id: "7" });
    await http.get("/v1/teams/red/7").expect(200, { team: "red", id: "7" });
    await http.get("/7").expect(404);
    expect(server.routes[0].path).to.equal("/v1 /^\\/(?<id>\\d+)$/");
  });

  it("stays when prefix: false leaves the server's", async () => {
    const routes = [Route("/health", { prefix: false }), V1("/ping", { prefix: false }), Route("/a", { prefix: true })];
    const { http, server } = await serve(routes.map(echo), { prefix: "/api", guards: [Role("staff")] });
    expect(server.routes.map(({ path }) => path)).to.eql(["/health", "/v1/ping", "/api/a"]);
    await http.get("/health?role=staff").expect(200);
    await http.get("/health").expect(403);
    await http.get("/api/health?role=staff").expect(404);
  });

  for (const [prefix, ...pieces] of [
    ["admin", 'A group has the invalid prefix "admin"', 'Write "/admin"'],
    ["/:id?", 'spells it "{/:id}"'],
    ["{admin}", "must start with a slash"],
    [/admin/, "A group has the prefix /admin/", "Pass a string first"],
    [Role("admin"), "Pass a string first"],
  ]) {
    it(`is refused: ${pieces[0]}`, async () => {
      const Group = Route.group(prefix, Role("admin"));
      await expectProblem([echo(Group("/a")), echo(Group.group("/b")("/c"))], {}, "INVALID_PATTERN", ...pieces);
    });
  }

  it("keeps its parameters' names to itself", async () => {
    for (const declare of [Team("/rivals/:team"), Team.group("/:team")("/"), Team(/(?<team>.+)/)]) {
      await expectProblem([echo(declare)], {}, "INVALID_PATTERN", 'the parameter "team" twice');
    }
  });

  it("cannot be run on from", async () => {
    await expectProblem([echo(V1("*rest"))], {}, "INVALID_PATTERN", "must start with a slash");
  });
});

describe("a group's decorators", () => {
  const Wrap = Interceptor(
    class Wrap {
      around(proceed) {
        return proceed();
      }
    },
  );

  it("run after the server's guards and before base classes, the outer group first", async () => {
    const events = [];
    const Note = MethodDecorator(
      class {
        init(args) {
          events.push(args[0]);
        }
      },
    );
    const middleware = (req, res, next) => (events.push("middleware"), next());
    const Inner = Route.group("/a", Note("outer"), Use(middleware)).group("/b", Note("inner"));
    @Note("base")
    class Base {}
    @Note("class")
    @Inner("/")
    class Root extends Base {
      @Note("method") get() {}
    }
    await (await serve([Root], { guards: [Note("server")] })).http.get("/a/b").expect(204);
    expect(events).to.eql(["server", "outer", "middleware", "inner", "base", "class", "method"]);
  });

  it("can skip an outer level's, and be skipped", () => {
    const Outer = Route.group("", Skip(Role), Role("outer"), Wrap());
    const Open = Outer.group("", Skip(Role, Wrap));
    @Outer("/")
    class Root {
      get() {}
      @Skip(Role, Wrap) post() {}
    }
    const { routes } = create([Root, echo(Open("/open"))], { guards: [Role("server")] }).server;
    expect(routes.map(({ guards, interceptors }) => [guards, interceptors])).to.eql([
      [["Role"], ["Wrap"]],
      [[], undefined],
      [[], undefined],
    ]);
  });

  it("belong to one declaration of a class that has two", async () => {
    const Admin = Route.group("/admin", Role("admin"));
    @Admin("/news")
    @Route("/news")
    class News {
      get() {}
    }
    const { http } = await serve([News]);
    await http.get("/admin/news").expect(403);
    await http.get("/news").expect(204);
  });

  it("show in the OpenAPI document, where a class's Doc wins", () => {
    const V1 = Route.group("/v1/:team", Doc({ tags: ["V1"], deprecated: true, summary: "Old" }));
    const Admin = V1.group("/admin", Role("admin"), Doc({ tags: ["Admin"] }));
    @Admin("/users")
    @Doc({ summary: "Users" })
    class Users {
      get() {}
    }
    const { paths } = create([Users, echo(V1.group("/secret", Doc({ hidden: true }))("/"))]).server.openapi();
    expect(paths).to.have.all.keys("/v1/{team}/admin/users");
    const { get } = paths["/v1/{team}/admin/users"];
    expect(get).to.deep.include({ tags: ["Admin"], deprecated: true, summary: "Users", security: [{ role: [] }] });
    expect(get.parameters[0]).to.include({ name: "team", in: "path" });
  });

  it("show in the route table", async () => {
    const program = runProgram("groups.ts");
    await program.url();
    expect(program.stdout).to.include(`Method  Path             Handler     Guards    Interceptors  Injections
GET     /v1/admin/users  Users.get   SignedIn  Timed         query
GET     /health          Health.get
`);
  });

  for (const [value, ...pieces] of [
    [Returns(200), "A group is given Returns(…)", "Put it on a class or a method"],
    [Role, "Call each guard"],
    [(req, res, next) => next(), "wrap middleware in Use(…)"],
    [undefined, "A group is given undefined"],
    [Use(7), "@Use in Echo is given 7"],
    [Skip(7), "is not given a guard"],
  ]) {
    it(`are checked: ${pieces[0]}`, async () => {
      await expectProblem([echo(Route.group("/a", value)("/"))], {}, "INVALID_DECORATOR", ...pieces);
    });
  }
});

describe("a group, used like Route", () => {
  const V1 = Route.group("/v1");

  it("takes its options", async () => {
    @V1("/", { methods: ["post"], bodyLimit: 4, timeout: 0 })
    class Root {
      get() {}
      post(body) {}
    }
    const { http } = await serve([Root]);
    await http.get("/v1").expect(405);
    await http.post("/v1").send({ long: true }).expect(413);
  });

  it("refuses ill-typed ones", async () => {
    for (const options of [{ prefix: "/api" }, { timeout: -1 }, { timeout: "1s" }, { timeout: Infinity }]) {
      await expectProblem([echo(V1("/", options))], {}, "INVALID_OPTION", `"${Object.keys(options)}"`);
    }
  });

  it("needs its parentheses", () => {
    expect(() => echo(V1)).to.throw(SetupError, "parentheses");
  });
});

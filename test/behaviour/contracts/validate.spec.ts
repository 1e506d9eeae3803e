import { expect } from "chai";
import { ErrorHandler, Interceptor, Plugin, Route, Skip, Validate } from "fuse-http";
import * as v from "valibot";
import { z } from "zod";
import { DIALECTS } from "../../support/schemas";
import { create, expectProblem, rejectionOf, serve } from "../../support/serve";
import { guard, injector, route } from "../plugins/fixtures";

const account = z.object({ account: z.int() });
const pathsOf = ({ body }) => body.details.map((problem) => `${problem.in} ${problem.path}`);

/** By kind, what puts a class with this contract before a handler. The class passes `see` what it gets. */
const KINDS = {
  "a guard": (contract, see) => ({
    routes: [
      route("/:id", (id, query) => [id, query], guard((id, query, headers) => see(id, query, headers), contract)()),
    ],
  }),
  "an interceptor": (contract, see) => {
    class Around {
      around(proceed, { params, query, headers }) {
        return see(params.id, query, headers) && proceed();
      }
    }
    return { routes: [route("/:id", (id, query) => [id, query], Interceptor(Around, contract)())] };
  },
  "an injector": (contract, see) => ({
    routes: [route("/:id", (outer, id, query) => [id, query])],
    injectors: [
      injector("outer", (inner) => inner),
      injector("inner", (id, query, headers) => see(id, query, headers), contract),
    ],
  }),
};

describe("the option validate", () => {
  for (const [kind, place] of Object.entries(KINDS)) {
    it(`gives ${kind} the schemas' output and no other class, and refuses before it runs`, async () => {
      const seen = [];
      const validate = { params: z.object({ id: z.int() }), query: account, headers: z.object({ "X-Try": z.int() }) };
      const { http, warnings } = await serve(
        [],
        place({ validate }, (...values) => seen.push(values) > 0),
      );
      await http
        .get("/7?account=3&page=2")
        .set("X-Try", "1")
        .expect(200, ["7", { account: "3", page: "2" }]);
      expect(pathsOf(await http.get("/x?account=3").set("X-Try", "1").expect(422))).to.eql(["params id"]);
      expect(pathsOf(await http.get("/7").set("X-Try", "1").expect(422))).to.eql(["query account"]);
      expect(pathsOf(await http.get("/7?account=3").expect(422))).to.eql(["headers X-Try"]);
      expect(seen).to.eql([[7, { account: 3 }, { "X-Try": 1 }]]);
      expect(warnings).to.eql([]);
    });
  }

  for (const [library, { object, finish, int, list }] of Object.entries(DIALECTS)) {
    it(`holds whatever the route declares, with ${library}`, async () => {
      const Own = guard((query) => query.ids.every((id) => id === 1), {
        validate: { query: finish(object({ ids: list(int) })) },
      });
      const { http, warnings } = await serve([
        route("/", (query) => query.page, Own(), Validate({ query: finish(object({ page: int })) })),
      ]);
      await http.get("/?ids=1&page=2").expect(200, "2");
      await http.get("/?ids=1&ids[]=99&page=2").expect(403);
      await http.get("/?ids=1").expect(422);
      expect(warnings).to.eql([]);
    });
  }

  it("is checked in the guard's turn, even if the guard asks for nothing, and not once it is skipped", async () => {
    const SignedIn = guard((headers) => "x-user" in headers);
    const Charged = guard(() => true, { validate: { query: account.refine(async () => true) } });
    const { http } = await serve([route("/", () => 1), route("/free", () => 1, Skip(Charged))], {
      guards: [SignedIn(), Charged()],
    });
    await http.get("/").expect(403);
    await http.get("/").set("X-User", "ann").expect(422);
    await http.get("/?account=1").set("X-User", "ann").expect(200);
    await http.get("/free").set("X-User", "ann").expect(200);
  });

  it("leaves the class the route's other parts and parameters", async () => {
    const injectors = [
      injector("seen", (team, id, query) => [team, id, query], { validate: { params: z.object({ team: z.int() }) } }),
    ];
    const { http } = await serve([route("/:team/:id", (seen) => seen, Validate({ query: account }))], { injectors });
    await http.get("/1/2?account=3").expect(200, [1, "2", { account: 3 }]);
  });

  describe("on an injector", () => {
    const injectors = [injector("account", (query) => query.account, { validate: { query: account } })];

    it("holds in a request's run, and needs a request or a value in any other", async () => {
      const { http, server } = await serve([route("/", (run) => run(({ account }) => [account]))], { injectors });
      await http.get("/?account=3").expect(200, [3]);
      await http.get("/?account=x").expect(422);
      const run = await server.resolve("run");
      expect((await rejectionOf(run(({ account }) => account))).problems[0].code).to.equal("RUN_NEEDS_REQUEST");
      expect(await run(({ account }) => account, { provide: { account: 4 } })).to.equal(4);
    });

    it("skips an error handler whose input fails", async () => {
      @ErrorHandler()
      class Errors {
        test(error, account) {
          return { account };
        }
      }
      const { http } = await serve([], { injectors, errorHandlers: [Errors] });
      await http.get("/?account=3").expect(404, { account: 3 });
      await http.get("/").expect(404, { code: 404, message: "Not Found" });
    });

    it("goes with the injector once a value replaces it", async () => {
      const { http } = await serve([route("/", (account) => [account])], { injectors, provide: { account: 4 } });
      await http.get("/").expect(200, [4]);
    });

    it("cannot be a singleton's", async () => {
      const Once = injector("once", () => 1, { scope: "singleton", validate: { query: account } });
      await expectProblem([], { injectors: [Once] }, "SINGLETON_NEEDS_REQUEST", '"validate" needs a request');
    });
  });

  const meeting = (part, ...shapes) => [
    route("/:id", () => 1, ...shapes.map((shape) => guard(() => true, { validate: { [part]: z.object(shape) } })())),
  ];

  for (const [part, ...shapes] of [
    ["params", { id: z.int() }, { id: z.uuid() }],
    ["query", { id: z.string() }, { id: z.array(z.string()) }],
    ["query", { id: z.array(z.int()) }, { id: z.array(z.boolean()) }],
    ["query", { id: z.object({ a: z.int() }) }, { other: z.int() }, { id: z.object({ a: z.string() }) }],
    ["query", { id: z.array(z.int()) }, { id: z.tuple([z.int(), z.string()]) }],
    ["query", { id: z.record(z.string(), z.int()) }, { id: z.record(z.string(), z.string()) }],
    ["headers", { ID: z.int() }, { id: z.string() }],
  ]) {
    it(`does not start with two types for one name in ${part}`, async () => {
      await expectProblem(meeting(part, ...shapes), {}, "SCHEMA_CLASH", '"id" different types');
    });
  }

  it("takes schemas that differ only in their limits, and enforces them all", async () => {
    const { http } = await serve(
      meeting("query", { id: z.int().min(2) }, { id: z.number().max(3).optional() }, { id: z.unknown() }),
    );
    for (const [id, status] of [
      [1, 422],
      [2, 200],
      [4, 422],
    ])
      await http.get(`/a?id=${id}`).expect(status);
  });

  it("takes a tuple beside a list of its items, and a strict object beside a record", async () => {
    const lists = meeting("query", { id: z.tuple([z.int(), z.int()]) }, { id: z.array(z.int()) });
    await (await serve(lists)).http.get("/a?id=1&id=2").expect(200);
    const objects = meeting("query", { id: z.strictObject({ a: z.int() }) }, { id: z.record(z.string(), z.int()) });
    await (await serve(objects)).http.get("/a?id[a]=1").expect(200);
  });

  it("warns of a strict schema that refuses what another declares", async () => {
    const Charged = guard(() => true, { validate: { query: account } });
    const strict = (path, fields) => route(path, () => 1, Charged(), Validate({ query: z.strictObject(fields) }));
    const { http, warnings } = await serve([strict("/a", { page: z.int().optional() }), strict("/b", account.shape)]);
    await http.get("/a?account=1").expect(422);
    await http.get("/b?account=1").expect(200);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('the query schema of Page.get refuses "account", which Guard declares');
  });

  it("warns of a schema that hides its types, and so gets only text", async () => {
    const { warnings } = await serve([
      route("/", () => 1, guard(() => true, { validate: { query: v.object({ id: v.number() }) } })()),
    ]);
    expect(warnings.join()).to.include("The query schema of Guard gets every value as text");
  });

  it("warns of a path parameter that the route lacks", async () => {
    const { server, warnings } = create(meeting("params", { team: z.int() }));
    await server.ready();
    expect(warnings.join()).to.include(
      'The params schema of Guard requires "team", but the path of Page.get has no :team',
    );
  });

  for (const [validate, piece] of [
    [account, "names no part of the request"],
    [{ body: account }, "has a schema for the body"],
    [{ query: undefined }, "a circular import"],
    [{ querry: account }, 'Did you mean "query"?'],
    [{ query: { account: z.int() } }, "a Standard Schema"],
  ]) {
    it(`is checked: ${piece}`, () =>
      expectProblem([route("/", () => 1, guard(() => true, { validate })())], {}, "INVALID_OPTION", piece));
  }
});

describe("Validate in a group", () => {
  const team = z.object({ team: z.int() });
  const Team = Route.group("/:team", Validate({ params: team, query: account }), guard((team) => team === 1)());

  it("serves its guards and handlers, and is replaced part by part", async () => {
    @Team("/:id")
    class Member {
      get(team, id, query) {
        return [team, id, query];
      }
      @Validate({ params: team.extend({ id: z.int() }) })
      put(team, id, query) {
        return [team, id, query];
      }
    }
    const { http } = await serve([Member]);
    await http.get("/1/2?account=3").expect(200, [1, "2", { account: 3 }]);
    await http.put("/1/2?account=3").expect(200, [1, 2, { account: 3 }]);
    await http.put("/1/2").expect(422);
    await http.get("/x/2?account=3").expect(422);
  });

  it("serves a plugin's routes through .at()", async () => {
    const plugin = Plugin({ name: "billing", routes: [route("/", (team) => [team])] })();
    const { http } = await serve([], { plugins: [plugin.at("/:team", Validate({ params: team }))] });
    await http.get("/1").expect(200, [1]);
  });

  it("does not start if a method, a class or an inner group leaves out one of its names", async () => {
    const Paged = Validate({ query: z.object({ page: z.int() }) });
    @Team("/")
    class OnMethod {
      @Paged get() {}
    }
    @Team("/")
    @Paged
    class OnClass {
      get() {}
    }
    @(Team.group("/inner", Paged)("/"))
    class InGroup {
      get() {}
    }
    for (const cls of [OnMethod, OnClass, InGroup])
      await expectProblem([cls], {}, "SCHEMA_CLASH", 'leaves out "account"', "Extend");
  });

  it("does not start if a replacement hides its names", async () => {
    @Team("/")
    class Opaque {
      @Validate({ query: { "~standard": { version: 1, vendor: "own", validate: (value) => ({ value }) } } })
      get() {}
    }
    await expectProblem([Opaque], {}, "SCHEMA_CLASH", "cannot be told");
  });

  it("takes no body", () =>
    expectProblem([route("/", () => 1, Validate({ body: account }))], {}, "NEVER_RUNS", "body schema"));
});

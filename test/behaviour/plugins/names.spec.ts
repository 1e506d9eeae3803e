import { expect } from "chai";
import { Inject, Injector, Interceptor, Plugin, Route } from "fuse-http";
import { create, expectProblem, rejectionOf, serve } from "../../support/serve";
import { guard, injector, route, singleton } from "./fixtures";

/** A plugin with a private `client`, and an exported `ledger` that is made from it and the host's `user`. */
function billing(definition = {}) {
  return Plugin({
    name: "billing",
    routes: [route("/billing", (client, ledger) => ({ client, ledger }))],
    injectors: [
      singleton("client", (key) => `stripe ${key}`),
      injector("ledger", (client, user) => `${user} at ${client}`),
    ],
    needs: ["user"],
    exports: ["ledger"],
    setup: (key = "k") => ({ provide: { key } }),
    ...definition,
  });
}

const User = injector("user", (headers) => headers["x-user"] ?? "ann");
const injectors = [User];

describe("a plugin's names", () => {
  it("are its own, beside another plugin's and the host's", async () => {
    const Mail = Plugin({
      name: "mail",
      routes: [route("/mail", ({ client }) => client)],
      injectors: [injector("client", () => "smtp")],
    });
    const { http, warnings } = await serve([route("/", (client, ledger) => [client, ledger])], {
      plugins: [billing()(), Mail()],
      injectors,
      provide: { client: "redis" },
    });
    await http.get("/").expect(200, ["redis", "ann at stripe k"]);
    await http.get("/billing").expect(200, { client: "stripe k", ledger: "ann at stripe k" });
    await http.get("/mail").expect(200, "smtp");
    expect(warnings).to.eql([]);
  });

  it("are replaced by the host's provide only if exported, and then within the plugin too", async () => {
    const { http, warnings } = await serve([route("/", (ledger) => ledger)], {
      plugins: [billing()()],
      injectors,
      provide: { client: "fake", ledger: "fake" },
    });
    await http.get("/").expect(200, "fake");
    await http.get("/billing").expect(200, { client: "stripe k", ledger: "fake" });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('"client"').and.to.include('the plugin "billing" keeps its own');
  });

  it("meet another plugin's needs, in either order, with one value for each request", async () => {
    let count = 0;
    const Accounts = Plugin({
      name: "accounts",
      injectors: [injector("user", () => `user ${++count}`)],
      exports: ["user"],
    });
    for (const plugins of [
      [Accounts(), billing()()],
      [billing()(), Accounts()],
    ]) {
      const { http } = await serve([route("/", (user, ledger) => [user, ledger])], { plugins });
      const next = `user ${count + 1}`;
      await http.get("/").expect(200, [next, `${next} at stripe k`]);
    }
  });

  it("serve its guards and interceptors on the host's routes, while the host's keep theirs on the plugin's", async () => {
    const seen = [];
    const [Paid, Audited] = [1, 2].map(() => guard((client) => seen.push(client) > 0));
    const Signed = Interceptor(
      class Signed {
        constructor(client) {
          this.by = client;
        }
        async around(proceed) {
          return `${await proceed()}, signed by ${this.by}`;
        }
      },
    );
    const { http } = await serve([route("/", (client) => client, Paid(), Signed())], {
      plugins: [billing({ decorators: [Paid, Signed] })().at("", Audited())],
      injectors,
      provide: { client: "redis" },
    });
    await http.get("/").expect(200, "redis, signed by stripe k");
    await http.get("/billing").expect(200);
    expect(seen).to.eql(["stripe k", "redis"]);
  });

  it("are those of the class that is listed, for the methods that it inherits too", async () => {
    class Base {
      @Inject("client")
      get(value) {
        return value;
      }
    }
    @Route("/plugin")
    class Inside extends Base {}
    @Route("/host")
    class Outside extends Inside {}
    const { http } = await serve([Outside], {
      plugins: [billing({ routes: [Inside] })()],
      injectors,
      provide: { client: "redis" },
    });
    await http.get("/plugin").expect(200, "stripe k");
    await http.get("/host").expect(200, "redis");
  });

  it("are apart in two servers, each with its options", async () => {
    const Billing = billing();
    const first = Billing("one");
    const servers = [[first], [Billing("two")], [first]].map((plugins) => serve([], { plugins, injectors }));
    const answers = await Promise.all(servers.map(async (one) => (await one).http.get("/billing")));
    expect(answers.map(({ body }) => body.client)).to.eql(["stripe one", "stripe two", "stripe one"]);
  });

  it("show a cycle that passes through the host", async () => {
    const options = { plugins: [billing()()], injectors: [injector("user", (ledger) => ledger)] };
    await expectProblem([], options, "DEPENDENCY_CYCLE", "user → ledger → user");
  });
});

describe("a path parameter from another part", () => {
  const signedIn = () => guard((user) => user === "ann");

  it("can be asked for", async () => {
    const Member = guard((invoice) => invoice === "7");
    const routes = [route("/:invoice", (team, invoice) => [team, invoice])];
    const { http } = await serve([], { plugins: [Plugin({ name: "billing", routes })().at("/:team", Member())] });
    await http.get("/red/7").expect(200, ["red", "7"]);
    await http.get("/red/8").expect(403);
  });

  it("hides neither a plugin's private name nor its run", async () => {
    const routes = [route("/", (client, run, params) => [client, typeof run, params])];
    const { http } = await serve([], { plugins: [billing({ routes })().at("/:client/:run")], injectors });
    await http.get("/a/b").expect(200, ["stripe k", "function", { client: "a", run: "b" }]);
  });

  it("does not clash with a name of the host that the plugin cannot see", async () => {
    const Profiles = Plugin({ name: "profiles", routes: [route("/:user", (user) => user)] });
    const { http } = await serve([], { plugins: [Profiles().at("/profiles", signedIn()())], injectors });
    await http.get("/profiles/bob").expect(200, "bob");
    await http.get("/profiles/ann").set("X-User", "eve").expect(403);
  });

  it("does not stand in for an injector that is missing from needs", async () => {
    const SignedIn = signedIn();
    const plugins = [Plugin({ name: "accounts", decorators: [SignedIn] })()];
    await expectProblem([route("/:user", () => 1, SignedIn())], { plugins, injectors }, "UNDECLARED_NEED");
  });

  it("is ambiguous where both parts share the name", async () => {
    const plugins = [billing({ routes: [route("/", (user) => user)] })().at("/:user")];
    await expectProblem([], { plugins, injectors }, "AMBIGUOUS_NAME");
  });
});

describe("a plugin's singletons", () => {
  function recorded(events, name, label, ...needs) {
    @Injector(name, { scope: "singleton" })
    class Recorded {
      @Inject(...needs)
      inject() {
        events.push(`open ${label}`);
        return label;
      }
      onClose() {
        events.push(`close ${label}`);
      }
    }
    return Recorded;
  }

  it("are built after what they need, and closed before it", async () => {
    const events = [];
    const Billing = Plugin({
      name: "billing",
      injectors: [recorded(events, "ledger", "ledger", "client"), recorded(events, "client", "stripe", "db")],
      needs: ["db"],
      exports: ["ledger"],
    });
    const { server } = create([], {
      plugins: [Billing()],
      injectors: [recorded(events, "client", "reports", "ledger"), recorded(events, "db", "db")],
    });
    await server.ready();
    await server.close();
    const order = ["db", "stripe", "ledger", "reports"];
    expect(events).to.eql([...order.map((name) => `open ${name}`), ...order.reverse().map((name) => `close ${name}`)]);
  });

  it("are not built once the host has replaced them", async () => {
    const events = [];
    const Billing = Plugin({ name: "billing", injectors: [recorded(events, "ledger", "real")], exports: ["ledger"] });
    const { server } = create([], { plugins: [Billing()], provide: { ledger: "fake" } });
    expect(await server.resolve("ledger")).to.equal("fake");
    expect(events).to.eql([]);
  });

  it("are resolved only if exported", async () => {
    const { server } = create([], { plugins: [billing({ exports: ["client"] })()], injectors });
    expect(await server.resolve("client")).to.equal("stripe k");
    expect((await rejectionOf(server.resolve("key"))).message).to.include('private to the plugin "billing"');
  });
});

describe("run", () => {
  const Jobs = Plugin({
    name: "jobs",
    injectors: [
      singleton("jobs", (run, closing) => ({ run, closing })),
      injector("client", () => "queue"),
      injector("nested", (run) => run),
    ],
    needs: ["user"],
    exports: ["jobs", "nested"],
  });

  it("sees in a plugin what the plugin sees, even if the host has taken the name", async () => {
    const { server } = create([], { plugins: [Jobs()], injectors, provide: { run: 1, closing: 2, db: 3 } });
    const { run, closing } = await server.resolve("jobs");
    expect(closing).to.be.instanceOf(AbortSignal);
    expect(await run(({ client, user }) => [client, user], { provide: { user: "job" } })).to.eql(["queue", "job"]);
    expect((await rejectionOf(run(({ db }) => db))).problems[0].code).to.equal("UNDECLARED_NEED");
  });

  it("sees only the exports in the host, where provide reaches a plugin's needs but not its own names", async () => {
    const Billing = billing({ routes: [] });
    const run = await create([], { plugins: [Billing()], injectors }).server.resolve("run");
    const provide = { user: "job", client: "fake" };
    expect(await run(({ ledger, client }) => [ledger, client], { provide })).to.eql(["job at stripe k", "fake"]);
    expect((await rejectionOf(run(({ client }) => client))).problems[0].code).to.equal("PRIVATE_NAME");
  });

  it("passes the shared names of provide on to a plugin's inner run", async () => {
    const run = await create([], { plugins: [Jobs()], injectors }).server.resolve("run");
    const inner = ({ user, client }) => [user, client];
    expect(await run(({ nested }) => nested(inner), { provide: { user: "job", client: "fake" } })).to.eql([
      "job",
      "queue",
    ]);
  });

  it("suggests only a name that its caller could provide", async () => {
    const injectors = [injector("ledger", (account) => account), injector("account", (headers) => headers)];
    const plugins = [Plugin({ name: "billing", injectors, exports: ["ledger"] })()];
    const run = await create([], { plugins }).server.resolve("run");
    expect((await rejectionOf(run(({ ledger }) => ledger))).message).to.include("provide: { ledger }");
  });
});

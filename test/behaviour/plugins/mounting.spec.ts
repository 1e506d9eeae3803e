import { expect } from "chai";
import { Doc, ErrorHandler, HttpError, Interceptor, Plugin, Route, Skip, Use } from "fuse-http";
import { create, expectProblem, serve } from "../../support/serve";
import { guard, injector, route } from "./fixtures";

const SignedIn = guard((headers) => "x-user" in headers);
const pluginOf = (...routes) => Plugin({ name: "billing", routes })();

/** Makes middleware, guards and interceptors that add their name to `order`. */
function recorder() {
  const order = [];
  const Around = Interceptor(
    class Around {
      around(proceed, args) {
        order.push(args[0]);
        return proceed();
      }
    },
  );
  const middleware = (name) => (req, res, next) => (order.push(name), next());
  return { order, middleware, Around, Check: guard((args) => order.push(args[0]) > 0) };
}

describe("a plugin's routes", () => {
  it("lie under the server's prefix, then .at(), then their own groups, with the guards of each", async () => {
    const { order, middleware, Around, Check } = recorder();
    @(Route.group("/own", Check("group"))("/invoices"))
    @Check("class")
    class Invoices {
      get() {}
    }
    const { http, server } = await serve([route("/", () => 1)], {
      plugins: [
        pluginOf(Invoices)
          .at("/v1", Check("v1"), Use(middleware("use")))
          .at("/billing", Around("at"), Doc({ tags: ["Billing"] })),
      ],
      prefix: "/api",
      guards: [Check("server")],
      interceptors: [Around("around")],
    });
    await http.get("/api/v1/billing/own/invoices").expect(204);
    expect(order).to.eql(["server", "v1", "use", "group", "class", "around", "at"]);
    expect(server.routes[0]).not.to.have.property("plugin");
    expect(server.routes[1]).to.include({ path: "/api/v1/billing/own/invoices", plugin: "billing" });
    expect(server.openapi().paths["/api/v1/billing/own/invoices"].get.tags).to.eql(["Billing"]);
  });

  it("are moved by .at() only in the server that lists its result", () => {
    const plugin = pluginOf(route("/a", () => 1));
    const paths = [plugin.at("/moved"), plugin].map((one) => create([], { plugins: [one] }).server.routes[0].path);
    expect(paths).to.eql(["/moved/a", "/a"]);
  });

  it("are all that .at() covers, so it draws a warning where there are none", async () => {
    const plugins = [Plugin({ name: "metrics" })().at("/internal", SignedIn())];
    const { warnings } = await serve([], { plugins });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.match(/mounting\.spec\.ts:\d+ +\.at\(\) has no effect on the plugin "metrics"/);
  });

  it("can be opened with Skip, and keep .at() under prefix: false", async () => {
    @Route("/hook", { prefix: false })
    class Hook {
      post() {}
    }
    const { http } = await serve([], {
      plugins: [pluginOf(Hook).at("/billing", Skip(SignedIn))],
      prefix: "/api",
      guards: [SignedIn()],
    });
    await http.post("/billing/hook").expect(204);
  });

  it("keep the host's routes from lying unguarded under their prefix", async () => {
    const plugins = [pluginOf(route("/a", () => 1)).at("/billing", SignedIn())];
    await expectProblem([route("/billing/b", () => 1)], { plugins }, "OUTSIDE_GROUP", '"/billing"');
  });

  it("must join a guarded group of the host that they lie under, in the way that the message says", async () => {
    @(Route.group("/v1", SignedIn())("/orders"))
    class Orders {
      get() {}
    }
    const plugin = pluginOf(route("/a", () => 1));
    await expectProblem(
      [Orders],
      { plugins: [plugin.at("/v1/billing")] },
      "OUTSIDE_GROUP",
      'plugin "billing"',
      '.at("/v1", …)',
    );
    const { http } = await serve([Orders], { plugins: [plugin.at("/v1", SignedIn()).at("/billing")] });
    await http.get("/v1/billing/a").expect(403);
  });

  it("do not lose the guards of .at() to a subclass or a mixin in the host", async () => {
    @Route("/invoices")
    class Invoices {
      get() {}
    }
    @Route("/copy")
    class Copy extends Invoices {}
    class Undecorated extends Invoices {}
    @Route("/open")
    @Skip(SignedIn)
    class Open extends Invoices {}
    const plugins = [pluginOf(Invoices).at("/billing", SignedIn())];
    for (const cls of [Copy, Undecorated, route("/mixed", Invoices.prototype.get)])
      await expectProblem([cls], { plugins }, "OUTSIDE_GROUP", "lacks its guard Guard");
    await (await serve([Open], { plugins })).http.get("/open").expect(204);
  });
});

describe("a plugin's setup", () => {
  it("runs once for each server, with its options and the server", async () => {
    const calls = [];
    const plugins = [Plugin({ name: "billing", setup: (...args) => void calls.push(args) })({ key: "k" })];
    const servers = [create([], { plugins }).server, create([], { plugins }).server];
    for (const server of servers) {
      expect(server.routes).to.eql([]);
      server.openapi();
      await server.ready();
    }
    expect(calls.map(([options]) => options)).to.eql([{ key: "k" }, { key: "k" }]);
    expect(calls.map(([, server]) => server)).to.have.ordered.members(servers);
  });

  it("may be a method of a class, whose instance is the definition", async () => {
    class Definition {
      name = "locked";
      setup() {
        return { guards: [guard(() => this.name === "open")()] };
      }
    }
    const { http } = await serve([route("/", () => 1)], { plugins: [Plugin(new Definition())()] });
    await http.get("/").expect(403);
  });

  it("may use the app, and resolve a name for later", async () => {
    const setup = (_, server) => {
      const db = server.resolve("db");
      server.app.get("/db", async (req, res) => res.send(await db));
    };
    const { http } = await serve([], { plugins: [Plugin({ name: "status", setup })()], provide: { db: "up" } });
    await http.get("/db").expect(200, "up");
  });

  it("adds middleware before the server's own, and guards and interceptors after, in the order of plugins", async () => {
    const { order, middleware, Around, Check } = recorder();
    const additions = (name) => ({
      middleware: [middleware(`${name} middleware`)],
      guards: [Check(`${name} guard`)],
      interceptors: [Around(`${name} interceptor`)],
    });
    const plugins = ["a", "b"].map((name) => Plugin({ name, setup: additions })(name).at("/elsewhere"));
    const { http } = await serve([route("/", () => 1, Check("route"))], { plugins, ...additions("host") });
    await http.get("/").expect(200);
    expect(order.join(", ")).to.equal(
      "a middleware, b middleware, host middleware, host guard, a guard, b guard, route, host interceptor, a interceptor, b interceptor",
    );
  });
});

describe("a plugin's error handlers", () => {
  class Declined extends Error {}
  class Expired extends Declined {}

  function handler(order, name, only) {
    @ErrorHandler(only)
    class Handler {
      test(error, client) {
        order.push(`${name} with ${client}`);
      }
    }
    return Handler;
  }

  async function tried(path) {
    const order = [];
    const fail = () => new Expired();
    const [billing, mail] = ["billing", "mail"].map((name) =>
      Plugin({
        name,
        routes: [route(`/${name}`, fail), route(`/${name}/next`, (next) => next())],
        injectors: [injector("client", () => name)],
        errorHandlers: [handler(order, "any"), handler(order, "Declined", Declined)],
      })(),
    );
    const errorHandlers = [
      handler(order, "any"),
      handler(order, "Declined", Declined),
      handler(order, "Expired", Expired),
    ];
    const { http } = await serve([route("/host", fail)], {
      plugins: [billing, mail],
      errorHandlers,
      provide: { client: "host" },
    });
    await http.get(path);
    return order;
  }

  const BY_CLASS = ["Expired with host", "Declined with host", "Declined with billing", "Declined with mail"];

  it("serve the whole server if they name a class, nearest class first and after the host's for the same", async () => {
    expect(await tried("/host")).to.eql([...BY_CLASS, "any with host"]);
  });

  it("serve only its own routes otherwise, ahead of the host's catch-alls", async () => {
    expect(await tried("/mail")).to.eql([...BY_CLASS, "any with mail", "any with host"]);
  });

  it("do not get a 404, even after its route has passed the request on", async () => {
    expect(await tried("/nothing")).to.eql(["any with host"]);
    expect(await tried("/mail/next")).to.eql(["any with host"]);
  });

  it("answer for a guard that the host has put before its routes", async () => {
    @ErrorHandler()
    class Wrapped {
      test(error) {
        return new HttpError(error.status, "Billing refuses");
      }
    }
    const Billing = Plugin({ name: "billing", routes: [route("/", () => 1)], errorHandlers: [Wrapped] });
    const { http } = await serve([], { plugins: [Billing()], guards: [SignedIn()] });
    await http.get("/").expect(403, { code: 403, message: "Billing refuses" });
  });
});

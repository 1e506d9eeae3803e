import { expect } from "chai";
import { run } from "../support/programs";
import { fuse, linkedProject, TYPESCRIPTS } from "./support";

/** Each part says when it runs, so that what the command tells can be compared with what happens. */
const APP = `import { Injector, Interceptor, MethodDecorator, Plugin, Returns, Route, Server, Skip, Use, Validate, type Run } from "fuse-http";
import { z } from "zod";
export const ran: string[] = [];
const note = (name: string) => ran.push(name) > 0;
const noting = (name: string) => z.any().refine(() => note(name));
const cors = (req: unknown, res: unknown, next: () => void) => note("cors") && next();
const limiter = (req: unknown, res: unknown, next: () => void) => note("limiter") && next();
@Injector("db", { scope: "singleton" }) class Db { inject() { return {}; } }
@Injector("user", { validate: { headers: noting("headers") } })
class CurrentUser { inject(db: object, headers: object) { note("user"); return { name: "Ann" }; } }
@Injector("tx") class Tx { inject(db: object) { return note("tx"); } }
const SignedIn = MethodDecorator(class SignedIn { allow(user: object) { return note("SignedIn"); } });
const Role = MethodDecorator<string>(class Role { allow(user: object) { return note("Role"); } });
const Timed = Interceptor(class Timed { around(proceed: () => Promise<unknown>) { note("Timed"); return proceed(); } });
const Shop = Route.group("/orders", SignedIn());
@Shop("/")
class Orders {
  @Skip(SignedIn) get(run: Run) { return run(({ user }: { user: object }) => user); }
  @Use("limiter") @Role("admin") @Timed()
  @Validate({ body: noting("body") })
  @Returns(201, noting("result 201"))
  post(body: object, tx: boolean) { return { ok: note("Orders.post") }; }
}
@Shop("/:id") class Order { get(id: string) {} }
@Route("/balance") class Balance { get(user: string) {} }
const Billing = Plugin({ name: "billing", routes: [Balance], setup: () => ({ provide: { user: "acme" } }) });
export const server = new Server({ prefix: "/v1", logger: false, middleware: [cors], provide: { limiter }, plugins: [Billing().at("/billing", Role("a"))] });
`;

const PROBE = `const { server, ran } = require("./app");
require("supertest")(server.app).post("/v1/orders").send({}).then(() => console.log(JSON.stringify({ ran, routes: server.routes })));`;

describe("explain", () => {
  let folder, real;
  before(async () => {
    folder = linkedProject({ "app.ts": APP, "probe.js": PROBE }, "7.1");
    real = JSON.parse(await run(folder, "node", "--import", "tsx", "probe.js"));
  });

  async function explain(...args) {
    const { status, stdout, stderr } = await fuse(folder, "explain", ...args);
    expect(status, stderr).to.equal(0);
    return args.includes("--json") ? JSON.parse(stdout) : stdout;
  }

  it("lists every endpoint with its guards", async () => {
    expect(await explain()).to.equal(`\
GET   /v1/billing/balance  Role                     Balance.get  app.ts:25
GET   /v1/orders           no guards                Orders.get   app.ts:18
POST  /v1/orders           SignedIn, limiter, Role  Orders.post  app.ts:22
GET   /v1/orders/:id       SignedIn                 Order.get    app.ts:24
`);
  });

  it("lists what server.routes does", async () => {
    const essence = ({ method, path, handler, plugin, guards, interceptors = [] }) => ({
      method,
      path,
      handler,
      plugin,
      guards,
      interceptors,
    });
    expect((await explain("--json")).endpoints.map(essence)).to.have.deep.members(real.routes.map(essence));
  });

  for (const version of Object.keys(TYPESCRIPTS)) {
    it(`gives an endpoint's steps in the order that they run, on TypeScript ${version}`, async () => {
      const { stdout, stderr } = await fuse(
        linkedProject({ "app.ts": APP }, version),
        "explain",
        "POST /v1/orders",
        "--json",
      );
      expect(stderr).to.equal("");
      const [{ steps }] = JSON.parse(stdout).endpoints;
      expect(steps.map(({ name }) => name)).to.eql(real.ran);
      expect(steps[5]).to.deep.include({ kind: "guard", args: ['"admin"'], asks: ["user"], file: "app.ts", line: 13 });
    });
  }

  it("prints each step with its file and line, and the steps of a run under it", async () => {
    expect(await explain("get", "/v1/orders")).to.equal(`\
GET /v1/orders
  middleware  cors             app.ts:6
  handler     Orders.get       app.ts:18  asks for run
    schema    headers of user  app.ts:9
    injector  user             app.ts:10  asks for db, headers
    run       run(…)           app.ts:18  asks for user
`);
  });

  it("finds an endpoint by a real URL, and all of a path's without a method", async () => {
    const handlersOf = async (request) => (await explain(request, "--json")).endpoints.map(({ handler }) => handler);
    expect(await handlersOf("HEAD /v1/orders/7?full=1")).to.eql(["Order.get"]);
    expect(await handlersOf("/v1/orders")).to.eql(["Orders.get", "Orders.post"]);
  });

  it("tells what provides a name in each part, what that needs, and who asks for it", async () => {
    expect(await explain("user")).to.equal(`\
user is the request injector CurrentUser  app.ts:10
  Its type is { name: string }
  It needs
    db       the singleton Db  app.ts:8
    headers  built in
  It is asked for by
    SignedIn.allow  app.ts:12
    Role.allow      app.ts:13
    run(…)          app.ts:18

user is a provided value, of the plugin "billing"  app.ts:26
  Its type is string
  It is asked for by
    Balance.get  app.ts:25
`);
  });

  it("knows a path parameter, and middleware by name", async () => {
    const askersOf = async (name) =>
      (await explain(name, "--json")).meanings.map(({ kind, askedBy }) => [kind, ...askedBy.map(({ line }) => line)]);
    expect(await askersOf("id")).to.eql([["parameter", 24]]);
    expect(await askersOf("limiter")).to.eql([["provided", 19]]);
  });

  for (const [subject, hint] of [
    ["usre", 'Did you mean "user"?'],
    ["POST /orders", 'Did you mean "POST /v1/orders"?'],
    ["PUT /v1/orders", "That path has GET, POST."],
  ]) {
    it(`refuses "${subject}"`, async () => {
      const { status, stdout, stderr } = await fuse(folder, "explain", subject);
      expect({ status, stdout }).to.eql({ status: 2, stdout: "" });
      expect(stderr).to.include(hint);
    });
  }

  it("needs --server if there are several, and says what it cannot read", async () => {
    const admin = `import { Route, Server } from "fuse-http";
      @Route("/stats") class Stats { get() {} }
      Server.start({ guards: JSON.parse("[]"), provide: JSON.parse("{}") });`;
    const two = linkedProject({ "app.ts": APP, "admin.ts": admin }, "7.1");
    expect((await fuse(two, "explain")).stderr).to.include("Pick one with --server: admin.ts, app.ts");
    const { stdout } = await fuse(two, "explain", "--server", "admin.ts");
    expect(stdout)
      .to.match(/^GET +\/stats +\(computed\)\? +Stats\.get/)
      .and.to.include("admin.ts:3:7 cannot be read in full");
  });
});

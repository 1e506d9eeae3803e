import { expect } from "chai";
import { ErrorHandler, Injector, MethodDecorator, Plugin, reply, Route } from "fuse-http";
import { Health } from "fuse-http/plugins";
import { once } from "node:events";
import supertest from "supertest";
import { create, expectProblem, serve } from "../../support/serve";
import { fakeClock, gate, turns, until } from "../../support/time";
import { openRequest, send } from "../../support/wire";

const OK = { status: "ok" };
const UNAVAILABLE = { code: 503, message: "Service Unavailable" };

@Route("/hello")
class Hello {
  get() {
    return "hello";
  }
}

describe("Health", () => {
  it("answers GET and HEAD, whatever the prefix, the guards and the middleware", async () => {
    const Nobody = MethodDecorator(
      class Nobody {
        allow() {
          return false;
        }
      },
    );
    const seen = [];
    const middleware = [(req, res, next) => (seen.push(req.url), next())];
    const { http } = await serve([Hello], { plugins: [Health()], prefix: "/api", guards: [Nobody()], middleware });
    await http.get("/live").expect(200, OK).expect("Cache-Control", "no-store");
    await http.get("/ready?from=balancer").expect(200, OK).expect("Cache-Control", "no-store");
    await http.head("/ready").expect(200);
    await http.post("/ready").expect(404);
    await http.get("/api/hello").expect(403);
    expect(seen).to.eql(["/ready", "/api/hello"]);
  });

  it("takes other paths, and works through server.app", async () => {
    const { server } = create([Hello], { plugins: [Health({ live: "/livez", ready: "/readyz" })] });
    for (const [path, status] of Object.entries({ "/livez": 200, "/readyz": 200, "/live": 404, "/ready": 404 }))
      await supertest(server.app).get(path).expect(status);
  });

  it("gives the check the host's names, as a unit of work, and fails only for false", async () => {
    const db = {};
    let closed = 0;
    @Injector("tx")
    class Tx {
      inject(db) {
        return db;
      }
      onClose() {
        closed++;
      }
    }
    const plugins = [Health({ check: async ({ tx }) => tx.answer })];
    const { http, errors } = await serve([], { plugins, injectors: [Tx], provide: { db } });
    for (const answer of [undefined, false, 0, true]) {
      db.answer = answer;
      await http.get("/ready").expect(...(answer === false ? [503, UNAVAILABLE] : [200, OK]));
    }
    await http.get("/live").expect(200);
    expect([closed, errors]).to.eql([4, []]);
  });

  it("logs why the check threw once for each outage, and tells no client", async () => {
    let isDown;
    const check = () => isDown && Promise.reject(new Error("No route to the database"));
    const { http, errors } = await serve([], { plugins: [Health({ check })] });
    for (isDown of [true, true, undefined, true])
      await http.get("/ready").expect(...(isDown ? [503, UNAVAILABLE] : [200, OK]));
    await http.get("/live").expect(200);
    await until(() => errors.length >= 2);
    expect(errors).to.have.length(2);
    expect(errors[0]).to.include("No route to the database");
  });

  it("logs the reason of an outage that began with false, in the message too", async () => {
    const outcomes = [() => false, () => Promise.reject(new Error("No route")), () => false, () => Promise.reject(7)];
    const messages = [];
    const { http } = await serve([], {
      plugins: [Health({ check: () => outcomes.shift()() })],
      logger: undefined,
      log: ({ message }) => messages.push(message),
    });
    while (outcomes.length > 0) await http.get("/ready").expect(503, UNAVAILABLE);
    await until(() => messages.length > 0);
    expect(messages).to.have.length(1);
    expect(messages[0]).to.include("not ready, as the check of Health failed: No route");
  });

  it("keeps the reason from an error handler that would send it", async () => {
    @ErrorHandler()
    class Talkative {
      test(error) {
        return reply(error.message, { status: 200 });
      }
    }
    const plugins = [Health({ check: () => new Error("The password is wrong") })];
    const { http } = await serve([], { plugins, errorHandlers: [Talkative] });
    await http.get("/ready").expect(503, UNAVAILABLE);
  });

  it("answers a failed check behind middleware that holds the reply back, as a session store does", async () => {
    const holdBack = (req, res, next) => {
      const { end } = res;
      res.end = (...args) => (setImmediate(() => end.apply(res, args)), res);
      next();
    };
    const Sessions = Plugin({ name: "sessions", setup: () => ({ middleware: [holdBack] }) });
    const { http, errors } = await serve([], { plugins: [Sessions(), Health({ check: () => new Error("Down") })] });
    await http.get("/ready").expect(503, UNAVAILABLE);
    await until(() => errors.length > 0);
    expect(errors[0]).to.include("Down");
  });

  it("logs a check that fails after its probe has left", async () => {
    const checked = gate();
    let checks = 0;
    const { server, url, errors } = await serve([], { plugins: [Health({ check: () => (checks++, checked) })] });
    const accepted = once(server.httpServer, "connection");
    const probe = await openRequest(url, "/ready");
    await until(() => checks === 1);
    probe.destroy();
    await once((await accepted)[0], "close");
    checked.open(new Error("Down"));
    await until(() => errors.length > 0);
    expect(errors[0]).to.include("Down");
  });

  it("is apart in two servers that list one instance, and leaves the host its names", async () => {
    const plugins = [Health({ check: ({ health }) => health })];
    const [well, ill] = [
      await serve([], { plugins, provide: { health: true } }),
      await serve([], { plugins, provide: { health: false } }),
    ];
    await ill.http.get("/ready").expect(503);
    await well.http.get("/ready").expect(200);
    expect(well.warnings).to.eql([]);
  });

  it("logs a name that the check asks for and nothing provides", async () => {
    const { http, errors } = await serve([], { plugins: [Health({ check: ({ database }) => database })] });
    await http.get("/ready").expect(503, UNAVAILABLE);
    await until(() => errors.length > 0);
    expect(errors.join()).to.include('"database"');
  });

  it("shares a check between probes, gives it a second, and then starts afresh", async () => {
    const signals = [];
    const hang = gate();
    const check = ({ signal }) => signals.push(signal) > 1 || hang;
    const { server, url } = await serve([], { plugins: [Health({ check })] });
    let arrived = 0;
    server.httpServer.on("request", () => arrived++);
    const clock = fakeClock();
    const probes = [send(`${url}/ready`, {}), send(`${url}/ready`, {})];
    await until(() => arrived === 2);
    await turns();
    clock.tick(999);
    expect(signals.map(({ aborted }) => aborted)).to.eql([false]);
    clock.tick(1);
    expect((await Promise.all(probes)).map(({ status }) => status)).to.eql([503, 503]);
    expect(signals[0].aborted).to.equal(true);
    expect((await send(`${url}/ready`, {})).status).to.equal(200);
    hang.open();
  });

  it("is not ready once the server is closing, even to a probe under way, while requests are still served", async () => {
    const checked = gate();
    let checks = 0;
    const plugins = [Health({ check: () => (checks++, checked) })];
    const { server, url } = await serve([Hello], { plugins, shutdownDelay: 5000 });
    const clock = fakeClock();
    const early = send(`${url}/ready`, {});
    await until(() => checks === 1);
    server.close();
    checked.open();
    const answers = [await early];
    for (const path of ["/ready", "/live", "/hello"]) answers.push(await send(url + path, {}));
    clock.tick(5000);
    clock.uninstall();
    expect(answers.map(({ status }) => status)).to.eql([503, 503, 200, 200]);
    expect(checks).to.equal(1);
  });

  it("reports wrong options at start-up", async () => {
    for (const [options, piece] of [
      [{ live: "live" }, "two paths"],
      [{ live: "/ready" }, "two paths"],
      [{ check: true }, '"check" must be a function'],
      [() => false, "an object of options, { live, ready, check }"],
      ["/health", "an object of options"],
      [{ readiness: "/ready" }, 'no option "readiness"'],
    ])
      await expectProblem([], { plugins: [Health(options)] }, "PLUGIN_SETUP", '"health"', piece);
  });
});

import { expect } from "chai";
import express from "express";
import * as exported from "fuse-http";
import { ErrorConflict, Injector, MethodDecorator, Route, Use } from "fuse-http";
import supertest from "supertest";
import { runProgram } from "../../support/programs";
import { create, expectProblem, listenWith, serve } from "../../support/serve";
import { turns } from "../../support/time";
import { cert, key } from "../../support/tls";

@Route("/items/:id")
class Items {
  get(id, req) {
    return { id, baseUrl: req.baseUrl, originalUrl: req.originalUrl };
  }
  put() {
    throw new ErrorConflict();
  }
}

describe("the package", () => {
  it("exports what the manual names, and nothing else", () => {
    expect(Object.keys(exported).filter((name) => name !== "default")).to.have.members(
      `Route Injector MethodDecorator ErrorHandler Server Inject Use Skip Validate Returns Doc sse reply Reply SetupError HttpError
       Interceptor Plugin defineError Throws Messages
       ErrorBadRequest ErrorUnauthorized ErrorForbidden ErrorNotFound ErrorConflict ErrorValidation`.split(/\s+/),
    );
    expect(() => require.resolve("fuse-http/dist/log")).to.throw("not defined by");
  });
});

describe("the server", () => {
  it("gives supertest the answers of the port, starting itself if need be", async () => {
    @Injector("db", { scope: "singleton" })
    class Db {
      inject() {
        return turns();
      }
    }
    const { server } = create([Items], { injectors: [Db] });
    const { http } = await serve([Items]);
    const requests = [
      ["get", "/items/1"],
      ["put", "/items/1"],
      ["post", "/items/1"],
      ["options", "/items/1"],
      ["get", "/"],
    ];
    const answers = (client) =>
      Promise.all(
        requests.map(([method, path]) =>
          client[method](path).then(({ status, text, headers }) => [status, text, { ...headers, date: "" }]),
        ),
      );
    expect(await answers(supertest(server.app))).to.eql(await answers(http));
  });

  it("answers 500, and logs the problems, if a request starts it with wrong wiring", async () => {
    @Route("/")
    class Wrong {
      get(missing) {}
    }
    const { server, errors } = create([Wrong]);
    await supertest(server.app).get("/").expect(500, { code: 500, message: "Internal Server Error" });
    expect(errors.join()).to.include("UNKNOWN_NAME");
  });

  it("listens on all interfaces, unless it is given a host", async () => {
    const addressWith = async (host) => (await serve([], { host })).server.httpServer.address().address;
    expect(await addressWith(undefined)).to.be.oneOf(["::", "0.0.0.0"]);
    expect(await addressWith("127.0.0.1")).to.equal("127.0.0.1");
  });

  it("can be listened on through httpServer", async () => {
    const { server } = create([Items]);
    await supertest(server.httpServer).get("/items/1").expect(200);
  });

  it("gives handlers all of Express's req and res", async () => {
    @Route("/")
    class Root {
      get(req, res) {
        return [req.ip, req.hostname, req.app === res.app, req.res === res, res.req === req, res.locals, req.extra];
      }
    }
    const before = (app) => Object.assign(app.set("trust proxy", 1).request, { extra: "mine" });
    const { http } = await serve([Root], { before });
    await http
      .get("/")
      .set("X-Forwarded-For", "192.0.2.1")
      .expect(["192.0.2.1", "127.0.0.1", true, true, true, {}, "mine"]);
    expect(create([]).server.app.request.extra).to.equal(undefined);
  });

  it("lists its routes, before and after ready()", async () => {
    const Admin = MethodDecorator(
      class Admin {
        init() {}
      },
    );
    @Route(["/a/:id", /^\/b/])
    class Listed {
      constructor(db) {}
      @Admin() @Use(function audit() {}) delete({ id, _res }) {}
    }
    const { server } = create([Listed], { prefix: "/v1", provide: { db: {} } });
    const entry = {
      method: "DELETE",
      handler: "Listed.delete",
      guards: ["Admin", "audit"],
      injections: ["db", "id", "res"],
    };
    const expected = [
      { ...entry, path: "/v1/a/:id" },
      { ...entry, path: "/^\\/b/" },
    ];
    expect(server.routes).to.eql(expected);
    await server.ready();
    expect(server.routes).to.eql(expected);
  });

  it("prints its routes on a terminal only, those declared after Server.start too", async () => {
    const [terminal, pipe] = [runProgram("server.ts", { PORT: "0", TTY: "1" }), runProgram("server.ts", { PORT: "0" })];
    await terminal.url();
    expect(terminal.stdout).to.include("POST    /work/:ms  Work.post           ms, pool\n");
    expect(`${await pipe.url()}\n`).to.equal(pipe.stdout);
  });

  describe("over https", () => {
    it("has Express's prototypes from the start, and closes idle connections", async () => {
      @Route("/")
      class Root {
        get(req) {
          return req.protocol;
        }
      }
      const { server, http } = await serve([Root], { https: { key, cert }, shutdownTimeout: 60_000 });
      let prototypes;
      server.httpServer.prependListener("request", (...pair) => (prototypes = pair.map(Object.getPrototypeOf)));
      await http.get("/").ca(cert).expect("https");
      expect(prototypes).to.have.ordered.members([server.app.request, server.app.response]);
      await server.close();
    });

    it("refuses a path given for a key", async () => {
      await expectProblem([], { https: { key: "key.pem", cert } }, "INVALID_OPTION", "not their paths");
    });
  });
});

describe("mounting", () => {
  it("in another app answers its own routes and errors, and passes on the rest", async () => {
    const { server } = create([Items]);
    const host = express().use("/api", server.app);
    host.use((req, res) => res.status(418).json([req.url, req.app === host]));
    const http = supertest(await listenWith(host));
    await http.get("/api/items/1?a").expect({ id: "1", baseUrl: "/api", originalUrl: "/api/items/1?a" });
    await http.put("/api/items/1").expect(409, { code: 409, message: "Conflict" });
    await http.get("/api/other").expect(418, ["/api/other", true]);
    await http.post("/api/items/1").expect(418);
    await http.options("/api/items/1").expect(418);
  });

  it("in another app shares its settings, locals and parsed body, and keeps its own port working", async () => {
    @Route("/")
    class Root {
      post(req, res, body) {
        res.sendFile("LICENSE", { root: process.cwd(), headers: { seen: [req.ip, res.locals.user, body.a].join() } });
        return "over";
      }
    }
    const { server, http } = await serve([Root]);
    const host = express()
      .set("trust proxy", 1)
      .use(express.json(), (req, res, next) => ((res.locals.user = "ann"), next()));
    await supertest(host.use("/api", server.app))
      .post("/api")
      .set("X-Forwarded-For", "192.0.2.1")
      .send({ a: 1 })
      .expect("seen", "192.0.2.1,ann,1");
    await http.post("/").send({ a: 2 }).expect("seen", "127.0.0.1,,2");
  });

  it("takes Express apps, routers and other servers, before or after the routes", async () => {
    const legacy = express().get("/old", (req, res) => res.send(`old at ${req.baseUrl}`));
    const before = (app) => app.use(legacy).use("/inner", create([Items]).server.app);
    const after = (app) =>
      app.use(
        "/router",
        express.Router().get("/", (req, res) => res.send("router")),
      );
    const { http } = await serve([Items], { before, after });
    await http.get("/old").expect("old at ");
    await http.get("/inner/items/1").expect({ id: "1", baseUrl: "/inner", originalUrl: "/inner/items/1" });
    await http.get("/items/1").expect({ id: "1", baseUrl: "", originalUrl: "/items/1" });
    await http.get("/router").expect("router");
    await http.get("/inner/none").expect(404, { code: 404, message: "Not Found" });
  });
});

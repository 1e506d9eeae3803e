import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import express from "express";
import { Inject, Injector, Interceptor, MethodDecorator, Returns, Route } from "fuse-http";
import { cpSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../../support/folders";
import { ROOT, startNode } from "../../support/programs";
import { create, expectProblem, listenWith, serve } from "../../support/serve";
import { connect, Echo, refusalOf } from "../../support/websockets";

describe("a WebSocket route at start-up", () => {
  @Route("/plain")
  class Plain {
    get() {}
  }

  it("is marked in server.routes, and documented with 101 and 426", async () => {
    @Route("/chat", { websocket: true })
    class Chat extends Echo {
      post() {}
    }
    const { server } = create([Chat]);
    expect(server.routes).to.eql([
      { method: "GET", path: "/chat", websocket: true, handler: "Chat.get", guards: [], injections: ["socket"] },
      { method: "POST", path: "/chat", handler: "Chat.post", guards: [], injections: [] },
    ]);
    const document = server.openapi();
    expect(document.paths["/chat"].get.responses).to.have.keys("101", "426", "default");
    expect(document.paths["/chat"].post.responses).to.have.keys("200", "default");
    expect(await new Validator().validate(document)).to.eql({ valid: true });
  });

  it("is an ordinary route with websocket: false, and the server then listens for no upgrade", async () => {
    @Route("/off", { websocket: false })
    class Off extends Plain {}
    const { server, http } = await serve([Off]);
    await http.get("/off").expect(204);
    expect(server.httpServer.listenerCount("upgrade")).to.equal(0);
  });

  describe("and the name socket", () => {
    it("may be asked for by key, with an underscore and with @Inject", async () => {
      @Route("/named", { websocket: true })
      class Named {
        @Inject("socket")
        get(connection) {
          connection.send("named");
        }
      }
      @Route("/keyed", { websocket: {} })
      class Keyed {
        get(_socket, { socket }) {
          socket.send(String(socket === _socket));
        }
      }
      const { url } = await serve([Named, Keyed]);
      expect(await (await connect(`${url}/named`)).next()).to.equal("named");
      expect(await (await connect(`${url}/keyed`)).next()).to.equal("true");
    });

    it("stays an injector's everywhere else, even for the route's own guard", async () => {
      @Injector("socket")
      class Wall {
        inject() {
          return "230 V";
        }
      }
      const Powered = MethodDecorator(
        class {
          allow(socket) {
            return socket === "230 V";
          }
        },
      );
      @Route("/both", { websocket: true })
      @Powered()
      class Both extends Echo {
        post(socket) {
          return socket;
        }
      }
      const { url, http } = await serve([Both], { injectors: [Wall] });
      await http.post("/both").expect(200, "230 V");
      expect(await (await connect(`${url}/both`)).ask("hello")).to.equal("hello");
    });

    it("stays a path parameter's in other routes, and is ambiguous in this one", async () => {
      @Route("/cpus/:socket")
      class Cpus {
        get(socket) {
          return socket;
        }
      }
      @Route("/live/:socket", { websocket: true })
      class Live extends Echo {}
      await (await serve([Cpus, Echo])).http.get("/cpus/am5").expect(200, "am5");
      await expectProblem([Live], {}, "AMBIGUOUS_NAME", 'parameter of "/live/:socket" and its WebSocket', ":socketId");
    });

    it("is unknown without the option, and to a guard", async () => {
      @Route("/forgotten")
      class Forgotten extends Echo {}
      const Curious = MethodDecorator(
        class Curious {
          allow(socket) {}
        },
      );
      const pieces = ['"socket", which nothing provides here', "Only the get of a route with { websocket: true }"];
      await expectProblem([Forgotten], {}, "UNKNOWN_NAME", "Forgotten.get", ...pieces);
      await expectProblem([Echo], { guards: [Curious()] }, "UNKNOWN_NAME", "Curious.allow", ...pieces);
    });

    it("is offered to a handler that calls it otherwise, or whose bundler has", async () => {
      @Route("/", { websocket: true })
      class Short {
        get(ws) {}
      }
      @Route("/", { websocket: true })
      class Bundled {
        get(socket2) {}
      }
      await expectProblem([Short], {}, "UNKNOWN_NAME", 'The WebSocket is called "socket".');
      await expectProblem([Bundled], {}, "REWRITTEN_NAME", "{ socket }");
    });
  });

  it("needs a get", async () => {
    @Route("/", { websocket: true })
    class Mute {
      post() {}
    }
    await expectProblem([Mute], {}, "MISSING_METHOD", 'Mute has the option "websocket", but does not serve get.');
  });

  it("refuses a generator for its get, whose code would never run", async () => {
    @Route("/", { websocket: true })
    class Ticks {
      async *get(socket) {}
    }
    await expectProblem([Ticks], {}, "NEVER_RUNS", "Ticks.get serves a WebSocket, but is a generator", "socket.send()");
  });

  it("warns of a success in @Returns, unless an interceptor could send it", async () => {
    @Route("/prices", { websocket: true })
    class Prices {
      @Returns(200) get(socket) {}
      @Returns(201) post() {}
    }
    @Route("/rooms", { websocket: true })
    class Rooms {
      @Returns(404) get(socket) {}
    }
    const { warnings } = await serve([Prices, Rooms]);
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include("Prices.get serves a WebSocket, so the 200 of its @Returns is documented but never");

    const Closed = Interceptor(
      class {
        around(proceed) {
          return "Closed today";
        }
      },
    );
    expect((await serve([Prices], { interceptors: [Closed()] })).warnings).to.eql([]);
  });

  for (const [websocket, piece] of [
    ["yes", "true, false or { origins }"],
    [["https://app.example"], "true, false or { origins }"],
    [{ origin: ["https://app.example"] }, 'Did you mean "origins"?'],
    [{ origins: "https://app.example" }, "a list of origins"],
    ...["*", "null", "app.example", "https://*.example", "https://app.example/"].map((origin) => [
      { origins: [origin] },
      "without a path or a wildcard",
    ]),
  ]) {
    it(`refuses the option ${JSON.stringify(websocket)}`, async () => {
      @Route("/", { websocket })
      class Wrong extends Plain {}
      await expectProblem([Wrong], {}, "INVALID_OPTION", piece);
    });
  }

  it("warns of an injector with onSuccess, however it is reached", async () => {
    @Injector("tx")
    class Transaction {
      inject() {}
      onSuccess() {}
    }
    @Injector("orders")
    class Orders {
      inject(tx) {}
      onClose() {}
    }
    @Route("/feed", { websocket: true })
    class Feed {
      get(socket, orders) {}
      post(tx) {}
    }
    const { warnings } = await serve([Feed], { injectors: [Transaction, Orders] });
    expect(warnings).to.have.length(1);
    expect(warnings[0]).to.include('Feed.get serves a WebSocket and needs "tx", whose injector has onSuccess.');
  });

  describe("warns once if the server is mounted", () => {
    const WARNING = /^test.+:\d+ {2}Echo.get serves a WebSocket, but this server is mounted in another/;

    for (const when of ["before", "after"]) {
      it(`${when} ready()`, async () => {
        const { server, warnings } = create([Echo]);
        if (when === "after") await server.ready();
        const host = express().use("/api", server.app);
        await server.ready();
        expect(warnings.join()).to.match(WARNING);
        expect((await refusalOf(`${await listenWith(host)}/api/echo`)).status).to.equal(426);
        expect(warnings).to.have.length(1);
      });
    }

    it("in a way that only a request reveals", async () => {
      const { server, warnings } = create([Echo]);
      expect((await refusalOf(`${await listenWith(server.app)}/echo`)).status).to.equal(426);
      expect(warnings.join()).to.match(WARNING);
    });

    it("but not if it has no such route", async () => {
      const { server, warnings } = create([Plain]);
      express().use(server.app);
      await server.ready();
      expect(warnings).to.eql([]);
    });
  });

  describe("and the package ws", () => {
    /** Runs a copy of the framework, beside all our packages but `ws`. */
    async function runApp(websocket, files = {}) {
      const app = `const { Route, Server } = require("./dist");
        class Chat { get() {} }
        Route("/", { websocket: ${websocket} })(Chat);
        new Server().ready().then(() => console.log(Object.keys(require.cache).filter((path) => /websocket.websockets|modules.ws\\b/.test(path))));`;
      const cwd = folderWith({ "app.js": app, "node_modules/.keep": "", ...files });
      cpSync(join(ROOT, "dist"), join(cwd, "dist"), { recursive: true });
      for (const name of readdirSync(join(ROOT, "node_modules")).filter((other) => other !== "ws"))
        symlinkSync(join(ROOT, "node_modules", name), join(cwd, "node_modules", name));
      const program = startNode(["app.js"], { cwd, env: { NODE_PATH: "", NODE_V8_COVERAGE: "" } });
      await program.exit;
      return program.stdout + program.stderr;
    }
    const installed = (version) => ({ "node_modules/ws/package.json": { version }, "node_modules/ws/index.js": "" });

    it("says what to install if it is missing", async () => {
      expect(await runApp(true))
        .to.include('app.js:3  MISSING_PACKAGE\n  Chat.get needs the package "ws", which is not installed.')
        .and.to.include("Run: npm install ws\n");
    });

    it("says so if it is too old", async () => {
      expect(await runApp(true, installed("8.9.0")))
        .to.include(
          'MISSING_PACKAGE\n  Chat.get needs the package "ws" from version 8.17.1 on, but 8.9.0 is installed.',
        )
        .and.to.include("Run: npm install ws@8\n");
    });

    it("loads neither it nor our own code for it without such a route", async () => {
      expect(await runApp(false, installed("8.18.0"))).to.equal("[]\n");
    });
  });
});

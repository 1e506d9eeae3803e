import { expect } from "chai";
import express from "express";
import { Injector, Plugin, Use } from "fuse-http";
import { expectProblem, serve } from "../../support/serve";
import { injector, route, singleton } from "./fixtures";

const stamp = (text) => (req, res, next) => (res.append("X-Stamps", text), next());

describe("middleware by name", () => {
  it("comes from a singleton or a provided value, in its place among the functions", async () => {
    const { http, server } = await serve([route("/", () => 1, Use([stamp("3"), "limit"], "sessions"))], {
      middleware: [stamp("1"), "sessions"],
      injectors: [singleton("sessions", async (db) => stamp(db))],
      provide: { db: "db", limit: stamp("limit") },
    });
    await http.get("/").expect("X-Stamps", "1, db, 3, limit, db");
    await http.get("/nothing").expect(404).expect("X-Stamps", "1, db");
    expect(server.routes[0].guards).to.eql(["(middleware)", "limit", "sessions"]);
  });

  it("may be a router, and may refuse", async () => {
    const router = express.Router().get("/old", (req, res) => res.send("old"));
    const refuse = (req, res, next) => next({ status: 429 });
    const { http } = await serve([route("/", () => 1, Use("refuse"))], {
      middleware: ["router"],
      provide: { router, refuse },
    });
    await http.get("/old").expect(200, "old");
    await http.get("/").expect(429);
  });

  it("is the plugin's in its setup and routes, and the host's in .at()", async () => {
    const Billing = Plugin({
      name: "billing",
      routes: [route("/", () => 1, Use("limit"))],
      setup: () => ({ provide: { limit: stamp("plugin") }, middleware: ["limit"] }),
    });
    const { http } = await serve([], {
      plugins: [Billing().at("", Use("limit"))],
      middleware: ["limit"],
      provide: { limit: stamp("host") },
    });
    await http.get("/").expect("X-Stamps", "plugin, host, host, plugin");
  });

  const keeper = () => Plugin({ name: "billing", setup: () => ({ provide: { limit: stamp("") } }) })();
  for (const [what, options, code, piece] of [
    ["is misspelt", { provide: { limits: stamp("") } }, "UNKNOWN_NAME", 'Did you mean "limits"?'],
    [
      "is a request injector",
      { injectors: [injector("limit", () => stamp(""))] },
      "INVALID_OPTION",
      '{ scope: "singleton" }',
    ],
    ["is no function", { provide: { limit: 5 } }, "INVALID_OPTION", '"limit" is used as middleware, but is 5'],
    [
      "is error middleware",
      { provide: { limit: (error, req, res, next) => {} } },
      "INVALID_OPTION",
      "(req, res, next)",
    ],
    ["is a plugin's own", { plugins: [keeper()] }, "PRIVATE_NAME", '"billing"'],
  ]) {
    it(`stops start-up if it ${what}`, async () => {
      await expectProblem([], { ...options, middleware: ["limit"] }, code, piece);
      await expectProblem([route("/", () => 1, Use("limit"))], options, code, piece);
    });
  }

  it("closes a singleton that turns out to give none", async () => {
    let closedWith;
    @Injector("sessions", { scope: "singleton" })
    class Sessions {
      inject() {}
      onClose(error) {
        closedWith = error;
      }
    }
    await expectProblem([], { injectors: [Sessions], middleware: ["sessions"] }, "INVALID_OPTION", "is undefined");
    expect(closedWith.name).to.equal("SetupError");
  });
});

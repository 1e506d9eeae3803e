import { expect } from "chai";
import express from "express";
import { Doc, Injector, Route, Server } from "fuse-http";
import { expectProblem, problemsOf, rejectionOf } from "../../support/serve";
import { Guard } from "./fixtures";

describe("options, at start-up", () => {
  it("names an unknown option and the nearest known one", async () => {
    @Route("/", { bodylimit: 1 })
    class Root {
      get() {}
    }
    @Route("/")
    class Documented {
      @Doc({ sumary: "x", "x-own": 1 }) get() {}
    }
    await expectProblem([], { prot: 1 }, "INVALID_OPTION", 'no option "prot"', 'Did you mean "port"?');
    await expectProblem([Root], {}, "INVALID_OPTION", 'Did you mean "bodyLimit"?');
    await expectProblem([Documented], {}, "INVALID_OPTION", 'Did you mean "summary"?');
  });

  it("says where an Express app belongs", async () => {
    const text = "a list with an Express app, which belongs in server.app.use().";
    await expectProblem([], { middleware: [express()] }, "INVALID_OPTION", text);
  });

  const illTyped = [
    { port: "3000" },
    { port: 70000 },
    { host: 1 },
    { bodyLimit: "1mb" },
    { timeout: 0 },
    { timeout: Infinity },
    { shutdownTimeout: -1 },
    { signals: "no" },
    { logger: {} },
    { prefix: "api" },
    { prefix: "/(" },
    { guards: [Guard] },
    { middleware: [null] },
    { routes: [undefined] },
    { provide: [] },
    { https: true },
    { https: { key: "key.pem", cert: "cert.pem" } },
    { openapi: { title: "No version" } },
    { openapi: { title: "T", version: "1", docs: "docs" } },
  ];
  for (const options of illTyped) {
    it(`refuses ${JSON.stringify(options)}`, async () => {
      const [name] = Object.keys(options);
      const [{ code, message }] = await problemsOf([], options);
      expect(code).to.equal("INVALID_OPTION");
      expect(message).to.include(name);
    });
  }

  it("refuses ill-typed options of decorators, and listed classes without one", async () => {
    @Route("/", { methods: ["GET"], body: "no" })
    class Root {
      get() {}
    }
    @Injector("db", { scope: "global" })
    class Db {
      inject() {}
    }
    @Injector("other", "singleton")
    class Other {
      inject() {}
    }
    const problems = await problemsOf([Root, class Plain {}], { injectors: [Db, Other] });
    expect(problems.map(({ code }) => code)).to.eql(Array(5).fill("INVALID_OPTION"));
  });

  it("rejects from Server.start, pointing at the call", async () => {
    const error = await rejectionOf(Server.start({ routes: [], injectors: [], errorHandlers: [], prot: 1 }));
    expect(error.problems[0].location).to.match(/^test\/behaviour\/start-up\/options.spec.ts:\d+$/);
  });
});

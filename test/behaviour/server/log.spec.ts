import { expect } from "chai";
import { Injector, MethodDecorator, Route } from "fuse-http";
import { readFileSync } from "node:fs";
import { Writable } from "node:stream";
import pino from "pino";
import pinoHttp from "pino-http";
import { expectProblem, serve } from "../../support/serve";

const failure = new Error("The disk is full");

@Route("/fail")
class Fails {
  get() {
    throw failure;
  }
}

async function serveLogged(routes, options) {
  const entries = [];
  return { entries, ...(await serve(routes, { logger: undefined, log: (entry) => entries.push(entry), ...options })) };
}

describe("the option log", () => {
  it("gets the original error and the request, and a message without a stack", async () => {
    const { http, entries } = await serveLogged([Fails]);
    await http.get("/fail?token=secret").set("X-Id", "7").expect(500);
    const [{ req, ...entry }, ...others] = entries;
    const message = "GET /fail failed with 500: The disk is full";
    expect(entry).to.eql({ level: "error", code: "REQUEST_FAILED", message, error: failure });
    expect(entry.error).to.equal(failure);
    expect(req.get("x-id")).to.equal("7");
    expect(others).to.eql([]);
  });

  it("names an error that has no message", async () => {
    const middleware = [(req, res, next) => next(new AggregateError([failure]))];
    const { http, entries } = await serveLogged([], { middleware });
    await http.get("/").expect(500);
    expect(entries[0].message).to.equal("GET / failed with 500: AggregateError");
  });

  it("gives pino a real err and the request's id", async () => {
    const lines = [];
    const sink = new Writable({ write: (line, _, done) => (lines.push(JSON.parse(line)), done()) });
    const { http } = await serveLogged([Fails], {
      middleware: [pinoHttp({ logger: pino(sink), genReqId: () => "r-1", autoLogging: false })],
      log: ({ level, message, error, req }) => req.log[level]({ err: error }, message),
    });
    await http.get("/fail").expect(500);
    expect(lines).to.have.length(1);
    expect(lines[0].req.id).to.equal("r-1");
    expect(lines[0].err).to.include({ type: "Error", message: "The disk is full", stack: failure.stack });
  });

  it("gets a start-up warning, which has no request", async () => {
    @Injector("tx")
    class Tx {
      inject() {}
      onSuccess() {}
    }
    @Route("/")
    class Root {
      post(_tx, _run) {}
    }
    const { entries } = await serveLogged([Root], { injectors: [Tx] });
    expect(entries).to.have.length(1);
    expect(entries[0]).to.have.all.keys("level", "code", "message");
    expect(entries[0]).to.include({ level: "warn", code: "STARTUP_WARNING" });
  });

  it("gets a mistake that no error stands for", async () => {
    class Unclear {
      allow() {
        return "yes";
      }
    }
    const { http, entries } = await serveLogged([Fails], { guards: [MethodDecorator(Unclear)()] });
    await http.get("/fail").expect(403);
    expect(entries.map(({ code, req }) => [code, req.path])).to.eql([["GUARD_RESULT", "/fail"]]);
  });

  it("keeps a message to one entry, whatever was thrown", async () => {
    @Route("/")
    class Root {
      get() {
        throw new Error("one\r\u001b[2Jtwo\n    at forged (file.js:1:1)");
      }
    }
    const { http, entries } = await serveLogged([Root]);
    await http.get("/").expect(500);
    expect(entries[0].message).to.equal("GET / failed with 500: one\\u000d\\u001b[2Jtwo");
  });

  for (const [how, log] of Object.entries({ throws: () => JSON.parse("{"), rejects: async () => JSON.parse("{") })) {
    it(`fails no request if it ${how}`, async () => {
      const { emitWarning } = process;
      const warned = new Promise((resolve) => (process.emitWarning = resolve));
      try {
        await (await serveLogged([Fails], { log })).http.get("/fail").expect(500, /Internal Server Error/);
        expect(await warned).to.include("The logger threw");
      } finally {
        process.emitWarning = emitWarning;
      }
    });
  }

  it("cannot be given beside logger", () => expectProblem([Fails], { log() {} }, "INVALID_OPTION", "log", "logger"));

  it("has each of its codes in the manual", () => {
    const codesIn = (path, pattern) => [...readFileSync(path, "utf8").matchAll(pattern)].map((match) => match[1]);
    const codes = codesIn("src/log.ts", /^ {2}\| "([A-Z_]+)"/gm);
    expect(codes).to.include("REQUEST_FAILED");
    expect(codesIn("docs/observability.md", /^\| `([A-Z_]+)` \| (?:error|warn) \|/gm)).to.have.members(codes);
  });
});

// Runs the manual's set-up files as it says to, each in a process of its own.
import { expect } from "chai";
import { mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { folderWith } from "../support/folders";
import { ROOT, run, startNode } from "../support/programs";
import { until } from "../support/time";

const MANUAL = ["observability", "lambda"].map((page) => readFileSync(join(ROOT, `docs/${page}.md`), "utf8")).join("");
const sample = (name) => new RegExp(`^// ${name}\n(.*?)^\`\`\``, "ms").exec(MANUAL)[1];

const APP = `exports.options = {};
require("fuse-http").Route("/orders/:id")(class Orders {
  put(id) { if (id === "broken") throw new Error("boom"); return id; }
});`;
const MAIN = `require("./app.js");
  require("fuse-http").Server.start({ port: 0, host: "127.0.0.1" }).then(({ url }) => console.log(url));`;

/** With a transport that holds its reports back until it is flushed, and then prints them. */
const SENTRY = sample("sentry.mjs").replace(
  "dsn:",
  `transport: (_, held = []) => ({
    send: async (envelope) => (held.push(...envelope[1]), {}),
    flush: async () => (console.log(JSON.stringify(held.splice(0))), true),
  }), dsn:`,
);
const SENTRY_ENV = { SENTRY_DSN: "http://key@127.0.0.1:9/1" };

function reportsOf({ stdout }) {
  const items = stdout.match(/^\[.*/gm).flatMap((line) => JSON.parse(line));
  return items.filter(([{ type }]) => type === "event").map(([, event]) => event);
}

const eventFor = (rawPath) =>
  JSON.stringify({ version: "2.0", rawPath, headers: {}, requestContext: { http: { method: "PUT" } } });

function projectWith(files) {
  const folder = folderWith({ "dist/app.js": APP, "dist/main.js": MAIN, ...files });
  mkdirSync(join(folder, "node_modules"));
  symlinkSync(ROOT, join(folder, "node_modules/fuse-http"));
  for (const name of ["@opentelemetry", "@sentry", "serverless-http"])
    symlinkSync(join(__dirname, "node_modules", name), join(folder, "node_modules", name));
  return folder;
}

async function failOnceBehind(setUp, files, env) {
  const program = startNode(["--import", `./${setUp}`, "dist/main.js"], { cwd: projectWith(files), env });
  const url = await program.url();
  expect(url, program.stderr).to.be.a("string");
  await supertest(url).put("/orders/broken").expect(500);
  return program;
}

describe("the manual's set-up", function () {
  this.timeout(60_000);

  it("of OpenTelemetry prints the request's spans", async () => {
    const program = await failOnceBehind("tracing.mjs", { "tracing.mjs": sample("tracing.mjs") });
    await until(() => program.stdout.includes("'exception.message': 'boom'"));
    expect(program.stdout).to.include("name: 'PUT /orders/:id'").and.include("name: 'handler Orders.put'");
  });

  it("of Sentry reports the error, by the time that a singleton has closed it", async () => {
    const files = {
      "sentry.mjs": SENTRY,
      "dist/main.js": `require("fuse-http").Injector("sentry", { scope: "singleton" })(class {
        inject() {}
        onClose() { return require("@sentry/node").close(30_000); }
      }); ${MAIN}`,
    };
    const program = await failOnceBehind("sentry.mjs", files, SENTRY_ENV);
    program.child.kill("SIGTERM");
    expect(await program.exit).to.equal(0);
    expect(reportsOf(program).map(({ exception, transaction }) => [exception.values[0].value, transaction])).to.eql([
      ["boom", "PUT /orders/:id"],
    ]);
  });

  it("of Lambda answers an event", async () => {
    const folder = projectWith({
      "lambda.mjs": sample("lambda.mjs"),
      "invoke.mjs": `import { handler } from "./lambda.mjs";
        console.log(JSON.stringify(await handler(${eventFor("/orders/7")}, {})));`,
    });
    expect(JSON.parse(await run(folder, process.execPath, "invoke.mjs"))).to.include({ statusCode: 200, body: "7" });
  });

  it("of Sentry on Lambda keeps callers apart, and has reported when the invocation ends", async () => {
    const cwd = projectWith({
      "sentry.mjs": SENTRY,
      "lambda.mjs": sample("lambda.mjs"),
      "reporting.mjs": sample("reporting.mjs"),
      "dist/app.js": `exports.options = {};
        require("fuse-http").Route("/:id")(class Root {
          put(id) { if (id === "ann") require("@sentry/node").setUser({ id }); throw new Error(id); }
        });`,
      "invoke.mjs": `import { handler } from "./reporting.mjs";
        for (const event of [${eventFor("/ann")}, ${eventFor("/nobody")}]) await handler(event, {});
        process.exit();`,
    });
    const program = startNode(["invoke.mjs"], { cwd, env: { ...SENTRY_ENV, NODE_OPTIONS: "--import ./sentry.mjs" } });
    expect(await program.exit).to.equal(0);
    expect(reportsOf(program).map(({ exception, user }) => [exception.values[0].value, user?.id])).to.eql([
      ["ann", "ann"],
      ["nobody", undefined],
    ]);
  });
});

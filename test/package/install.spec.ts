import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { writeFiles } from "../support/folders";
import { emptyProjectWith, gitUrl, projectWith, tarball, TSC, tsconfig } from "../support/outside";
import { ROOT, run, startNode } from "../support/programs";

const PROGRAM_URL = "http://127.0.0.1:3001";
const program = (name) => readFileSync(join(__dirname, `${name}-program.ts.txt`), "utf8");

async function expectGreetings(cwd, entry) {
  await run(cwd, "node", TSC);
  await startNode([entry], { cwd }).serves(PROGRAM_URL);
  const http = supertest(PROGRAM_URL);
  await http.get("/greetings/7?name=Ann").expect(200, { id: "7", hello: "Ann" });
  await http.delete("/greetings/7").expect(403, { code: 403, message: "Needs role admin" });
  await http.delete("/greetings/7?role=admin").expect(404, { code: 404, message: "No greeting 7" });
}

describe("the packed package", () => {
  for (const experimentalDecorators of [true, false]) {
    const kind = experimentalDecorators ? "legacy" : "standard";

    it(`runs an untyped program with ${kind} decorators`, async () => {
      const files = {
        "app.ts": program("untyped"),
        "tsconfig.json": tsconfig({ experimentalDecorators, strict: false }),
      };
      await expectGreetings(await projectWith(files), "app.js");
    });

    for (const [loader, letter] of [
      ["require", "c"],
      ["import", "m"],
    ]) {
      it(`runs a strict program with ${kind} decorators, by ${loader}`, async () => {
        const files = { [`app.${letter}ts`]: program("typed"), "tsconfig.json": tsconfig({ experimentalDecorators }) };
        await expectGreetings(await projectWith(files), `app.${letter}js`);
      });
    }
  }

  it("gives require and import the same classes", async () => {
    const script =
      'import("fuse-http").then(({ HttpError }) => console.log(HttpError === require("fuse-http").HttpError))';
    expect(await run(await projectWith({}), "node", "--eval", script)).to.equal("true\n");
  });

  it("has fuse-http/plugins for require and import, and for tools that do not read exports", async () => {
    const program = `
      import { Server } from "fuse-http";
      import { Health, Overload, SameOrigin } from "fuse-http/plugins";
      // @ts-expect-error The options are typed.
      Overload({ maxDelay: "1s" });
      const plugins = [Health({ check: () => true }), Overload()];
      const { url, httpServer } = await Server.start({ port: 0, host: "127.0.0.1", plugins, guards: [SameOrigin()] });
      console.log((await fetch(url + "/ready")).status, (await fetch(url + "/other")).status);
      // Without server.close(), the process ends only if no timer holds it.
      httpServer.close().closeAllConnections();`;
    const project = await projectWith({ "app.mts": program, "tsconfig.json": tsconfig({ skipLibCheck: true }) });
    await run(project, "node", TSC);
    expect(await run(project, "node", "app.mjs")).to.equal("200 404\n");
    const script = 'require("fuse-http/plugins") === require("../node_modules/fuse-http/plugins")';
    expect(await run(project, "node", "--print", script)).to.equal("true\n");
  });

  it("listens on port 3000 by default", async () => {
    const script = 'require("fuse-http").Server.start().then(({ url }) => console.log(url))';
    const started = startNode(["--eval", script], { cwd: await projectWith({}), env: { PORT: undefined } });
    expect(await started.url()).to.equal("http://localhost:3000");
  });

  it("says what to install for the docs page", async () => {
    const script = 'require("fuse-http").Server.start({ openapi: { title: "", version: "", docs: "/docs" } })';
    const started = startNode(["app.js"], { cwd: await projectWith({ "app.js": script }) });
    expect(await started.exit).to.equal(1);
    expect(started.stderr).to.include("app.js:1  MISSING_PACKAGE").and.to.include("npm install swagger-ui-dist");
  });

  it("satisfies publint and attw", async () => {
    expect(await run(ROOT, "npx", "publint", "--strict", await tarball())).to.include("All good");
    expect(await run(ROOT, "npx", "attw", await tarball())).to.include("No problems found");
  });
});

describe("the repository", () => {
  it("installs from a git URL, and builds itself", async () => {
    const project = await emptyProjectWith("from-git", await gitUrl());
    writeFiles(project, { "app.mts": program("typed"), "tsconfig.json": tsconfig() });
    await expectGreetings(project, "app.mjs");
  });
});

import { expect } from "chai";
import { mkdirSync, readFileSync, unlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith, writeFiles } from "../support/folders";
import { ROOT, run, startNode } from "../support/programs";
import { until } from "../support/time";
import { CLI, findingsIn, fuse, linkedProject, TSCONFIG } from "./support";

const program = (parameter, server = "Server.start();") => `import { Route, Server } from "fuse-http";
@Route("/orders/:id")
class Orders {
  get(${parameter}) {}
  put() {}
}
${server}
throw new Error("The check ran the program");
`;

async function expectRefusal(cwd, args, ...pieces) {
  const { status, stdout, stderr } = await fuse(cwd, ...args);
  expect({ status, stdout }, stderr).to.eql({ status: 2, stdout: "" });
  for (const piece of pieces) expect(stderr).to.include(piece);
  expect(stderr).not.to.match(/^\s+at /m);
}

describe("the command", () => {
  it("prints its help and its version", async () => {
    for (const args of [["--help"], ["check", "-h"], ["init", "--help"]]) {
      const { status, stdout } = await fuse(folderWith({}), ...args);
      expect(status).to.equal(0);
      expect(stdout).to.include("fuse-http check [-p tsconfig.json] [--strict] [--watch]");
    }
    const { version } = JSON.parse(readFileSync(join(ROOT, "package.json"), "utf8"));
    expect(await fuse(ROOT, "--version")).to.eql({ status: 0, stdout: `${version}\n`, stderr: "" });
  });

  for (const [args, message] of [
    [[], "Name a command"],
    [["chek"], 'There is no command "chek".\nDid you mean "check"?'],
    [["check", "--stirct"], 'There is no option "--stirct".'],
    [["check", "--strict=false"], '"--strict" takes no value'],
    [["check", "-p"], '"-p" needs a path'],
    [["check", "-p", "--strict"], '"-p" needs a path'],
    [["check", "src"], "Name a tsconfig.json with -p."],
    [["init", "--watch"], 'There is no option "--watch".'],
    [["check"], "There is no tsconfig.json in"],
    [["check", "-p", "other.json"], "There is no file other.json."],
  ]) {
    it(`refuses "${args.join(" ")}" in an empty folder`, () => expectRefusal(folderWith({}), args, message));
  }

  it("is not loaded by the server", async () => {
    const script =
      'new (require("fuse-http").Server)({ logger: false }).ready().then(() => console.log(Object.keys(require.cache).join("\\n")))';
    const loaded = await run(ROOT, "node", "--eval", script);
    expect(loaded)
      .to.include("/dist/server/")
      .and.not.to.match(/\/dist\/cli\/|\/node_modules\/typescript\//);
  });
});

describe("check", () => {
  it("prints a finding like a start-up problem, without colour, and counts the endpoints", async () => {
    const folder = linkedProject({ "src/orders.ts": program("id: number") });
    expect(await fuse(folder, "check")).to.eql({
      status: 1,
      stderr: "",
      stdout: `src/orders.ts:4:7  error WRONG_TYPE
  Orders.get declares "id" as number, but ":id" in "/orders/:id" is a string.
  Declare it as string, or add @Validate({ params: z.object({ id: z.int() }) }).

Checked 2 endpoints: 1 error.
`,
    });
  });

  it("uses colour on a terminal, unless NO_COLOR is set", async () => {
    const folder = linkedProject(
      { "orders.ts": program("id: number"), "tty.js": "process.stdout.isTTY = true;" },
      "7.1",
    );
    const outputWith = async (NO_COLOR) => {
      const started = startNode(["-r", "./tty.js", CLI, "check"], { cwd: folder, env: { NO_COLOR, TERM: "xterm" } });
      await started.exit;
      return started.stdout;
    };
    expect(await outputWith("")).to.include("\x1b[31merror\x1b[39m WRONG_TYPE");
    expect(await outputWith("1")).to.include("  error WRONG_TYPE");
  });

  it("finds the tsconfig.json above it, or takes a file or a folder", async () => {
    const folder = linkedProject({ "src/orders.ts": program("id: string") }, "7.1");
    const clean = { status: 0, stdout: "Checked 2 endpoints: no problems.\n", stderr: "" };
    expect(await fuse(join(folder, "src"), "check", "--strict")).to.eql(clean);
    expect(await fuse(ROOT, "check", "-p", folder)).to.eql(clean);
    expect(await fuse(ROOT, "check", `--project=${folder}/tsconfig.json`)).to.eql(clean);
  });

  it("only warns of an unknown name if it sees no server, and fails for a warning under --strict", async () => {
    const folder = linkedProject({ "orders.ts": program("db: object", "") }, "7.1");
    const { status, stdout } = await fuse(folder, "check");
    expect(status).to.equal(0);
    expect(stdout).to.include("orders.ts:4:7  warning UNPROVEN_NAME").and.to.include("2 endpoints: 1 warning.");
    expect((await fuse(folder, "check", "--strict")).status).to.equal(1);
  });

  it("counts what it has proved under --complete, and fails for what it has not", async () => {
    const folder = linkedProject({ "orders.ts": program("id: string, body: { title: string }") }, "7.1");
    expect(await fuse(folder, "check", "--complete")).to.eql({
      status: 1,
      stderr: "",
      stdout: `orders.ts:4:19  warning UNCHECKED
  "body" of Orders.get is not checked, as Orders.get has no body schema, so a client can send anything.
  Add @Validate({ body: schema }), or declare it as unknown.

Proved 1 of 2 injected values and 0 of 0 results.
Checked 2 endpoints: 1 warning.
`,
    });
    expect(await fuse(folder, "check", "--strict")).to.include({
      status: 0,
      stdout: "Checked 2 endpoints: no problems.\n",
    });
  });

  it("says where it had to let unknown names go", async () => {
    const folder = linkedProject(
      { "orders.ts": program("db: object", "Server.start({ provide: process.env });") },
      "7.1",
    );
    const { status, stdout } = await fuse(folder, "check", "--strict");
    expect(status).to.equal(0);
    expect(stdout).to.include(
      "Unknown names are left to start-up, as the code at orders.ts:7:1 cannot be read in full.",
    );
  });

  it("names the import to add, as the project writes them", async () => {
    const files = {
      "src/main.mts": 'import { Server } from "fuse-http"; Server.start();',
      "lib/orders.mts": program("", ""),
    };
    const [finding] = findingsIn((await fuse(linkedProject(files, "7.1"), "check")).stdout);
    expect(finding).to.include({ file: "lib/orders.mts", line: 2, code: "NOT_IMPORTED" });
    expect(finding.text).to.include('Add import "../lib/orders.mjs" there.');
  });

  it("reports an unknown name where fuse-http itself lies behind an alias", async () => {
    const paths = { "fuse-http": [join(ROOT, "dist/index.d.ts")] };
    const files = { "tsconfig.json": { compilerOptions: { ...TSCONFIG.compilerOptions, paths } } };
    const folder = linkedProject({ ...files, "orders.ts": program("db: object") }, "7.1");
    unlinkSync(join(folder, "node_modules/fuse-http"));
    expect((await fuse(folder, "check")).stdout).to.include("orders.ts:4:7  error UNKNOWN_NAME");
  });

  it("lets unknown names go if an alias leads to JavaScript", async () => {
    const files = {
      "tsconfig.json": { compilerOptions: { ...TSCONFIG.compilerOptions, paths: { "@lib/*": ["./lib/*"] } } },
      "lib/db.js": 'require("fuse-http").Injector("db")(class { inject() { return {}; } });',
      "lib/db.d.ts": "export {};",
      "orders.ts": program(
        "db: object",
        'import "node:fs"; import "fs"; import "zod";\nimport "@lib/db"; Server.start();',
      ),
    };
    const { status, stdout } = await fuse(linkedProject(files, "7.1"), "check", "--strict");
    expect(status, stdout).to.equal(0);
    expect(stdout).to.include("Unknown names are left to start-up, as the code at orders.ts:8:8");
  });

  for (const version of ["5.9", "6", "7.1"]) {
    it(`reads the source of a referenced project on TypeScript ${version}`, async () => {
      const compilerOptions = { ...TSCONFIG.compilerOptions, noEmit: false, composite: true, outDir: "dist" };
      const files = {
        "package.json": { type: "module" },
        "tsconfig.json": { files: [], references: [{ path: "core" }, { path: "api" }] },
        "core/tsconfig.json": { compilerOptions },
        "core/db.ts": 'import { Injector } from "fuse-http"; @Injector("db") class Db { inject() { return 1; } }',
        "api/tsconfig.json": { compilerOptions, references: [{ path: "../core" }] },
        "api/main.ts": program("db: string", 'import "../core/db.js"; await Server.start();'),
      };
      const folder = linkedProject(files, version);
      const { stdout } = await fuse(folder, "check", "-p", "api");
      expect(stdout).to.include("but Db.inject gives a number.").and.to.include("2 endpoints: 1 error.");
      await expectRefusal(folder, ["check"], "only refers to other projects", "with -p: core, api");
    });

    it(`refuses a tsconfig.json or a program that TypeScript ${version} cannot read`, async () => {
      const folder = linkedProject({ "orders.ts": program("id: = ") }, version);
      await expectRefusal(folder, ["check"], "The program has syntax errors.", "orders.ts:4");
      for (const [config, piece] of [
        ['{ "compilerOptions": ', "tsconfig.json:1"],
        ['{ "compilerOptions": { "strikt": true } }', "strikt"],
        ['{ "extends": "./gone.json" }', "gone.json"],
        ['{ "include": ["nothing"] }', "No inputs were found"],
      ]) {
        writeFiles(folder, { "tsconfig.json": config });
        await expectRefusal(folder, ["check"], "tsconfig.json cannot be used.", piece);
      }
    });
  }

  for (const version of ["6", "7.1"]) {
    it(`watches the settings that a tsconfig.json extends, on TypeScript ${version}`, async () => {
      const files = { "api/tsconfig.json": { extends: "../tsconfig.json" }, "api/orders.ts": program("id: string") };
      const folder = linkedProject(files, version);
      const watcher = startNode([CLI, "check", "-w", "-p", "api"], { cwd: folder });
      await until(() => watcher.stdout.includes("no problems.\nWatching") || watcher.hasEnded);
      writeFiles(folder, { "tsconfig.json": { compilerOptions: { strikt: true } } });
      await until(() => watcher.stderr.includes("strikt") || watcher.hasEnded);
      expect(watcher.hasEnded, watcher.stderr).to.equal(false);
    });
  }

  it("refuses a program without routes", async () => {
    const folder = linkedProject({ "app.ts": "export {};" }, "7.1");
    await expectRefusal(folder, ["check"], "Found no route", "imports the package fuse-http");
    writeFiles(folder, { "app.ts": 'import { Server } from "fuse-http"; Server.start();' });
    await expectRefusal(folder, ["check"], "Found no route", "has @Route");
  });

  it("says which TypeScript to install", async () => {
    const folder = linkedProject({ "orders.ts": program("") }, false);
    await expectRefusal(folder, ["check"], "TypeScript is not installed", "npm install --save-dev typescript@6");
    for (const [version, next] of [
      ["5.8.3", "typescript@6"],
      ["7.0.2", "typescript@7.1"],
    ]) {
      writeFiles(folder, { "node_modules/typescript/package.json": { version } });
      await expectRefusal(folder, ["check"], `This project has TypeScript ${version}.`, next);
    }
  });

  it("checks again after each change under --watch, in new folders and past a syntax error too", async () => {
    const folder = linkedProject({ "src/orders.ts": program("id: number") }, "7.1");
    const watcher = startNode([CLI, "check", "--watch"], { cwd: folder });
    const prints = (stream, text) => until(() => watcher[stream].includes(text) || watcher.hasEnded);
    await prints("stdout", "Checked 2 endpoints: 1 error.\nWatching");
    writeFileSync(join(folder, "src/orders.ts"), program("id: = "));
    await prints("stderr", "syntax errors");
    writeFileSync(join(folder, "src/orders.ts"), program("id: string"));
    await prints("stdout", "Checked 2 endpoints: no problems.\nWatching");
    mkdirSync(join(folder, "src/more"));
    writeFileSync(join(folder, "src/more/orders.ts"), program("id: string", ""));
    await prints("stdout", "Checked 4 endpoints: 1 warning.");
    expect(watcher.hasEnded, watcher.stderr).to.equal(false);
  });
});

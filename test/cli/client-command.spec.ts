import { expect } from "chai";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { folderWith, writeFiles } from "../support/folders";
import { startNode } from "../support/programs";
import { until } from "../support/time";
import { CLI, fuse, linkedProject } from "./support";

const IMPORTS = 'import { defineError, Doc, Plugin, Route, Server, Throws } from "fuse-http";\n';
const route = (path, name = "One") => `@Route("${path}") class ${name} { get() { return 1; } }\n`;
const server = (path) => `${IMPORTS}${route(path)}Server.start();\nthrow new Error("The command ran the program");`;

const projectWith = (files) => linkedProject(files, "7.1");
const client = (folder, ...args) => fuse(folder, "client", "--out", "web/api.ts", ...args);
const written = (folder) => readFileSync(join(folder, "web/api.ts"), "utf8");

function expectRefusal({ status, stdout, stderr }, ...pieces) {
  expect({ status, stdout }, stderr).to.eql({ status: 2, stdout: "" });
  for (const piece of pieces) expect(stderr).to.include(piece);
  expect(stderr).not.to.match(/^\s+at /m);
}

describe("client", () => {
  for (const [args, message] of [
    [[], "as in --out web/api.ts"],
    [["--out"], '"--out" needs a path'],
    [["api.ts"], "Name the file with --out."],
    [["--out", "api.js"], "End its name with .ts."],
    [["--out", "api.ts", "--check", "--watch"], "Give only one"],
    [["--out", "api.ts", "--strict"], 'There is no option "--strict".'],
  ]) {
    it(`refuses "${args.join(" ")}"`, async () =>
      expectRefusal(await fuse(folderWith({}), "client", ...args), message));
  }

  it("writes the file, and with --check only says whether it would", async () => {
    const folder = projectWith({ "app.ts": server("/old") });
    expect(await client(folder, "--check")).to.include({ status: 1 });
    expect(existsSync(join(folder, "web"))).to.equal(false);
    expect(await client(folder)).to.eql({ status: 0, stdout: "Wrote web/api.ts, with 1 endpoint.\n", stderr: "" });

    writeFiles(folder, { "web/api.ts": written(folder).replaceAll("\n", "\r\n") });
    expect(await client(folder, "--check")).to.include({ status: 0 });
    writeFiles(folder, { "app.ts": server("/new") });
    const { status, stdout } = await client(folder, "--check");
    expect([status, stdout]).to.eql([1, "web/api.ts is out of date. Run this without --check.\n"]);
    expect(written(folder)).to.include('"/old"');

    // As a merge leaves it.
    writeFiles(folder, { "web/api.ts": `<<<<<<< ours\n${written(folder)}` });
    expect(await client(folder)).to.include({ status: 0 });
    expect(written(folder)).to.include('"/new"');
  });

  it("does not write over the server", async () => {
    const folder = projectWith({ "web/api.ts": server("/a") });
    expectRefusal(await client(folder), "web/api.ts is a part of the server.");
    expect(written(folder)).to.equal(server("/a"));
  });

  it("needs --server to choose among servers that differ, and passes over those of tests", async () => {
    const folder = projectWith({ "a.ts": server("/a"), "test/a.test.ts": server("/test") });
    expect(await client(folder)).to.include({ status: 0 });
    writeFiles(folder, { "b.ts": server("/b") });
    expectRefusal(await client(folder), "Pick one with --server: a.ts, b.ts");
    expectRefusal(await client(folder, "--server", "c.ts"), "c.ts makes no server.");
    expect(await client(folder, "--server", "b.ts")).to.include({ status: 0 });
    expect(written(folder)).to.include('"/b"').and.not.include('"/a"');
  });

  it("refuses two error classes with one name", async () => {
    const errors = 'class A extends defineError("Same", 409) {}\nclass B extends defineError("Same", 409) {}\n';
    const routes = '@Route("/") class Both { @Throws(A) get() {} put() { throw new B(); } }\nServer.start();';
    const folder = projectWith({ "app.ts": IMPORTS + errors + routes });
    expectRefusal(await client(folder), 'Two error classes are called "Same", at app.ts:2:17 and app.ts:3:17');
  });

  it("has the routes of plugins, and names what it leaves out", async () => {
    const folder = projectWith({
      "node_modules/closed/index.d.ts":
        'export declare const Billing: () => import("fuse-http").PluginInstance<"billing", never, never>;',
      "node_modules/open/package.json": { name: "open", types: "index.d.ts", peerDependencies: { "fuse-http": "*" } },
      "node_modules/open/index.d.ts":
        'export declare const Open: import("fuse-http").Plugin<void, "open", never, never>;',
      "node_modules/open/index.d.ts.map": JSON.stringify({ version: 3, sources: ["src/index.ts"], mappings: "" }),
      "node_modules/open/src/index.ts": `${IMPORTS}class Shut extends defineError("Shut", 409) {}
        @Route("/door") class Door { get() { throw new Shut(); } }
        export const Open = Plugin({ name: "open", routes: [Door] });`,
      "app.ts": `${IMPORTS}import { Billing } from "closed"; import { Open } from "open";
        import { Health, Overload } from "fuse-http/plugins";
        ${route("/list", "List")}
        @Route(process.env.PLACE!) class Computed { get() {} }
        @Route([/a+/, "/a"]) class Pattern { get() {} }
        @Route("/secret") @Doc({ hidden: true }) class Secret { get() {} @Doc({ hidden: false }) put() {} }
        const Shop = Plugin({ name: "shop", routes: [List] });
        Server.start({ prefix: "/api", plugins: [Health(), Overload(), Shop().at("/shop"), Billing(), Open().at("/open")] });`,
    });
    const { status, stdout } = await client(folder);
    expect(stdout.trim().split("\n").sort()).to.eql([
      "/a+/ of Pattern.get at app.ts:7:9 is left out, as it is a RegExp.",
      "Computed.get at app.ts:6:9 is left out, as its path or a prefix is only known at run time.",
      'The routes of the plugin "billing" at app.ts:10:92 cannot be read, so they are left out.',
      "Wrote web/api.ts, with 4 endpoints.",
    ]);
    expect(status).to.equal(0);
    expect(written(folder).match(/(?<=^ +(\w+: \{ )?")\/api[^"]*/gm)).to.eql([
      "/api/a",
      "/api/open/door",
      "/api/shop/list",
      "/api/secret",
    ]);
    expect(written(folder)).to.include("ApiFailure<Shut>").and.not.include("node_modules");
  });

  it("writes again after each change under --watch, past a syntax error too", async () => {
    const folder = projectWith({ "app.ts": server("/old") });
    const watcher = startNode([CLI, "client", "--out", "web/api.ts", "--watch"], { cwd: folder });
    await until(() => watcher.stdout.includes("Watching") || watcher.hasEnded);
    writeFiles(folder, { "app.ts": "class {" });
    await until(() => watcher.stderr.includes("syntax errors") || watcher.hasEnded);
    writeFiles(folder, { "app.ts": server("/new") });
    await until(() => written(folder).includes('"/new"') || watcher.hasEnded);
    expect(watcher.hasEnded, watcher.stderr).to.equal(false);
  });
});

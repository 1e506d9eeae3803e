import { expect } from "chai";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { folderWith, writeFiles } from "../support/folders";
import { emptyProjectWith, gitUrl, scratchFolder, tarball, TOOLS } from "../support/outside";
import { run, start, startNode } from "../support/programs";
import { freePort } from "../support/wire";
import { CLI, fuse } from "./support";

const read = (folder, name) => readFileSync(join(folder, name), "utf8");
const manifestOf = (folder) => JSON.parse(read(folder, "package.json"));
const INSTALLED = { dependencies: { "fuse-http": "file:fuse-http.tgz" } };

describe("init", () => {
  it("says what it wrote and what to run next", async () => {
    const folder = folderWith({ "package.json": INSTALLED });
    const { status, stdout } = await fuse(folder, "init");
    expect(status).to.equal(0);
    const written = [...stdout.matchAll(/wrote {2}(.+)/g)].map(([, name]) => name);
    expect(written).to.include.members([".gitignore", "tsconfig.json", "src/main.ts", "test/notes.test.ts"]);
    expect(readdirSync(folder, { recursive: true })).to.have.members([...written, "src", "test", "package.json"]);
    expect(stdout).to.include("Next, run:\n  npm install\n");
    expect(manifestOf(folder).scripts).to.have.all.keys("dev", "check", "test", "build", "start");
  });

  it("keeps the user's files, scripts, versions and layout", async () => {
    const manifest = {
      name: "mine",
      scripts: { start: "node old.js", test: "" },
      devDependencies: { "fuse-http": "git+file:///clone", zod: "4.0.0" },
    };
    const folder = folderWith({ "package.json": JSON.stringify(manifest, undefined, "\t"), "src/main.ts": "mine" });
    const { stdout } = await fuse(folder, "init");
    expect(stdout).to.include("kept   src/main.ts").and.to.include('kept   your script "start"');
    expect(read(folder, "src/main.ts")).to.equal("mine");
    expect(read(folder, "package.json")).to.match(/^\{\n\t"name": "mine",/);
    expect(manifestOf(folder).scripts).to.include(manifest.scripts);
    expect(manifestOf(folder).devDependencies).to.include(manifest.devDependencies);
    expect(manifestOf(folder).dependencies).to.have.all.keys("swagger-ui-dist");

    const before = read(folder, "package.json");
    expect((await fuse(folder, "init")).stdout).not.to.match(/wrote|added/);
    expect(read(folder, "package.json")).to.equal(before);
  });

  it("takes the test script of npm init for none, and notices that fuse-http is not listed", async () => {
    const folder = folderWith({});
    await run(folder, "npm", "init", "--yes");
    expect((await fuse(folder, "init")).stdout).to.include("package.json does not list it yet");
    expect(manifestOf(folder).scripts.test).to.include("tsx --test");
  });

  for (const [files, message] of [
    [{}, "There is no package.json"],
    [{ "package.json": "{" }, "package.json cannot be read"],
    [{ "package.json": { scripts: "none" } }, '"scripts" is not an object'],
    [{ "package.json": INSTALLED, test: "a file" }, '"test" is a file'],
  ]) {
    it(`writes nothing if ${message}`, async () => {
      const folder = folderWith(files);
      const { status, stderr } = await fuse(folder, "init");
      expect(status).to.equal(2);
      expect(stderr).to.include(message);
      expect(readdirSync(folder)).to.have.members(Object.keys(files));
    });
  }

  it("leaves a pnpm workspace its own settings", async () => {
    const root = folderWith({ "pnpm-workspace.yaml": "packages: [app]", "app/package.json": INSTALLED });
    const init = startNode([CLI, "init"], { cwd: join(root, "app"), env: { npm_config_user_agent: "pnpm/12.0.0" } });
    expect(await init.exit).to.equal(0);
    expect(init.stdout).to.include("kept   ../pnpm-workspace.yaml");
    expect(readdirSync(join(root, "app"))).not.to.include("pnpm-workspace.yaml");
  });

  // Both let a project see only the packages that it lists itself. Yarn does so without a node_modules folder.
  for (const [tool, script] of [
    ["pnpm", "pnpm/bin/pnpm.mjs"],
    ["yarn", "@yarnpkg/cli-dist/bin/yarn.js"],
  ]) {
    it(`makes a project that installs and passes its check under ${tool}`, async () => {
      const cwd = writeFiles(scratchFolder(`init-${tool}`), { "package.json": { name: "app", private: true } });
      const env = {
        YARN_NPM_REGISTRY_SERVER: (await run(cwd, "npm", "config", "get", "registry")).trim(),
        YARN_ENABLE_TELEMETRY: "0",
      };
      const call = async (...args) => {
        const program = startNode([join(TOOLS, script), ...args], { cwd, env });
        expect(await program.exit, program.stdout + program.stderr).to.equal(0);
        return program.stdout;
      };
      await call("add", `fuse-http@file:${await tarball()}`);
      expect(await call("fuse-http", "init")).to.include(`Next, run:\n  ${tool} install\n`);
      await call("install", tool === "pnpm" ? "--no-frozen-lockfile" : "--no-immutable");
      expect(await call("run", "check")).to.include("Checked 4 endpoints");
    });
  }

  for (const [source, origin, type] of [
    ["the tarball", tarball, "commonjs"],
    ["a git URL", gitUrl, "module"],
  ]) {
    it(`makes a ${type} project from ${source} whose scripts all work`, async function () {
      // From a git URL, npm first installs all that this repository needs, and builds it.
      this.timeout("15m");
      const folder = await emptyProjectWith(`init-${type}`, await origin());
      const installed = manifestOf(folder).dependencies["fuse-http"];
      writeFiles(folder, { "package.json": { ...manifestOf(folder), type } });
      await run(folder, "npx", "--no", "fuse-http", "init");
      await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund");
      expect(manifestOf(folder).dependencies["fuse-http"]).to.equal(installed);

      expect(await run(folder, "npm", "run", "check")).to.include("Checked 4 endpoints: no problems.");
      expect(await run(folder, "npm", "test")).to.match(/pass 3\n/);
      await run(folder, "npm", "run", "build");
      expect(existsSync(join(folder, "dist/test"))).to.equal(false);

      for (const script of ["start", "dev"]) {
        const PORT = await freePort();
        const url = await start("npm", ["run", script], { cwd: folder, env: { PORT, API_KEY: "" } }).url();
        expect(url).to.equal(`http://localhost:${PORT}/docs`);
        const http = supertest(`http://127.0.0.1:${PORT}`);
        await http
          .get("/docs")
          .redirects(1)
          .expect(200, /swagger/i);
        await http.post("/notes").send({ title: "Tea" }).expect(201, { id: 1, title: "Tea" });
        await http.delete("/notes/1").set("X-Api-Key", "").expect(403);
      }
    });
  }
});

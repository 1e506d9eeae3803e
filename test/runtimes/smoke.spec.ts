import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { transpile } from "typescript";
import { writeFiles } from "../support/folders";
import { until } from "../support/time";
import { CASES, CASES_BEHIND_MIDDLEWARE } from "./cases";

/** As deep as `programs`, for the sake of their relative imports. */
const DIST = join(__dirname, "dist");
/** How long Express gets for a case on Bun or Deno, before the runtime is taken to be incapable of it. */
const PATIENCE_MS = 4000;

const RUNTIMES = {
  node: [],
  bun: ["--no-install"],
  deno: ["run", "--cached-only", "--no-lock", "--allow-read", "--allow-env", "--allow-sys", "--allow-net=127.0.0.1"],
};
const QUIET = { DO_NOT_TRACK: "1", DENO_NO_UPDATE_CHECK: "1", DENO_DIR: join(__dirname, "dist/deno"), NO_COLOR: "1" };

/** All three runtimes get the same JavaScript. */
function compilePrograms() {
  const options = { target: "ES2022", module: "commonjs", esModuleInterop: true, experimentalDecorators: true };
  for (const file of readdirSync(join(__dirname, "programs"))) {
    const source = readFileSync(join(__dirname, "programs", file), "utf8");
    writeFiles(DIST, { [file.replace(/ts$/, "js")]: transpile(source, options) });
  }
}

/** A process that serves one case after another, and is started again if one has ended it. */
class Program {
  #child;
  #stdout = "";
  #cases = 0;
  stderr = "";

  constructor(runtime, file, args) {
    this.command = join(__dirname, "node_modules/.bin", runtime);
    this.args = [...RUNTIMES[runtime], join(DIST, file), ...args];
  }

  get #isRunning() {
    return this.#child?.exitCode === null && this.#child.signalCode === null;
  }

  async start() {
    if (this.#isRunning) return;
    this.#stdout = this.stderr = "";
    this.#child = spawn(this.command, this.args, { cwd: __dirname, env: { ...process.env, ...QUIET } });
    this.#child.stdin.on("error", () => {});
    this.#child.stdout.on("data", (chunk) => (this.#stdout += chunk));
    this.#child.stderr.on("data", (chunk) => (this.stderr += chunk));
    await until(() => this.#stdout.includes("\n") || !this.#isRunning);
    if (!this.#stdout.startsWith("listening")) throw new Error(`It did not start:\n${this.#stdout}${this.stderr}`);
  }

  async stop() {
    if (this.#isRunning && this.#child.kill("SIGKILL")) await once(this.#child, "exit");
  }

  /** The case gets a `name` of its own, under which the program prints its events and waits for its cue. */
  run(check) {
    this.stderr = "";
    const name = `case-${++this.#cases}`;
    const lines = () => this.#stdout.split("\n").slice(0, -1);
    const events = () => lines().flatMap((line) => (line.startsWith(`${name}: `) ? line.slice(name.length + 2) : []));
    const printed = (event, times = 1) => until(() => events().filter((other) => other === event).length >= times);
    const cue = (line = name) => this.#child.stdin.write(`${line}\n`);
    const [, url, hostUrl] = lines()[0].split(" ");
    return check({ url, hostUrl, name, lines, events, printed, cue });
  }
}

function failureOf(running) {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, PATIENCE_MS, new Error("no outcome in time"));
    running.then(() => resolve(), resolve).finally(() => clearTimeout(timer));
  });
}

function describeCases(title, runtime, cases, args) {
  describe(title, function () {
    this.timeout(15_000);
    const express = new Program(runtime, "express.js", args);
    const fuse = new Program(runtime, "fuse.js", args);

    beforeEach(() => Promise.all([express.start(), fuse.start()]));
    afterEach(function () {
      if (this.currentTest.state === "failed" && fuse.stderr) console.error(fuse.stderr);
    });
    after(() => Promise.all([express.stop(), fuse.stop()]));

    for (const [name, check] of Object.entries(cases)) {
      it(name, async function () {
        const failure = runtime === "node" ? await express.run(check) : await failureOf(express.run(check));
        if (failure) {
          console.log(`\nSkipped on ${runtime}, where Express fails it too: "${name}" (${failure.message})`);
          await express.stop();
          this.skip();
        }
        await fuse.run(check);
      });
    }
  });
}

before(compilePrograms);

for (const runtime of Object.keys(RUNTIMES)) {
  describeCases(`on ${runtime}, a server`, runtime, CASES, []);
  describeCases(`on ${runtime}, a server with middleware`, runtime, CASES_BEHIND_MIDDLEWARE, ["observed"]);
}

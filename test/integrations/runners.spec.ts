// Runs the real test runners, with coverage, in projects that have the manual's settings.
import { expect } from "chai";
import { cpSync, mkdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { folderWith, writeFiles } from "../support/folders";
import { ROOT, start } from "../support/programs";
import { FORMS, programIn, promised } from "../toolchains/forms";

const MODULES = join(__dirname, "node_modules");
/** Vitest 5 does not run on Node 20. */
const NODE_24 = join(MODULES, "node/bin/node");

const read = (path) => readFileSync(join(ROOT, path), "utf8");
const settingsIn = (page) => [...read(page).matchAll(/^```json\n(.*?)^```/gms)].map(([, json]) => JSON.parse(json));
const [TSCONFIG] = settingsIn("docs/toolchains.md");
const [TS_JEST, SWC_JEST] = settingsIn("docs/testing.md");

const tsconfig = (isLegacy) => ({
  ...TSCONFIG,
  compilerOptions: { ...TSCONFIG.compilerOptions, experimentalDecorators: isLegacy },
});
const withStandardDecorators = (settings) =>
  JSON.stringify(settings).replace('"legacyDecorator":true', '"decoratorVersion":"2023-11"');

const JEST = [process.execPath, join(MODULES, "jest/bin/jest.js"), "--runInBand", "--cacheDirectory=.cache"];
const VITEST = [NODE_24, join(MODULES, "vitest/vitest.mjs")];

/** By the row's name in docs/toolchains.md. */
const RUNNERS = {
  "Vitest 5": {
    command: [...VITEST, "run"],
    kinds: { legacy: {} },
    prelude: 'import { expect, test } from "vitest";',
    extras: ["prices.ts", "reloads.test.ts"],
  },
  "ts-jest": {
    command: JEST,
    kinds: { legacy: { "jest.config.json": TS_JEST }, standard: { "jest.config.json": TS_JEST } },
    extras: ["realms.test.ts"],
  },
  "@swc/jest": {
    command: JEST,
    kinds: {
      legacy: { "jest.config.json": SWC_JEST },
      standard: { "jest.config.json": withStandardDecorators(SWC_JEST) },
    },
    extras: ["realms.test.ts"],
  },
};

/** The package is copied, since Vitest would treat a linked one as the project's own source. */
function projectWith(files) {
  const folder = folderWith({ "package.json": { private: true }, "tsconfig.json": TSCONFIG, ...files });
  const modules = join(folder, "node_modules");
  for (const name of ["dist", "package.json"])
    cpSync(join(ROOT, name), join(modules, "fuse-http", name), { recursive: true });
  for (const scope of ["@swc", "@vitest"]) mkdirSync(join(modules, scope));
  for (const name of ["vitest", "@vitest/coverage-v8", "ts-jest", "@swc/jest"])
    symlinkSync(join(MODULES, name), join(modules, name));
  symlinkSync(join(ROOT, "node_modules"), join(modules, "fuse-http/node_modules"));
  for (const name of ["supertest", "zod"]) symlinkSync(join(ROOT, "node_modules", name), join(modules, name));
  return folder;
}

async function outcomeOf(cwd, command, ...args) {
  const program = start(command, args, { cwd, env: { NO_COLOR: "1" } });
  return { status: await program.exit, output: program.stdout + program.stderr };
}

/** The matrix's program in each of its forms, each with a test of what the manual promises. */
function cellsOf(runner, prelude = "") {
  const files = { "test/answers.ts": read("test/toolchains/answers.ts") };
  for (const [column, form] of Object.values(FORMS).entries()) {
    for (const [name, source] of Object.entries(programIn(form))) {
      const withoutPort = 'export const server = new Server({ provide: { shopName: "corner" } });';
      files[`src/${column}/${name}`] = source.replace(/^Server\.start.*$/m, withoutPort);
    }
    const body = {
      works: "await server.ready(); await expectRightAnswers(request(server.app))",
      refused: 'await expect(server.ready()).rejects.toThrow("REWRITTEN_NAME")',
    }[promised(runner, column)];
    files[`test/${column}.test.ts`] = `${prelude}
      import request from "supertest";
      import { server } from "../src/${column}/index";
      import { expectRightAnswers } from "./answers";
      test("column ${column}", async () => { ${body}; });`;
  }
  return files;
}

describe("test runners", function () {
  this.timeout(180_000);

  it("have the tsconfig that fuse-http init writes", () => {
    expect(TSCONFIG).to.eql(JSON.parse(read("template/tsconfig.json")));
  });

  for (const [runner, { command, kinds, prelude, extras }] of Object.entries(RUNNERS)) {
    for (const [kind, settings] of Object.entries(kinds)) {
      it(`${runner} does what the manual says, with ${kind} decorators and coverage`, async () => {
        const added = kind === "legacy" ? extras : [];
        const folder = projectWith({
          ...cellsOf(runner, prelude),
          ...settings,
          ...Object.fromEntries(added.map((name) => [`test/${name}`, read(`test/integrations/runners/${name}`)])),
          "tsconfig.json": tsconfig(kind === "legacy"),
        });
        const { status, output } = await outcomeOf(folder, ...command, "--coverage", "--testTimeout=60000");
        expect(status, output).to.equal(0);
        const count = Object.keys(FORMS).length + added.filter((name) => name.includes(".test.")).length;
        expect(output).to.match(new RegExp(`Test (Files|Suites:) +${count} passed`));
        expect(output).to.match(/injectors\.ts +\| +100 /);
      });
    }
  }

  const prices = { "src/prices.ts": read("test/integrations/runners/prices.ts") };

  it("Vitest stops at standard decorators, and the manual's steps mend that", async () => {
    const test = 'import { test } from "vitest"; import "../src/prices"; test("loads", () => {});';
    const folder = projectWith({ ...prices, "test/prices.test.ts": test, "tsconfig.json": tsconfig(false) });
    expect((await outcomeOf(folder, ...VITEST, "run")).output).to.include("SyntaxError");
    writeFiles(folder, { "tsconfig.json": TSCONFIG });
    for (const step of ["--clearCache", "run"]) {
      const { status, output } = await outcomeOf(folder, ...VITEST, step);
      expect(status, output).to.equal(0);
    }
  });

  it("Node's own type stripping cannot run decorators", async () => {
    expect((await outcomeOf(projectWith(prices), NODE_24, "src/prices.ts")).output).to.include("SyntaxError");
  });
});

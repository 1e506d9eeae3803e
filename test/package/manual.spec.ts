import { expect } from "chai";
import * as exported from "fuse-http";
import { existsSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { folderWith, writeFiles } from "../support/folders";
import { scratchFolder, TOOLS, TSC, tsconfig } from "../support/outside";
import { ROOT, run, start, startNode } from "../support/programs";
import { freePort } from "../support/wire";

const CLI = join(ROOT, "dist/cli/main.js");
const SECRET = "a secret that is long enough for HS256";
const PAGES = [
  "README.md",
  "CONTRIBUTING.md",
  "SECURITY.md",
  "example/hello/README.md",
  "example/conduit/README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
// The tutorial's samples build on each other, so test/cli/tutorial.spec.ts runs them. The reference has its own test too.
const SAMPLE_PAGES = PAGES.filter((page) => page !== "docs/tutorial.md" && page !== "docs/reference.md");
const read = (page) => readFileSync(join(ROOT, page), "utf8");

/** What a sample that is no whole program may use without saying where it comes from. */
const PRELUDE = `import { ${Object.keys(exported).filter((name) => name !== "default")}, type Channel, type ExpressData, type Injections, type Outcome, type Run } from "fuse-http";\n`;
const AMBIENT = `
  interface User { id: string }
  interface Database {
    findOrder(id: string): Promise<object | undefined>;
    removeOrder(id: string): Promise<void>;
    ping(): Promise<void>;
    close(): Promise<void>;
  }
  declare function connect(): Promise<Database>;
  declare const SignedIn: import("fuse-http").Guard;`;

const samples = SAMPLE_PAGES.flatMap((page) =>
  [...read(page).matchAll(/^```ts\n(.*?)^```\n(?:\n```console\n(.*?)^```)?/gms)].map(([, code, session], index) => ({
    name: `${page.replace(/\W/g, "-")}-${index}`,
    isWhole: code.includes('from "fuse-http"'),
    code,
    session,
  })),
);

/** On these pages the first sample is a server. Its callers lie in a folder with the client that is written for it. */
const WITH_CLIENT = ["README-md", "docs-client-md"];

function fileOf({ name, code, isWhole }) {
  const page = WITH_CLIENT.find((start) => name.startsWith(start));
  if (isWhole || !page) return [`${name}.ts`, isWhole ? code : PRELUDE + code];
  const wrapped = `declare const api: import("./api").ApiClient;\nexport async function use() {\n${code}}`;
  return [`${page}/${name}.ts`, code.startsWith("import") ? code : wrapped];
}

async function serving(startProgram) {
  const port = await freePort();
  await startProgram({ PORT: port, SECRET }).serves(`http://127.0.0.1:${port}`);
  return port;
}

/** Types each `$` line into a shell, and expects the lines below it. */
async function replay(session, port, cwd) {
  for (const entry of session.split(/^\$ /m).slice(1)) {
    const [command, ...output] = entry.split("\n");
    const shell = start("bash", ["-c", command.replaceAll(":3000", `:${port}`)], { cwd, env: { SECRET } });
    expect(await shell.exit, shell.stderr).to.equal(0);
    expect(shell.stdout.trim(), command).to.equal(output.join("\n").trim());
  }
}

describe("the manual", () => {
  let folder;
  const compile = (...args) => run(folder, "node", TSC, ...args);

  before(async () => {
    folder = writeFiles(scratchFolder("manual"), {
      ...Object.fromEntries(samples.map(fileOf)),
      "ambient.d.ts": AMBIENT,
      "tsconfig.json": tsconfig({ skipLibCheck: true, types: ["node"] }),
      "node_modules/.keep": "",
    });
    symlinkSync(ROOT, join(folder, "node_modules/fuse-http"));
    for (const name of readdirSync(join(ROOT, "node_modules")))
      symlinkSync(join(ROOT, "node_modules", name), join(folder, "node_modules", name));

    for (const page of WITH_CLIENT) {
      writeFiles(folder, { "tsconfig.client.json": { extends: "./tsconfig.json", files: [`${page}-0.ts`] } });
      await run(folder, "node", CLI, "client", "-p", "tsconfig.client.json", "--out", `${page}/api.ts`);
    }

    // The sample of openapi-fetch imports what the generator makes of that page's own server.
    await compile("--noCheck");
    const port = await serving((env) => startNode(["docs-validation-md-0.js"], { cwd: folder, env }));
    await run(
      folder,
      join(TOOLS, ".bin/openapi-typescript"),
      `http://127.0.0.1:${port}/openapi.json`,
      "--output",
      "api.d.ts",
    );
  });

  it("has samples that compile under strict, with both kinds of decorator", async () => {
    expect(samples).to.have.length(
      SAMPLE_PAGES.map(read)
        .join("\n")
        .match(/^```ts/gm).length,
    );
    await compile("--noEmit");
    await compile("--noEmit", "--experimentalDecorators");
  });

  it("has programs in which fuse-http check finds no error", async () => {
    const files = samples.filter(({ isWhole }) => isWhole).map(({ name }) => `${name}.ts`);
    writeFiles(folder, { "tsconfig.programs.json": { extends: "./tsconfig.json", files } });
    const output = await run(folder, "node", CLI, "check", "-p", "tsconfig.programs.json");
    expect(output).to.match(/^Checked \d\d+ endpoints/m);
  });

  for (const { name, session } of samples.filter(({ isWhole }) => isWhole)) {
    it(`has a program that does what it says: ${name}`, async () => {
      const startSample = (env) => startNode([`${name}.js`], { cwd: folder, env });
      if (session) await replay(session, await serving(startSample), folder);
      else expect(await startSample().exit).to.equal(0);
    });
  }

  for (const [example, script] of [
    ["hello", "hello"],
    ["conduit", "start"],
  ]) {
    it(`is right about example/${example}, as npm run ${script} starts it`, async () => {
      const DATA_DIR = folderWith({});
      const port = await serving((env) => start("npm", ["run", script], { cwd: ROOT, env: { ...env, DATA_DIR } }));
      await replay(/```console\n(.*?)```/s.exec(read(`example/${example}/README.md`))[1], port, folder);
    });
  }

  it("does not depend on the package's version", () => {
    const { version } = JSON.parse(read("package.json"));
    for (const page of PAGES) {
      expect(read(page), page).not.to.match(/fuse-?http[-@ v]+\d/i);
      expect(read(page).match(/\d+(\.\d+)+/g) ?? [], page).not.to.include(version);
    }
  });

  it("links only to files and headings that exist", () => {
    const anchorsOf = (page) =>
      read(page)
        .match(/(?<=^#+ ).+/gm)
        .map((heading) =>
          heading
            .toLowerCase()
            .replace(/[^\w -]/g, "")
            .replaceAll(" ", "-"),
        );
    for (const page of PAGES.filter((name) => name !== "docs/reference.md")) {
      const prose = read(page).replace(/^```.*?^```/gms, "");
      for (const [, path, anchor] of prose.matchAll(/\]\((?!http)([^)#]*)#?([^)]*)\)/g)) {
        const target = path ? join(dirname(page), path) : page;
        expect(existsSync(join(ROOT, target)), `${page} links to ${path}`).to.equal(true);
        if (anchor) expect(anchorsOf(target), `${page} links to ${path}`).to.include(anchor);
      }
    }
  });
});

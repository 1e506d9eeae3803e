import { expect } from "chai";
import { readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { folderWith } from "../support/folders";
import { TSC, tsconfig } from "../support/outside";
import { ROOT, run } from "../support/programs";

const read = (...path) => readFileSync(join(...path), "utf8");
const PAGE = read(ROOT, "docs/reference.md");

/** The exports are listed by hand, each between braces. */
const exportsOf = (entry) =>
  read(ROOT, entry)
    .match(/(?<=\{)[^}]+/g)
    .join()
    .match(/\w+/g);
const EXPORTS = exportsOf("src/index.ts");
const PLUGINS = exportsOf("src/plugins/index.ts");

/** A name has two entries if it is both a value and a type. */
const ENTRIES = PAGE.split(/^### /m)
  .slice(1)
  .map((text) => ({ name: /^[\w.]+/.exec(text)[0], text }));
const examplesIn = (text) => [...text.matchAll(/^```ts\n(.*?)^```/gms)].map(([, code]) => code);

const PRELUDE = `import { ${EXPORTS} } from "fuse-http"; import { z } from "zod"; `;
const AMBIENT = `
  interface User { id: string; role: string }
  interface Database {
    findUser(token?: string): Promise<User | undefined>;
    findOrder(id: string): Promise<object | undefined>;
    listOrders(): Promise<object[]>;
    addOrder(order: object): Promise<{ id: string }>;
    removeOrder(id: string): Promise<void>;
    ping(): Promise<void>;
  }
  declare function connect(): Promise<Database>;
  declare const SignedIn: import("fuse-http").Guard;`;

describe("the API reference", () => {
  it("is what `npm run docs` writes", async () => {
    const folder = folderWith({});
    await run(ROOT, "npm", "run", "docs", "--", "--out", folder);
    expect(PAGE, "Run `npm run docs`, and commit the page").to.equal(read(folder, "reference.md"));
  });

  it("has a sentence for every export, and an example that uses it", () => {
    expect(ENTRIES.map(({ name }) => name)).to.include.members([...EXPORTS, ...PLUGINS, "Route.group"]);
    for (const { name, text } of ENTRIES) {
      const [summary] = text.split(/^#+ Examples?$/m);
      expect(summary.replace(/^.*\n/, ""), `the sentence of ${name}`).to.match(/^[\w`].*\./m);
      expect(examplesIn(text).join(), `the example of ${name}`).to.match(new RegExp(`\\b${name}\\b`));
    }
  });

  it("has examples that compile under strict", async () => {
    const examples = ENTRIES.flatMap(({ name, text }, entry) =>
      examplesIn(text).map((code, index) => [`${entry}-${name}-${index}.mts`, PRELUDE + code]),
    );
    const paths = { "fuse-http": [join(ROOT, "dist/index.d.ts")], "fuse-http/*": [join(ROOT, "dist/*/index.d.ts")] };
    const folder = folderWith({
      ...Object.fromEntries(examples),
      "ambient.d.ts": AMBIENT,
      "tsconfig.json": tsconfig({ noEmit: true, skipLibCheck: true, types: ["node"], paths }),
    });
    symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
    await run(folder, process.execPath, TSC);
  });

  it("links each name to its own heading", () => {
    const headings = new Map(
      [...PAGE.matchAll(/^<a id="(.+)"><\/a>\s+#+ ([\w.]+)/gm)].map(([, id, name]) => [id, name]),
    );
    const links = [...PAGE.matchAll(/\[`([\w.]+)`\]\(([^)]*)\)/g)];
    expect(links.map(([, name]) => name)).to.include.members(EXPORTS);
    for (const [link, name, target] of links) expect(headings.get(target.slice(1)), link).to.equal(name);
  });
});

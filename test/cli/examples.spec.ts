import { expect } from "chai";
import { cpSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { writeFiles } from "../support/folders";
import { scratchFolder } from "../support/outside";
import { ROOT } from "../support/programs";
import { MUTATIONS } from "./mutations";
import { findingsIn, fuse, TYPESCRIPTS } from "./support";

const CONDUIT = join(ROOT, "example/conduit");

/** With the fastest TypeScript. */
function copyOfConduit(name) {
  const folder = scratchFolder(name);
  for (const name of ["src", "tsconfig.json", "package.json"])
    cpSync(join(CONDUIT, name), join(folder, name), { recursive: true });
  mkdirSync(join(folder, "node_modules"));
  for (const name of readdirSync(join(CONDUIT, "node_modules")).filter((name) => name !== "typescript"))
    symlinkSync(join(CONDUIT, "node_modules", name), join(folder, "node_modules", name));
  symlinkSync(TYPESCRIPTS["7.1"], join(folder, "node_modules/typescript"));
  return folder;
}

function sourcesIn(folder) {
  const names = readdirSync(join(folder, "src"), { recursive: true }).filter((name) => name.endsWith(".ts"));
  const textOf = (name) => readFileSync(join(folder, "src", name), "utf8");
  return names.map((name) => ts.createSourceFile(`src/${name}`, textOf(name), ts.ScriptTarget.Latest, true));
}

/** Every line keeps its number. */
function withEdits(file, edits) {
  const own = edits.filter(({ node }) => node.getSourceFile() === file).sort((a, b) => b.node.pos - a.node.pos);
  const apply = (text, { node, replacement }) =>
    text.slice(0, node.getStart()) + replacement + node.getText().replace(/.+/g, "") + text.slice(node.end);
  return `${own.reduce(apply, file.text)}\nimport { z as zod } from "zod";`;
}

describe("the examples", () => {
  for (const example of ["hello", "conduit"]) {
    it(`${example} is clean under --strict --complete`, async () => {
      const { status, stdout, stderr } = await fuse(join(ROOT, "example", example), "check", "--strict", "--complete");
      expect(stdout, stderr).to.match(
        /^Proved (\d+) of \1 .* and (\d+) of \2 results\.\nChecked \d+ endpoints: no problems\.\n$/,
      );
      expect(status).to.equal(0);
    });
  }

  // By default all of a kind are made at once, which takes one check. ONE_AT_A_TIME=1 takes one for each.
  for (const [index, { title, fewest, find }] of MUTATIONS.entries()) {
    it(`check notices each of Conduit's ${title}`, async function () {
      const folder = copyOfConduit(`conduit-${index}`);
      const files = sourcesIn(folder);
      const mutations = files.flatMap(find);
      expect(mutations).to.have.length.of.at.least(fewest);

      const missed = [];
      if (process.env.ONE_AT_A_TIME) this.timeout(0);
      for (const batch of process.env.ONE_AT_A_TIME ? mutations.map((one) => [one]) : [mutations]) {
        const edits = batch.flatMap((mutation) => mutation.edits);
        writeFiles(folder, Object.fromEntries(files.map((file) => [file.fileName, withEdits(file, edits)])));
        const errors = findingsIn((await fuse(folder, "check")).stdout).filter(({ level }) => level === "error");
        missed.push(...batch.filter(({ isNoticedBy }) => !errors.some(isNoticedBy)).map(({ label }) => label));
      }
      console.log(`\n  ${mutations.length - missed.length} of ${mutations.length} ${title} noticed.`);
      expect(missed).to.eql([]);
    });
  }
});

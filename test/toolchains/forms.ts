// The ways in which the program can ask for its values, and what the manual promises for each.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { ROOT } from "../support/programs";

const byName = (source) => source.replace(/^(\s+(?:async )?\w+\((?:error, |proceed, )?)\{ (.*) \}\) \{$/gm, "$1$2) {");

/** In the order of the manual's columns. */
export const FORMS = {
  "by key": (source) => source,
  "by name": byName,
  "by name, beside a top-level db": (source) =>
    `${byName(source)}\nexport const db = { name: String(process.pid) };\nvoid db.name.trim();`,
};

const manual = readFileSync(join(ROOT, "docs/toolchains.md"), "utf8").split("\n");

export function promised(tool, column) {
  const cells = manual.find((line) => line.startsWith(`| ${tool} |`)).split("|");
  return cells[3 + column].trim();
}

export function programIn(form) {
  const folder = join(__dirname, "program");
  return Object.fromEntries(readdirSync(folder).map((name) => [name, form(readFileSync(join(folder, name), "utf8"))]));
}

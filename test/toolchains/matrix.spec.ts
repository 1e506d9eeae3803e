import { expect } from "chai";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { projectWith } from "../support/outside";
import { ROOT, startNode } from "../support/programs";
import { CELLS, compilerOptions } from "./cells";

const byName = (source) => source.replace(/^(\s+(?:async )?\w+\((?:error, |proceed, )?)\{ (.*) \}\) \{$/gm, "$1$2) {");

/** In the order of the manual's columns. */
const FORMS = {
  "by key": (source) => source,
  "by name": byName,
  "by name, beside a top-level db": (source) =>
    `${byName(source)}\nexport const db = { name: String(process.pid) };\nvoid db.name.trim();`,
};

const manual = readFileSync(join(ROOT, "docs/toolchains.md"), "utf8").split("\n");

function promised(tool, column) {
  const cells = manual.find((line) => line.startsWith(`| ${tool} |`)).split("|");
  return cells[3 + column].trim();
}

function programIn(form) {
  const folder = join(__dirname, "program");
  return Object.fromEntries(readdirSync(folder).map((name) => [name, form(readFileSync(join(folder, name), "utf8"))]));
}

async function expectRightAnswers(http) {
  await http.get("/orders/7?role=staff").expect(200, { kind: "order", id: "7", order: "main/7", shop: "corner" });
  await http.get("/orders/7").expect(403, { code: 403, message: "staff" });
  await http.delete("/orders/7?role=staff").expect(403, { code: 403, message: "admin" });
  await http.delete("/orders/7?role=admin").expect(403, { code: 403, message: "staff" });
  await http.delete("/orders/7?role=staff&role=admin").expect(400, "main keeps 7");
  await http
    .put("/orders/7")
    .send({ a: 1 })
    .expect(200, ["main", { a: 1 }]);
  await http.get("/v1/north/stock").expect(200, { data: { stock: "north", from: "main" }, from: "main" });
  await http.get("/v1/closed/stock").expect(403);
}

for (const [tool, [kinds, build]] of Object.entries(CELLS)) {
  describe(tool, () => {
    for (const kind of kinds) {
      for (const [column, [name, form]] of Object.entries(FORMS).entries()) {
        it(`with ${kind} decorators, ${name}: ${promised(tool, column)}`, async () => {
          const isLegacy = kind === "legacy";
          const cwd = await projectWith({
            ...programIn(form),
            "tsconfig.json": { compilerOptions: compilerOptions(isLegacy) },
          });
          const program = startNode(await build(cwd, isLegacy), { cwd });
          const url = await program.url();

          expect(url ? "works" : "refused", program.stderr.slice(-3000)).to.equal(promised(tool, column));
          if (url) return expectRightAnswers(supertest(url));
          expect(await program.exit).to.equal(1);
          expect(program.stderr).to.match(
            /\d {2}REWRITTEN_NAME\n.*\n {2}Ask by key, which no tool renames: \(\{ db \}/,
          );
        });
      }
    }
  });
}

import { expect } from "chai";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { ROOT } from "../support/programs";

const SNAPSHOT = join(__dirname, "api.d.ts.txt");

/** The exports, and every declaration of ours that they refer to. */
function readApi() {
  const entries = [join(ROOT, "dist/index.d.ts"), join(ROOT, "dist/plugins/index.d.ts")];
  const program = ts.createProgram(entries, { module: ts.ModuleKind.Node20, types: ["node"] });
  const checker = program.getTypeChecker();
  const target = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
  const exported = entries
    .flatMap((entry) => checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(entry))))
    .map(target);

  const reached = new Set(exported);
  const visit = (node) => {
    const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
    const home = symbol && target(symbol).parent?.valueDeclaration?.fileName;
    if (home?.startsWith(join(ROOT, "dist"))) reached.add(target(symbol));
    ts.forEachChild(node, visit);
  };
  for (const symbol of reached) symbol.declarations.forEach(visit);

  const printer = ts.createPrinter({ removeComments: true });
  return [...reached]
    .sort((a, b) => a.name.localeCompare(b.name, "en"))
    .map((symbol) => {
      const print = (node) => printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile());
      const text = symbol.declarations.map(print).join("\n");
      const isExported = exported.includes(symbol);
      const doc = ts.displayPartsToString(symbol.getDocumentationComment(checker));
      return { name: symbol.name, isExported, doc, text: isExported ? text : text.replace(/^export /, "") };
    });
}

describe("the public declarations", () => {
  it("match the snapshot (UPDATE_SNAPSHOT=1 rewrites it)", () => {
    const current = readApi()
      .map(({ text }) => `${text}\n`)
      .join("\n");
    if (process.env.UPDATE_SNAPSHOT) writeFileSync(SNAPSHOT, current);
    expect(current).to.equal(readFileSync(SNAPSHOT, "utf8"));
  });

  it("each have a doc comment", () => {
    expect(readApi().filter(({ isExported, doc }) => isExported && !doc)).to.eql([]);
  });
});

import { expect } from "chai";
import supertest from "supertest";
import { projectWith } from "../support/outside";
import { startNode } from "../support/programs";
import { expectRightAnswers } from "./answers";
import { CELLS, compilerOptions } from "./cells";
import { FORMS, programIn, promised } from "./forms";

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

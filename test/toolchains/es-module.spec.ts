// Runs the manual's command for a bundle that is an ES module.
import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { projectWith, TOOLS } from "../support/outside";
import { ROOT, run, startNode } from "../support/programs";
import { expectRightAnswers } from "./answers";
import { compilerOptions } from "./cells";
import { FORMS, programIn } from "./forms";

const [, COMMAND] = /^npx (esbuild .*?)\n```/ms.exec(readFileSync(join(ROOT, "docs/toolchains.md"), "utf8"));

async function bundleAndStart(command) {
  const cwd = await projectWith({
    ...programIn(FORMS["by key"]),
    "src/main.ts": 'import "../index";',
    "tsconfig.json": { compilerOptions: compilerOptions(true) },
  });
  await run(cwd, "bash", "-c", `"$0"/${command}`, join(TOOLS, ".bin"));
  return startNode(["dist/main.mjs"], { cwd });
}

describe("an ES module from esbuild", () => {
  it("works with the manual's banner", async () => {
    const program = await bundleAndStart(COMMAND);
    const url = await program.url();
    expect(url, program.stderr.slice(-3000)).to.be.a("string");
    await expectRightAnswers(supertest(url));
  });

  it("fails without it, as the manual says", async () => {
    const program = await bundleAndStart(COMMAND.replace(/--banner.*/, ""));
    expect(await program.exit).to.equal(1);
    expect(program.stderr).to.match(/Dynamic require of ".+" is not supported/);
  });
});

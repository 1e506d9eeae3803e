import { expect } from "chai";
import { cpSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import ts from "typescript";
import { writeFiles } from "../support/folders";
import { scratchFolder } from "../support/outside";
import { ROOT } from "../support/programs";
import { findingsIn, fuse } from "./support";

const CONDUIT = join(ROOT, "example/conduit");
const CALLED = ["get", "post", "put", "patch", "delete", "inject", "init", "allow", "around", "test"];

/** Each injected parameter and key, found by syntax alone so as not to depend on the checker under test. */
function injectedIn(file) {
  const found = [];
  const visit = (node) => {
    const isCalled =
      ts.isClassExpression(node) && /^(MethodDecorator|Interceptor)$/.test(node.parent.expression?.getText());
    for (const member of isCalled || (ts.isClassDeclaration(node) && ts.getDecorators(node)) ? node.members : []) {
      const name = member.name?.getText();
      const role =
        ts
          .getDecorators(node)
          ?.map((one) => one.getText())
          .join() ?? "";
      const isHelper = role.includes("@Injector") && name !== "inject";
      if (
        !ts.isConstructorDeclaration(member) &&
        !(ts.isMethodDeclaration(member) && CALLED.includes(name) && !isHelper)
      )
        continue;
      found.push(...member.parameters.slice(["test", "around"].includes(name) ? 1 : 0));
    }
    ts.forEachChild(node, visit);
  };
  visit(file);
  return found.filter(({ type }) => type);
}

/** On the same line. A number becomes a string, and anything else `wrong`. */
function wrongTypeFor({ name, type }, wrong) {
  if (ts.isIdentifier(name)) return type.getText() === "number" ? "string" : wrong;
  return `{ ${name.elements.map((key) => `${(key.propertyName ?? key.name).getText()}: ${wrong}`).join("; ")} }`;
}

describe("the examples", () => {
  for (const example of ["hello", "conduit"]) {
    it(`${example} is clean under --strict`, async () => {
      const { status, stdout, stderr } = await fuse(join(ROOT, "example", example), "check", "--strict");
      expect(stdout, stderr).to.match(/^Checked \d+ endpoints: no problems\.\n$/);
      expect(status).to.equal(0);
    });
  }

  // By default all are changed at once, which takes one check. ONE_AT_A_TIME=1 takes one for each.
  for (const [kind, wrong] of [
    ["number", "number"],
    ["another object type", "URL"],
  ]) {
    it(`check notices 95% of Conduit's injected parameters changed to ${kind}`, async function () {
      const folder = scratchFolder(`conduit-${wrong}`);
      for (const name of ["src", "tsconfig.json", "package.json"])
        cpSync(join(CONDUIT, name), join(folder, name), { recursive: true });
      symlinkSync(join(CONDUIT, "node_modules"), join(folder, "node_modules"));
      const files = readdirSync(join(folder, "src"), { recursive: true })
        .filter((name) => name.endsWith(".ts"))
        .map((name) =>
          ts.createSourceFile(
            `src/${name}`,
            readFileSync(join(folder, "src", name), "utf8"),
            ts.ScriptTarget.Latest,
            true,
          ),
        );
      const parameters = files.flatMap(injectedIn);
      const lineOf = (node) => node.getSourceFile().getLineAndCharacterOfPosition(node.name.getStart()).line + 1;

      const missed = [];
      if (process.env.ONE_AT_A_TIME) this.timeout(0);
      for (const batch of process.env.ONE_AT_A_TIME ? parameters.map((one) => [one]) : [parameters]) {
        writeFiles(folder, Object.fromEntries(files.map(({ fileName, text }) => [fileName, text])));
        for (const parameter of batch.toReversed()) {
          const path = join(folder, parameter.getSourceFile().fileName);
          const text = readFileSync(path, "utf8");
          writeFileSync(
            path,
            text.slice(0, parameter.type.getStart()) + wrongTypeFor(parameter, wrong) + text.slice(parameter.type.end),
          );
        }
        const findings = findingsIn((await fuse(folder, "check")).stdout).filter(({ code }) => code === "WRONG_TYPE");
        for (const parameter of batch) {
          const { fileName } = parameter.getSourceFile();
          const name = /\w+/.exec(parameter.name.getText())[0];
          const isIt = ({ file, line, text }) =>
            file === fileName && line === lineOf(parameter) && text.includes(`declares "${name}"`);
          if (!findings.some(isIt)) missed.push(`${fileName}:${lineOf(parameter)} ${name}`);
        }
      }
      console.log(
        `\n  ${parameters.length - missed.length} of ${parameters.length} noticed. Missed: ${missed.join(", ") || "none"}`,
      );
      expect(parameters).to.have.length.above(50);
      expect(missed.length / parameters.length, missed.join("\n")).to.be.at.most(0.05);
    });
  }
});

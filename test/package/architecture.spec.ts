import { expect } from "chai";
import { ESLint } from "eslint";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { TRANSITIONS } from "../../dist/http/out/response-state";
import { ROOT } from "../support/programs";

describe("the architecture", () => {
  it("has a diagram that is the response's table of transitions", () => {
    const page = readFileSync(join(ROOT, "docs/architecture.md"), "utf8");
    const drawn = [...page.matchAll(/^ {2}(\w+) --> (\w+): (.+)$/gm)].flatMap(([, from, to, events]) =>
      events.split(", ").map((event) => `${from} ${event} ${to}`),
    );
    const listed = Object.entries(TRANSITIONS).flatMap(([from, events]) =>
      Object.entries(events).map(([event, to]) => `${from} ${event} ${to}`),
    );
    expect(drawn).to.have.members(listed);
  });

  it("has ESLint keep the built-in plugins to what the package exports", async () => {
    const eslint = new ESLint({ cwd: ROOT });
    for (const path of ["../errors", "../http/exchange", "./../log", "express"]) {
      const [{ messages }] = await eslint.lintText(`import "${path}";`, {
        filePath: join(ROOT, "src/plugins/health.ts"),
      });
      expect(messages.map(({ message }) => message).join(), path).to.include("Use only what the package exports.");
    }
  });

  it("has ESLint refuse Node's private names", async () => {
    const eslint = new ESLint({ cwd: ROOT });
    for (const code of [
      "res._header",
      'res["_send"]()',
      "const { _handle } = socket",
      'Reflect.get(req, "_readableState")',
      "class A { _destroy() {} }",
      "res.shouldKeepAlive",
      "Object.getOwnPropertySymbols(res)",
    ]) {
      const [{ messages }] = await eslint.lintText(code, { filePath: join(ROOT, "src/http/exchange.ts") });
      expect(
        messages.map(({ message }) => message),
        code,
      ).to.include("Use only the documented API of Node.");
    }
  });
});

import { expect } from "chai";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import supertest from "supertest";
import { writeFiles } from "../support/folders";
import { emptyProjectWith, projectWith, tarball, TSC, tsconfig } from "../support/outside";
import { run, startNode } from "../support/programs";

const source = (name) => readFileSync(join(__dirname, `plugin-${name}.ts.txt`), "utf8");
const KINDS = { legacy: { experimentalDecorators: true }, standard: {} };
const PACKAGES = { "billing-cjs": ["legacy", "commonjs"], "billing-esm": ["standard", "module"] };

async function pack(name, [kind, type]) {
  const folder = await projectWith({
    "package.json": {
      name,
      version: "1.0.0",
      type,
      exports: "./dist/index.js",
      files: ["dist"],
      peerDependencies: { "fuse-http": "*" },
    },
    "tsconfig.json": tsconfig({ ...KINDS[kind], declaration: true, outDir: "dist", skipLibCheck: true }),
    "index.ts": source("package"),
  });
  await run(folder, "node", TSC);
  return join(folder, (await run(folder, "npm", "pack", "--silent")).trim());
}

describe("a plugin in a package of its own", () => {
  let project;

  before(async () => {
    const tarballs = [await tarball()];
    const files = {};
    for (const [name, build] of Object.entries(PACKAGES)) {
      tarballs.push(await pack(name, build));
      for (const letter of "cm") files[`${name}.${letter}ts`] = source("host").replace('"billing"', `"${name}"`);
    }
    project = writeFiles(await emptyProjectWith("with-plugins", ...tarballs), files);
    for (const [kind, options] of Object.entries(KINDS)) {
      writeFiles(project, { "tsconfig.json": tsconfig({ ...options, outDir: kind, skipLibCheck: true }) });
      // The types are checked once.
      await run(project, "node", TSC, ...(kind === "legacy" ? ["--noCheck"] : []));
    }
  });

  for (const [name, [built, type]] of Object.entries(PACKAGES)) {
    for (const entry of Object.keys(KINDS).flatMap((kind) => [`${kind}/${name}.cjs`, `${kind}/${name}.mjs`])) {
      it(`has ${built} decorators and the type ${type}, and runs in ${entry}`, async () => {
        const program = startNode([entry], { cwd: project });
        const http = supertest((await program.url()) ?? expect.fail(program.stderr));
        await http.get("/invoices").expect(404).expect("X-Billing", "yes");
        await http.get("/billing/invoices").expect(403);
        await http.get("/billing/invoices").set("X-User", "ann").expect(200, { client: "stripe k", user: "ann" });
        await http.post("/orders/5").expect(403);
        await http.post("/orders/5?plan=gold").expect(200, ["nobody pays 5 at stripe k", "redis"]);
        await http.post("/orders/-1?plan=gold").expect(400, { code: 400, message: "Declined by stripe k" });
        const refusal = { code: 402, error: "OutOfCredit", message: "Payment Required", details: { missing: 3 } };
        await http.post("/orders/13?plan=gold").expect(402, refusal);
      });
    }
  }
});

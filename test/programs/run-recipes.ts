// The manual's transaction for pg and the samples that SAMPLES names, such as "jobs.md#A script", run from the pages' own text.
import * as exported from "fuse-http";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { transpile } from "typescript";

const { Injector, Route, Server } = exported;
const names = Object.keys(exported).filter((name) => name !== "default");

for (const sample of ["transactions.md#With pg", ...process.env.SAMPLES.split(",")]) {
  const [page, heading] = sample.split("#");
  const text = readFileSync(join(__dirname, "../../docs", page), "utf8");
  const [, source] = new RegExp(`^#+ ${heading}$.*?^\`\`\`ts\\n(.*?)^\`\`\``, "ms").exec(text);
  const code = transpile(source, { target: "ES2022", module: "commonjs", esModuleInterop: true });
  compileFunction(code, ["require", "exports", ...names])(require, {}, ...names.map((name) => exported[name]));
}

async function addMember(tx, outbox, name) {
  outbox.push(`${name}'s mail`);
  await tx.query("insert into members values ($1)", [name]);
}

if (process.env.SAMPLES.includes("After the commit")) {
  @Route("/invitations/:name")
  class Invitations {
    post(tx, outbox, name) {
      return addMember(tx, outbox, name);
    }
    put(outbox, tx, name) {
      return addMember(tx, outbox, name);
    }
  }
}

if (process.env.SAMPLES.includes("idempotency.md")) {
  @Injector("user")
  class NamedUser {
    inject(req) {
      return req.get("X-User") ?? "ann";
    }
  }
}

// The samples of these pages start their own.
if (!/(jobs|recipes|idempotency)\.md/.test(process.env.SAMPLES)) Server.start();

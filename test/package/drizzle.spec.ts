import { expect } from "chai";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import supertest from "supertest";
import { postgres } from "../../example/conduit/test/cluster/services";
import { runProgram } from "../support/programs";
import { freePort } from "../support/wire";

const SAVED = ["first"];

const PROMISES = [
  ["post", "/then/returns", 200, SAVED],
  ["post", "/then/throws", 409, []],
  ["post", "/then/returns-error", 409, []],
  ["post", "/then/catches", 500, []],
  ["post", "/then/savepoint", 200, SAVED],
  ["post", "/then/fails-at-commit", 500, []],
  ["post", "/slow", 503, []],
  ["post", "/fallback", 200, []],
];

const WARNINGS = [
  ["post", "/then/misfits", 500, SAVED],
  ["post", "/then/replies-409", 409, SAVED],
  ["post", "/then/streams", 500, SAVED],
  ["put", "/fallback", 200, SAVED],
];

async function expectOutcomes(outcomes, DATABASE_URL = "") {
  const program = runProgram("drizzle-recipe.ts", { DATABASE_URL });
  expect(await program.url(), program.stderr).to.be.a("string");
  const http = supertest(await program.url());
  for (const [method, path, ...expected] of outcomes) {
    const { status } = await http[method](path);
    expect([status, (await http.delete("/seats").expect(200)).body], `${method} ${path}`).to.eql(expected);
  }
}

describe("the manual's transaction for Drizzle", () => {
  let folder, database;

  after(async () => {
    await database?.stop?.();
    if (folder) rmSync(folder, { recursive: true });
  });

  it("saves the writes of a success and no others on PGlite, but for the cases that it warns of", () =>
    expectOutcomes([...PROMISES, ...WARNINGS]));

  it("does so through pg too, which takes a commit that was rolled back for a success", async () => {
    folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
    chmodSync(folder, 0o755);
    database = postgres(join(folder, "postgres"), await freePort());
    await database.start();
    await database.query("create table seats (name text primary key)");
    await expectOutcomes(PROMISES, database.urlOf("postgres"));
  });
});

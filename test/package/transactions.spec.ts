import { expect } from "chai";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import supertest from "supertest";
import { postgres } from "../../example/conduit/test/cluster/services";
import { runProgram } from "../support/programs";
import { until } from "../support/time";
import { freePort } from "../support/wire";

const insert = (title) => ({ text: `insert into notes values ('${title}')` });
const caught = (statement) => ({ ...statement, optional: true });
const DISCONNECT = { text: "select pg_terminate_backend(pg_backend_pid())" };

describe("the manual's transaction for pg, on a PostgreSQL server", () => {
  let folder, database, program, http;

  const post = (...statements) => http.post("/").send(statements);
  const pool = async () => (await http.get("/pool")).body;

  async function disconnect(condition) {
    const matching = `from pg_stat_activity where application_name = 'recipe' and ${condition}`;
    await until(async () => (await database.query(`select pg_terminate_backend(pid) ${matching}`)).length > 0);
  }

  /** Also shows that the server still commits, and has given back every connection. */
  async function expectSaved(...titles) {
    await post(insert("last")).expect(201);
    expect((await database.query("select title from notes")).map(({ title }) => title)).to.have.members([
      ...titles,
      "last",
    ]);
    await until(() => pool().then(({ open, idle }) => open === idle));
  }

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
    chmodSync(folder, 0o755);
    database = postgres(join(folder, "postgres"), await freePort());
    await database.start();
    await database.query("create table notes (title text primary key)");
  });

  beforeEach(async () => {
    await database.query("truncate notes");
    const DATABASE_URL = `${database.urlOf("postgres")}?application_name=recipe`;
    program = runProgram("transaction-recipe.ts", { DATABASE_URL });
    expect(await program.url(), program.stderr).to.be.a("string");
    http = supertest(await program.url());
  });

  after(async () => {
    await database?.stop?.();
    rmSync(folder, { recursive: true });
  });

  it("saves all of a request's writes, or none", async () => {
    await post(insert("a"), insert("b")).expect(201);
    await post(insert("c"), insert("a")).expect(500);
    await expectSaved("a", "b");
  });

  it("is no success if the handler has caught a failed statement, unless it went back to a savepoint", async () => {
    await post(insert("a"), caught(insert("a"))).expect(500);
    await until(() => program.stderr.includes("The transaction was rolled back"));
    await post(insert("b"), { text: "savepoint s" }, caught(insert("b")), { text: "rollback to s" }).expect(201);
    await expectSaved("b");
  });

  it("survives losing a connection during a statement, whether or not the handler catches that", async () => {
    await post(insert("a"), DISCONNECT).expect(500);
    await post(insert("b"), caught(DISCONNECT)).expect(500);
    await expectSaved();
  });

  it("survives losing a connection between statements", async () => {
    await Promise.all([
      http.post("/pause").expect(500),
      disconnect("state = 'idle in transaction' and query like 'insert%'"),
    ]);
    await expectSaved();
  });

  it("survives losing an idle connection", async () => {
    await post(insert("a")).expect(201);
    await until(async () => (await pool()).idle === 1);
    await disconnect("state = 'idle'");
    await until(async () => (await pool()).open === 0);
    await expectSaved("a");
  });
});

import { expect } from "chai";
import { once } from "node:events";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import supertest from "supertest";
import { postgres } from "../../example/conduit/test/cluster/services";
import { afterTest } from "../support/hooks";
import { runProgram } from "../support/programs";
import { until } from "../support/time";
import { connect } from "../support/websockets";
import { freePort } from "../support/wire";

// A second member of one name fails only at the commit.
const TABLES = `
  drop schema if exists pgboss, public cascade;
  create schema public;
  create table members (name text unique deferrable initially deferred);
  create table vouchers (name text primary key);
  create table on_call (doctor text primary key);
  create table sessions (expires timestamptz);
  create table notes (title text)`;

describe("the manual's samples of run and committed, on a PostgreSQL server", () => {
  let folder, database;

  const column = async (text) => (await database.query(text)).map((row) => Object.values(row)[0]);
  const blocked = (count) =>
    until(async () => (await column("select from pg_locks where not granted")).length === count);

  async function serve(SAMPLES) {
    const PORT = await freePort();
    const url = `http://127.0.0.1:${PORT}`;
    const program = runProgram("run-recipes.ts", { SAMPLES, PORT, DATABASE_URL: database.urlOf("postgres") });
    await program.serves(url);
    return { program, url, http: supertest(url) };
  }

  /** Lets others read the table, but not write to it. Returns how to end that. */
  async function lock(table) {
    const client = await database.connect();
    afterTest(() => client.end());
    await client.query(`begin; lock table ${table} in share mode`);
    return () => client.query("commit");
  }

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
    chmodSync(folder, 0o755);
    database = postgres(join(folder, "postgres"), await freePort());
    await database.start();
  });

  beforeEach(() => database.query(TABLES));

  after(async () => {
    await database?.stop?.();
    rmSync(folder, { recursive: true });
  });

  it("has a script that commits, and ends by itself", async () => {
    await database.query("insert into sessions values ('-infinity'), ('infinity')");
    const script = runProgram("run-recipes.ts", {
      SAMPLES: "jobs.md#A script",
      DATABASE_URL: database.urlOf("postgres"),
    });
    expect([await script.exit, script.stdout, script.stderr]).to.eql([0, "Removed 1\n", ""]);
    expect(await column("select expires::text from sessions")).to.eql(["infinity"]);
  });

  it("retries a serialisation failure", async () => {
    await database.query("insert into on_call values ('ann'), ('ben')");
    const { program, http } = await serve("transactions.md#Retrying a transaction");
    const unlock = await lock("on_call");
    const answers = Promise.all(["ann", "ben"].map((doctor) => http.delete(`/on-call/${doctor}`)));
    // Each has now seen that the other is on call, so only a second try can refuse.
    await blocked(2);
    await unlock();
    expect((await answers).map(({ status }) => status)).to.have.members([204, 409]);
    expect(await column("select doctor from on_call")).to.have.length(1);
    expect(program.stderr).to.equal("");
  });

  it("sends an outbox's mail only after a commit, in either order of the parameters", async () => {
    const { program, http } = await serve("injection.md#After the commit");
    await http.post("/invitations/ann").expect(204);
    await http.post("/invitations/ann").expect(500);
    await http.put("/invitations/ann").expect(500);
    await http.put("/invitations/ben").expect(204);
    program.child.kill();
    await program.exit;
    expect(program.stdout).to.equal("Sending ann's mail\nSending ben's mail\n");
    expect(program.stderr).not.to.include("both have onSuccess");
  });

  it("commits each message of a socket while that is open", async () => {
    const { program, url } = await serve("websockets.md#A transaction for each message");
    const socket = await connect(`${url}/notes`);
    socket.send("Milk");
    await once(socket, "message");
    expect(await column("select title from notes")).to.eql(["Milk"]);
    expect(program.stderr).to.equal("");
  });

  describe("the durable job", () => {
    const start = () => serve("jobs.md#A durable job");
    const states = () => column("select state::text from pgboss.job where name = 'welcome'");
    const reaches = (state) => until(async () => (await states()).includes(state));

    it("exists exactly if its request has committed", async () => {
      const { http } = await start();
      await http.post("/members").send({ name: "ann" }).expect(201);
      await http.post("/members").send({ name: "ann" }).expect(500);
      await reaches("completed");
      expect(await states()).to.eql(["completed"]);
      expect(await column("select name from vouchers")).to.eql(["ann"]);
    });

    it("is tried again after a failure, even by another process", async () => {
      await database.query("alter table vouchers add constraint never check (false)");
      const { program, http } = await start();
      await http.post("/members").send({ name: "ann" }).expect(201);
      await reaches("retry");
      program.child.kill("SIGKILL");
      await program.exit;
      await database.query("alter table vouchers drop constraint never");
      await start();
      await reaches("completed");
      expect(await column("select name from vouchers")).to.eql(["ann"]);
    });

    it("is finished by a shutdown that finds it running", async () => {
      const { program, url, http } = await start();
      const unlock = await lock("vouchers");
      await http.post("/members").send({ name: "ann" }).expect(201);
      await blocked(1);
      program.child.kill();
      await until(() => fetch(url).then(() => false, Boolean));
      await unlock();
      expect([await program.exit, program.stderr]).to.eql([0, ""]);
      expect(await states()).to.eql(["completed"]);
      expect(await column("select name from vouchers")).to.eql(["ann"]);
    });
  });
});

import { expect } from "chai";
import { chmodSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import supertest from "supertest";
import { postgres } from "../../example/conduit/test/cluster/services";
import { afterTest } from "../support/hooks";
import { ROOT, runProgram } from "../support/programs";
import { until } from "../support/time";
import { freePort } from "../support/wire";

async function serve(SAMPLES, DATABASE_URL) {
  const PORT = await freePort();
  const url = `http://127.0.0.1:${PORT}`;
  const program = runProgram("run-recipes.ts", { SAMPLES, PORT, DATABASE_URL, SECRET: "a secret" });
  await program.serves(url);
  return { program, http: supertest(url) };
}

describe("the manual's request logs, with pino-http", () => {
  it("give an error its stack and its request's id, and hold no credentials", async () => {
    const { program, http } = await serve("recipes.md#Request ids and logs");
    const sent = { "X-Request-Id": "not an id", Authorization: "hush", Cookie: "a=hush" };
    const reqId = (await http.post("/refunds").set(sent).expect(500)).headers["x-request-id"];
    expect(reqId).to.match(/^[\da-f-]{36}$/);

    const lines = () =>
      program.stdout
        .split("\n")
        .slice(0, -1)
        .filter((line) => line.includes(reqId));
    await until(() => lines().length === 3);
    const entries = lines().map((line) => JSON.parse(line));
    expect(entries.map((entry) => entry.reqId)).to.eql([reqId, reqId, reqId]);
    const { err, msg } = entries.find(({ code }) => code === "REQUEST_FAILED");
    expect(err.stack).to.match(/^Error: The bank is closed\n +at /);
    expect(msg).to.include("The bank is closed").and.not.to.include("\n");
    expect(program.stdout).not.to.include("hush");
    expect(program.stderr).to.equal("");
  });
});

describe("the manual's recipes that need a PostgreSQL server", () => {
  let folder, database;

  const column = async (text) => (await database.query(text)).map((row) => Object.values(row)[0]);

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
    chmodSync(folder, 0o755);
    database = postgres(join(folder, "postgres"), await freePort());
    await database.start();
  });

  after(async () => {
    await database?.stop?.();
    rmSync(folder, { recursive: true });
  });

  it("share sessions and a rate limit between instances, which fails closed", async () => {
    const start = () => serve("recipes.md#Sessions and a rate limit in the database", database.urlOf("postgres"));
    const instances = [await start(), await start()];
    const signIn = (index) => instances[index % 2].http.post("/session").send({ name: "ann" });

    const [cookie] = (await signIn(0).expect(204)).headers["set-cookie"];
    await until(async () => (await column("select sid from session")).length === 1);
    await instances[1].http.get("/session").set("Cookie", cookie).expect(200, { user: "ann" });
    await instances[1].http.get("/session").expect(200, {});

    for (let tries = 1; tries < 5; tries++) await signIn(tries).expect(204);
    for (const index of [0, 1])
      await signIn(index)
        .expect(429)
        .expect("Retry-After", /^[1-9]\d*$/);
    await database.query("drop table sign_in_tries");
    await signIn(0).expect(500);

    const { program } = instances[1];
    program.child.kill();
    expect([await program.exit, program.stderr]).to.eql([0, ""]);
  });

  describe("idempotency keys", () => {
    const [, table] = /^```sql\n(.*?)^```/ms.exec(readFileSync(join(ROOT, "docs/idempotency.md"), "utf8"));
    let http;

    const pay = (key, cents, path = "/payments") => http.post(path).set("Idempotency-Key", key).send({ cents });
    const paid = () => column("select cents from payments order by id");
    const blocked = (count) =>
      until(async () => (await column("select from pg_locks where not granted")).length === count);

    beforeEach(async () => {
      // A second payment of one amount fails only at the commit.
      await database.query(`
        drop table if exists idempotency_keys, payments;
        ${table}
        create table payments (id serial, cents int check (cents > 0) unique deferrable initially deferred)`);
      ({ http } = await serve("idempotency.md#The plugin", database.urlOf("postgres")));
    });

    it("repeat an answer only for the same caller and request, and keep no key of a failure", async () => {
      for (let tries = 0; tries < 2; tries++)
        await pay("a", 100).expect(201, { id: 1 }).expect("Location", "/payments/1");
      for (const other of [() => pay("a", 200), () => pay("a", 100, "/payments?again")])
        expect((await other().expect(422)).body.error).to.equal("KeyReused");
      await pay("a", 300).set("X-User", "ben").expect(201, { id: 2 });
      await http.post("/payments").send({ cents: 400 }).expect(422);

      await pay("b", -1).expect(500);
      await pay("b", 100).expect(500);
      await pay("b", 500).expect(201);
      expect(await paid()).to.eql([100, 300, 500]);
    });

    it("make duplicates wait for the first, and let one take over if that fails", async () => {
      const client = await database.connect();
      afterTest(() => client.end());
      await client.query("begin; lock table payments in share mode");
      const failing = pay("a", -1).then(({ status }) => status);
      await blocked(1);
      const duplicates = Promise.all([1, 2, 3, 4].map(() => pay("a", 100)));
      await blocked(5);
      await client.query("commit");

      expect(await failing).to.equal(500);
      const answers = await duplicates;
      const [id] = await column("select id from payments");
      expect(answers.map(({ status, body }) => [status, body])).to.eql(Array(4).fill([201, { id }]));
      expect(await paid()).to.eql([100]);
    });
  });
});

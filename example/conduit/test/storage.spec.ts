import { PGlite } from "@electric-sql/pglite";
import { expect } from "chai";
import { createHash } from "node:crypto";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import supertest from "supertest";
import { embedded } from "../dist/database/embedded";
import { migrate } from "../dist/database/migrate";
import { verifyPassword } from "../dist/users/passwords";
import { startInstance } from "./instance";
import { account } from "./support";

describe("stored data", () => {
  let folder, instances;
  const start = (env) => instances[instances.push(startInstance({ DATA_DIR: folder, ...env })) - 1];
  beforeEach(() => ([folder, instances] = [mkdtempSync(join(tmpdir(), "conduit-")), []]));
  afterEach(async () => {
    await Promise.all(instances.map((instance) => instance.stop("SIGKILL")));
    rmSync(folder, { recursive: true });
  });

  it("is refused to a second process, and survives SIGKILL along with the secret", async () => {
    const first = start();
    const { body } = await supertest(await first.url)
      .post("/users")
      .send({ user: account("ann") })
      .expect(201);

    const second = start();
    expect(await second.exit).to.equal(1);
    expect(second.stderr).to.include(`Another process is using the database in ${folder}`);

    await first.stop("SIGKILL");
    const third = start();
    await supertest(await third.url)
      .get("/user")
      .set("Authorization", `Token ${body.user.token}`)
      .expect(200);
    expect(await third.stop()).to.equal(0);
  });

  it("on a server needs a long secret from the environment", async () => {
    for (const [JWT_SECRET, message] of [
      ["", "Set JWT_SECRET"],
      ["short", "at least 32 characters"],
    ]) {
      const instance = start({ DATABASE_URL: "postgres://127.0.0.1/unused", JWT_SECRET });
      expect(await instance.exit).to.equal(1);
      expect(instance.stderr).to.include(message);
    }
  });

  it("gets each migration once, in order, and all of them or none", async () => {
    const pglite = new PGlite();
    const add = (name, text) => writeFileSync(join(folder, name), text);
    const steps = async () => (await pglite.query("select step from log")).rows.map(({ step }) => step);
    add("001-a.sql", "create table log (step integer); insert into log values (1)");
    await migrate(embedded(pglite), folder);

    add("002-b.sql", "insert into log values (2)");
    add("010-c.sql", "nonsense");
    expect(await migrate(embedded(pglite), folder).catch(({ message }) => message)).to.include("syntax error");
    expect(await steps()).to.eql([1]);

    add("010-c.sql", "insert into log values (10)");
    await migrate(embedded(pglite), folder);
    expect(await steps()).to.eql([1, 2, 10]);
    await pglite.close();
  });

  // Databases out there were made with these. A change needs a new migration, and a new PGlite a dump and restore.
  it("keeps its released formats", async () => {
    const digest = (name) =>
      createHash("sha256")
        .update(readFileSync(join(__dirname, "../migrations", name)))
        .digest("hex")
        .slice(0, 12);
    expect(["001-users.sql", "002-articles.sql"].map(digest)).to.eql(["a0b5e3dbafa7", "d6557dee4332"]);
    expect(
      await verifyPassword("sesame", "TEtryDlyYc-MBmBUgGxPlQ:Si_ZMbHDNy5KqJIHk6MYfZcQCNgmWmnBSdLfYwGHRxg:32768:8:3"),
    ).to.equal(true);

    const pglite = new PGlite();
    expect((await pglite.query("show server_version")).rows[0].server_version).to.match(/^19\./);
    await pglite.close();
  });
});

import { expect } from "chai";
import { execFile } from "node:child_process";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";
import { startInstance } from "../instance";
import { freePorts, nginx, postgres, retry } from "./services";

const CLIENTS = 8;
const MOST_REQUESTS_EACH = 5000;
const TAGS = ["a", "b", "c"];
const ANN = { username: "ann", email: "ann@example.com", password: "sesame" };
const POOL_SIZE = 10;
const READS = ["/health", "/user", "/articles?limit=5"];

describe("two instances behind nginx, under a load of reads and writes", () => {
  const instances = [];
  let folder, database, stopNginx, api, ports, token;

  async function start(index, settings = "") {
    const DATABASE_URL = `${database.urlOf("postgres")}?application_name=${index}${settings}`;
    const env = { PORT: ports[index], DATABASE_URL, JWT_SECRET: "s".repeat(32) };
    instances[index] = startInstance(env);
    expect(await instances[index].url, instances[index].stderr).to.be.a("string");
  }

  /** Through nginx, unless `url` is that of one instance. */
  async function call(path, body, { method = body ? "POST" : "GET", url = api } = {}) {
    const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Token ${token}` }) };
    const started = performance.now();
    const response = await fetch(url + path, { method, headers, body: JSON.stringify(body) });
    const text = await response.text();
    return {
      status: response.status,
      body: response.ok && text ? JSON.parse(text) : text,
      ms: performance.now() - started,
    };
  }

  /** Keeps the clients busy while `disturb` runs, and resolves to all the replies. */
  async function underLoad(disturb) {
    const replies = [];
    let isOver = false;
    const client = async () => {
      for (let count = 0; count < MOST_REQUESTS_EACH && !isOver; count++) {
        const article = { title: "Tides", description: "", body: "The moon pulls.", tagList: TAGS };
        replies.push(await (count % 2 ? call("/articles?limit=5") : call("/articles", { article })));
        await sleep(5);
      }
    };
    const clients = Promise.all(Array.from({ length: CLIENTS }, client));
    const disturbance = sleep(1000)
      .then(() => disturb(replies))
      .then(() => sleep(1000));
    await Promise.all([clients, disturbance.finally(() => (isOver = true))]);
    console.log(
      "     ",
      Object.entries(countByStatus(replies))
        .map(([status, count]) => `${count} × ${status}`)
        .join(", "),
    );
    return replies;
  }

  function countByStatus(replies) {
    return replies.reduce((counts, { status }) => ({ ...counts, [status]: (counts[status] ?? 0) + 1 }), {});
  }

  function slowest(replies) {
    return Math.round(Math.max(...replies.map(({ ms }) => ms)));
  }

  async function expectWritesWhole(replies) {
    const stored = await database.query(
      "select slug, (select count(*)::int from tags where article_id = id) as tags from articles",
    );
    const slugs = new Set(stored.map(({ slug }) => slug));
    const acknowledged = replies.filter(({ status }) => status === 201).map(({ body }) => body.article.slug);
    expect(acknowledged).to.have.length.above(20);
    expect(acknowledged.filter((slug) => !slugs.has(slug))).to.eql([]);
    expect(stored.filter(({ tags }) => tags !== TAGS.length)).to.eql([]);
  }

  /** Runs `action` while another client's transaction holds the locks that `statement` takes. */
  async function whileLocked(statement, action) {
    const holder = await database.connect();
    try {
      await holder.query(`begin; ${statement}`);
      return await action();
    } finally {
      await holder.end();
    }
  }

  /** The instance of each connection that waits for a lock. */
  async function blocked() {
    const waiting = await database.query(
      "select application_name from pg_stat_activity where wait_event_type = 'Lock'",
    );
    return waiting.map(({ application_name }) => application_name);
  }

  function untilBlocked() {
    return retry(async () => {
      const waiting = await blocked();
      expect(waiting).not.to.eql([]);
      return waiting[0];
    });
  }

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "conduit-"));
    chmodSync(folder, 0o755);
    const [databasePort, nginxPort, ...others] = await freePorts(4);
    [ports, api] = [others, `http://127.0.0.1:${nginxPort}/api`];
    database = postgres(join(folder, "postgres"), databasePort);
    await database.start();
    // Together, on an empty database, so that both try to migrate it.
    await Promise.all([start(0), start(1)]);
    stopNginx = nginx(join(folder, "nginx"), nginxPort, ports);
    await retry(async () => expect((await call("/health")).status).to.equal(204));
    ({ token } = (await call("/users", { user: ANN })).body.user);
  });

  after(async () => {
    await Promise.all([stopNginx?.(), ...instances.map((instance) => instance.stop("SIGKILL"))]);
    await database?.stop?.();
    rmSync(folder, { recursive: true });
  });

  it("fail no request in a rolling restart", async () => {
    const replies = await underLoad(async () => {
      for (const index of [0, 1]) {
        expect(await instances[index].stop()).to.equal(0);
        await start(index);
      }
    });
    expect(countByStatus(replies)).to.have.all.keys("200", "201");
    await expectWritesWhole(replies);
  });

  it("keep every acknowledged write, and no half of one, when an instance is killed", async () => {
    // With the tags locked, each write stops between its two inserts, so the kill is sure to catch some there.
    let victim;
    const replies = await underLoad(() =>
      whileLocked("lock tags in exclusive mode", async () => {
        victim = await untilBlocked();
        await instances[victim].stop("SIGKILL");
      }),
    );
    await start(victim);
    expect(countByStatus(replies)).to.have.all.keys("200", "201", "502");
    await expectWritesWhole(replies);
  });

  it("answer 503 promptly while PostgreSQL restarts, and recover by themselves", async () => {
    let duringOutage;
    const replies = await underLoad(async (soFar) => {
      await database.stop();
      await sleep(300);
      const from = soFar.length;
      await sleep(1500);
      duringOutage = soFar.slice(from);
      await database.start();
    });
    expect(countByStatus(duringOutage)).to.have.all.keys("503");
    console.log(`      the slowest took ${slowest(duringOutage)} ms`);
    expect(countByStatus(replies)).to.have.all.keys("200", "201", "503");
    expect(countByStatus(replies.slice(-CLIENTS))).not.to.have.property("503");
    for (const instance of instances) expect((await fetch(`${await instance.url}/health`)).status).to.equal(204);
    await expectWritesWhole(replies);
  });

  it("sign in 50 users at once on one instance, while reads and health checks go on", async () => {
    const url = await instances[0].url;
    const signIns = [];
    const signIn = async () => signIns.push(await call("/users/login", { user: ANN }, { url }));
    const burst = Promise.all(Array.from({ length: 50 }, signIn));

    const reads = [];
    let mostSignInsDuringOneRead = 0;
    const read = async (path) => {
      const before = signIns.length;
      reads.push(await call(path, undefined, { url }));
      mostSignInsDuringOneRead = Math.max(mostSignInsDuringOneRead, signIns.length - before);
    };
    while (signIns.length < 50) {
      await Promise.race([burst, sleep(50)]);
      await Promise.all(READS.map(read));
    }

    expect(countByStatus(signIns)).to.eql({ 200: 50 });
    expect(countByStatus(reads)).to.have.all.keys("200", "204");
    // A read that queued behind the hashing would see most of them end, however fast the machine is.
    expect(mostSignInsDuringOneRead).to.be.below(25);
    console.log(`      the slowest sign-in took ${slowest(signIns)} ms, and the slowest read ${slowest(reads)} ms`);
  });

  it("give up writes that wait for a locked row, so that they keep neither the pool nor SIGTERM waiting", async () => {
    const url = await instances[0].url;
    const write = () => call("/user", { user: { bio: "Blocked" } }, { method: "PUT", url });
    const fillPool = () => Promise.all(Array.from({ length: POOL_SIZE }, write));

    await whileLocked("select from users for update", async () => {
      const refused = await fillPool();
      expect(countByStatus(refused)).to.eql({ 503: POOL_SIZE });
      expect(await blocked()).to.eql([]);
      for (const { body } of refused) expect(body).to.include("It is locked by another change");
      expect((await call("/health", undefined, { url })).status).to.equal(204);
      console.log(`      the slowest took ${slowest(refused)} ms`);

      const last = write();
      await untilBlocked();
      expect(await instances[0].stop()).to.equal(0);
      expect((await last).status).to.equal(503);
    });
    await start(0);
    expect((await call("/user")).body.user.bio).to.equal("");
  });

  it("stop a statement that runs on, rather than just its request", async () => {
    await database.query(`
      create function stall() returns trigger language plpgsql as 'begin perform pg_sleep(100); return new; end';
      create trigger stall before update on users for each row execute function stall()`);
    const sleeping = "select from pg_stat_activity where wait_event = 'PgSleep'";
    try {
      expect((await call("/user", { user: { bio: "Slow" } }, { method: "PUT" })).status).to.equal(503);
      await retry(async () => expect(await database.query(sleeping)).to.eql([]));
    } finally {
      await database.query("drop function stall cascade");
    }
  });

  it("wait for another instance's migration for longer than a request may wait", async () => {
    await instances[0].stop();
    let starting;
    await whileLocked("select pg_advisory_xact_lock(1)", async () => {
      starting = start(0, "&lock_timeout=500&statement_timeout=500");
      await Promise.race([starting, untilBlocked().then(() => sleep(1000))]);
    });
    await starting;
    await instances[0].stop();
    await start(0);
  });

  it("pass the API's own tests on this PostgreSQL server", async () => {
    await database.query("create database tests");
    const env = { ...process.env, TEST_DATABASE_URL: database.urlOf("tests") };
    const { stdout } = await promisify(execFile)("npx", ["mocha", "--ignore", "**/storage.spec.ts"], { env }).catch(
      (error) => error,
    );
    expect(stdout)
      .to.match(/\d\d passing/)
      .and.not.to.include("failing");
  });
});

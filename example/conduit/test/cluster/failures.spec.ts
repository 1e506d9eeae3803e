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

describe("two instances behind nginx, under a load of reads and writes", () => {
  const instances = [];
  let folder, database, stopNginx, api, ports, token;

  async function start(index) {
    const DATABASE_URL = `${database.urlOf("postgres")}?application_name=${index}`;
    const env = { PORT: ports[index], DATABASE_URL, JWT_SECRET: "s".repeat(32) };
    instances[index] = startInstance(env);
    expect(await instances[index].url, instances[index].stderr).to.be.a("string");
  }

  async function call(path, body) {
    const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Token ${token}` }) };
    const started = performance.now();
    const response = await fetch(api + path, { method: body ? "POST" : "GET", headers, body: JSON.stringify(body) });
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
    ({ token } = (
      await call("/users", { user: { username: "ann", email: "ann@example.com", password: "sesame" } })
    ).body.user);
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
    const replies = await underLoad(async () => {
      const holder = await database.connect();
      try {
        await holder.query("begin; lock tags in exclusive mode");
        // Only once the lock is held: until then, the holder is itself among those who wait.
        const stuck = "select application_name from pg_stat_activity where wait_event = 'relation'";
        victim = await retry(async () => (await database.query(stuck))[0].application_name);
        await instances[victim].stop("SIGKILL");
      } finally {
        await holder.end();
      }
    });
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
    console.log(`      the slowest took ${Math.round(Math.max(...duringOutage.map(({ ms }) => ms)))} ms`);
    expect(countByStatus(replies)).to.have.all.keys("200", "201", "503");
    expect(countByStatus(replies.slice(-CLIENTS))).not.to.have.property("503");
    for (const instance of instances) expect((await fetch(`${await instance.url}/health`)).status).to.equal(204);
    await expectWritesWhole(replies);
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

import { expect } from "chai";
import { chmodSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startInstance } from "../instance";
import { freePorts, haproxy, nginx, postgres, retry } from "./services";

const ANN = { username: "ann", email: "ann@example.com", password: "sesame" };

/**
 * PostgreSQL, two instances, and both proxies in front of them, for the tests of one `describe`. Ann is signed in.
 * The instances have `firstEnv` until they are restarted.
 */
export function deployment(firstEnv) {
  const instances = [];
  let folder, ports, stopNginx;

  const cluster = {
    instances,
    async start(index, env) {
      // A test may hold a lock for as long as the machine needs.
      const DATABASE_URL = `${cluster.database.urlOf("postgres")}?lock_timeout=10000`;
      instances[index] = startInstance({ PORT: ports[index], DATABASE_URL, JWT_SECRET: "s".repeat(32), ...env });
      expect(await instances[index].url, instances[index].stderr).to.be.a("string");
    },
    async restart(index) {
      expect(await instances[index].stop()).to.equal(0);
      await cluster.start(index);
    },
    async post(url, body) {
      const headers = { "Content-Type": "application/json", Authorization: `Token ${cluster.token}` };
      const response = await fetch(url, { method: "POST", headers, body: JSON.stringify(body) }).catch(() => {});
      if (!response) return { status: "no answer" };
      return { status: response.status, body: await (response.ok ? response.json() : response.text()) };
    },
    /** Resolves to the path of a new article's comments. */
    async publish() {
      const article = { title: "Tides", description: "", body: "The moon pulls." };
      const { body } = await cluster.post(`${await instances[0].url}/articles`, { article });
      return `/articles/${body.article.slug}/comments`;
    },
  };

  before(async () => {
    folder = mkdtempSync(join(tmpdir(), "conduit-"));
    chmodSync(folder, 0o755);
    const [databasePort, nginxPort, haproxyPort, ...others] = await freePorts(5);
    ports = others;
    cluster.database = postgres(join(folder, "postgres"), databasePort);
    await cluster.database.start();
    await Promise.all([cluster.start(0, firstEnv), cluster.start(1, firstEnv)]);
    stopNginx = nginx(join(folder, "nginx"), nginxPort, ports);
    cluster.haproxy = haproxy(join(folder, "haproxy"), haproxyPort, ports);
    [cluster.viaNginx, cluster.viaHaproxy] = [nginxPort, haproxyPort].map((port) => `http://127.0.0.1:${port}/api`);
    for (const api of [cluster.viaNginx, cluster.viaHaproxy]) {
      await retry(async () => expect((await fetch(`${api}/health`)).status).to.equal(204));
    }
    cluster.token = (await cluster.post(`${cluster.viaNginx}/users`, { user: ANN })).body.user.token;
  });

  after(async () => {
    await Promise.all([stopNginx?.(), cluster.haproxy?.stop(), ...instances.map((one) => one.stop("SIGKILL"))]);
    await cluster.database?.stop?.();
    rmSync(folder, { recursive: true });
  });

  return cluster;
}

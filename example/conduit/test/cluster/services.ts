// PostgreSQL, nginx and HAProxy, each in a folder of its own and on a free loopback port.
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chownSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { delimiter, join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import pg from "pg";

/** Debian keeps these off a user's PATH. */
function find(program) {
  const versions = existsSync("/usr/lib/postgresql") ? readdirSync("/usr/lib/postgresql") : [];
  const folders = [
    ...process.env.PATH.split(delimiter),
    "/usr/sbin",
    ...versions.map((name) => `/usr/lib/postgresql/${name}/bin`),
  ];
  const path = folders.map((folder) => join(folder, program)).find(existsSync);
  if (!path) throw new Error(`${program} is missing. On Debian: apt-get install postgresql nginx haproxy`);
  return path;
}

export async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, "127.0.0.1"));
  await Promise.all(servers.map((server) => once(server, "listening")));
  const ports = servers.map((server) => server.address().port);
  await Promise.all(servers.map((server) => once(server.close(), "close")));
  return ports;
}

export async function retry(attempt) {
  for (let tries = 1; ; tries++) {
    try {
      return await attempt();
    } catch (error) {
      if (tries === 300) throw error;
      await sleep(100);
    }
  }
}

function service(program, args, options, stopSignal) {
  const child = spawn(find(program), args, { stdio: "ignore", ...options });
  const exit = once(child, "exit");
  return () => (child.kill(stopSignal), exit);
}

export function postgres(folder, port) {
  // PostgreSQL refuses to run as root.
  const id = (flag) => Number(execFileSync("id", [flag, "postgres"]));
  const user = process.getuid() === 0 ? { uid: id("-u"), gid: id("-g") } : {};
  const options = { ...user, cwd: folder };
  mkdirSync(folder);
  if (user.uid) chownSync(folder, user.uid, user.gid);
  execFileSync(
    find("initdb"),
    ["--username=conduit", "--auth=trust", "--encoding=UTF8", "--no-locale", folder],
    options,
  );

  const database = {
    urlOf: (name) => `postgres://conduit@127.0.0.1:${port}/${name}`,
    async connect() {
      const client = new pg.Client(database.urlOf("postgres"));
      await client.connect();
      return client;
    },
    async query(text) {
      const client = await database.connect();
      return (await client.query(text).finally(() => client.end())).rows;
    },
    async start() {
      database.stop = service(
        "postgres",
        ["-D", folder, "-h", "127.0.0.1", "-p", String(port), "-k", ""],
        options,
        "SIGINT",
      );
      await retry(() => database.query("select 1"));
    },
  };
  return database;
}

/** A shipped configuration, with only its ports changed. */
function shipped(name, port, [first, second]) {
  const ports = { 8080: `127.0.0.1:${port}`, 3001: first, 3002: second };
  return readFileSync(join(__dirname, "../..", name), "utf8").replace(
    /(?<=(?:listen|bind) ):?(8080)|(?<=:)(300[12])/g,
    (_, front, back) => ports[front ?? back],
  );
}

/** Returns a function that stops it. */
export function nginx(folder, port, instancePorts) {
  const site = shipped("nginx.conf", port, instancePorts);
  const temporary = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${kind};`);
  mkdirSync(folder);
  writeFileSync(
    join(folder, "nginx.conf"),
    `daemon off; pid pid; events {} http { access_log off; ${temporary.join(" ")}\n${site} }`,
  );
  return service("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "error.log"], {}, "SIGTERM");
}

export function haproxy(folder, port, instancePorts) {
  const statistics = join(folder, "statistics");
  mkdirSync(folder);
  writeFileSync(
    join(folder, "haproxy.cfg"),
    `global\n  maxconn 200\n  stats socket ${statistics}\n${shipped("haproxy.cfg", port, instancePorts)}`,
  );
  return {
    stop: service("haproxy", ["-f", join(folder, "haproxy.cfg")], {}, "SIGTERM"),
    /** What HAProxy says of each instance, by the column names of its "show stat". */
    async instances() {
      const table = await text(connect(statistics).end("show stat -1 4 -1\n"));
      const [names, ...rows] = table
        .trim()
        .split("\n")
        .map((line) => line.split(","));
      return rows.map((row) => Object.fromEntries(names.map((name, index) => [name, row[index]])));
    },
  };
}

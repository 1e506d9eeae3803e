import { PGlite } from "@electric-sql/pglite";
import { Server } from "fuse-http";
import supertest from "supertest";
import { logger, options } from "../dist/app";
import { embedded } from "../dist/database/embedded";
import { migrate } from "../dist/database/migrate";
import { remote } from "../dist/database/remote";

/** Filled in before the first test. */
export const app = { queries: 0, connections: 0 };

// With TEST_DATABASE_URL the same tests run on that PostgreSQL server, whose tables they empty.
before(async () => {
  logger.level = "silent";
  const url = process.env.TEST_DATABASE_URL;
  app.pool = url ? remote(url) : embedded(new PGlite());
  await migrate(app.pool);
  const provide = { pool: counting(app.pool), config: { secret: "a secret for the tests and nothing else" } };
  app.server = new Server({ ...options, provide, port: 0, host: "127.0.0.1" });
  await app.server.listen();
});

after(async () => {
  await app.server.close();
  await app.pool.close();
});

export async function exec(text) {
  const connection = await app.pool.connect();
  return connection.query(text, []).finally(() => connection.release());
}

export function emptyTables() {
  return exec("truncate users cascade");
}

function counting(pool) {
  return {
    async connect() {
      const connection = await pool.connect();
      app.connections++;
      return {
        ...connection,
        query: (...args) => (app.queries++, connection.query(...args)),
        release: () => (app.connections--, connection.release()),
      };
    },
  };
}

/** A client of the API, signed in if it has a token. */
export function client(token) {
  const agent = supertest.agent(`${app.server.url}/api`);
  return token ? agent.set("Authorization", `Token ${token}`) : agent;
}

export function account(username) {
  return { username, email: `${username}@example.com`, password: `password of ${username}` };
}

export async function signUp(username) {
  const { body } = await client()
    .post("/users")
    .send({ user: account(username) })
    .expect(201);
  return client(body.user.token);
}

export async function publish(author, fields = {}) {
  const article = { title: "Tides", description: "Twice a day", body: "The moon pulls.", ...fields };
  return (await author.post("/articles").send({ article }).expect(201)).body.article;
}

export const errors = (...body) => ({ errors: { body } });

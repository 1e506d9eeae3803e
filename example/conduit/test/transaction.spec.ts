import { expect } from "chai";
import { Route, Server } from "fuse-http";
import supertest from "supertest";
import { options } from "../dist/app";
import { sql } from "../dist/database/sql";
import { app, emptyTables, exec } from "./support";

const INSERT = sql`insert into users (username, email, password_hash) values ('ann', 'ann@example.com', '')`;
const NAMES = sql`select username from users`;

/** Sends one POST to a server whose only handler is `work`, with Conduit's own `db`. */
async function post(work, pool = app.pool) {
  class Work {
    post(db) {
      return work(db);
    }
  }
  Route("/work")(Work);
  const provide = { pool, config: { secret: "a secret for the tests and nothing else" } };
  const server = new Server({ ...options, routes: [Work], provide });
  await server.ready();
  return supertest(server.app)
    .post("/api/work")
    .then((response) => response)
    .finally(() => server.close());
}

describe("a request's transaction", () => {
  beforeEach(emptyTables);

  it("shows the request its own writes, and commits them", async () => {
    const { body } = await post(async (db) => [await db.read(NAMES), await db.query(INSERT), await db.read(NAMES)]);
    expect(body).to.eql([[], [], [{ username: "ann" }]]);
    expect((await exec("select username from users")).rows).to.eql([{ username: "ann" }]);
  });

  it("is no success if a statement has failed, even though the handler caught the error", async () => {
    const { status } = await post(async (db) => {
      await db.query(INSERT);
      await db.query(INSERT).catch(() => {});
    });
    expect(status).to.equal(500);
    expect((await exec("select username from users")).rows).to.eql([]);
  });

  it("is no success if it could not begin, even though the handler caught the error", async () => {
    const pool = { connect: () => Promise.reject(new Error("No connection")) };
    expect((await post((db) => db.query(INSERT).catch(() => {}), pool)).status).to.equal(500);
  });
});

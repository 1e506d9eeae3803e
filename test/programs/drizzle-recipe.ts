// The manual's transaction for Drizzle, run from the page's own text, with routes to try it.
// With DATABASE_URL, its `db` is Drizzle on pg in place of PGlite.
import { drizzle } from "drizzle-orm/node-postgres";
import { ErrorConflict, Interceptor, reply, Returns, Route, Server } from "fuse-http";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { compileFunction } from "node:vm";
import { transpile } from "typescript";
import { z } from "zod";

const page = readFileSync(join(__dirname, "../../docs/transactions.md"), "utf8");
const [, recipe] = /^## With Drizzle$.*?^```ts\n(.*?)^Server.start\(\);/ms.exec(page);
const code = transpile(recipe, { target: "ES2022", module: "commonjs" });
const Transactional = compileFunction(`${code}\nreturn Transactional;`, ["require", "exports"])(require, {});

const book = (tx, name) => tx.execute(`insert into seats values ('${name}')`);

const Fallback = Interceptor(
  class Fallback {
    around(proceed) {
      return proceed().catch(() => "fallback");
    }
  },
);

/** What a handler may do after its first write. */
const ENDINGS = {
  returns: () => ({ count: 1 }),
  throws: () => Promise.reject(new ErrorConflict()),
  "returns-error": () => new ErrorConflict(),
  catches: (tx) => book(tx, "first").then(ENDINGS.returns, ENDINGS.returns),
  savepoint: (tx) => tx.transaction((nested) => book(nested, "first")).then(ENDINGS.returns, ENDINGS.returns),
  async "fails-at-commit"(tx) {
    await tx.execute("create table late (n int unique deferrable initially deferred)");
    await tx.execute("insert into late values (1), (1)");
    return ENDINGS.returns();
  },
  misfits: () => ({ count: "one" }),
  "replies-409": () => reply("taken", { status: 409 }),
  async *streams(tx) {
    await book(tx, "second");
    yield "booked";
  },
};

@Route("/then/:ending")
class Endings {
  @Transactional()
  @Returns(200, z.object({ count: z.int() }))
  async post({ work, ending }) {
    await book(work.tx, "first");
    return ENDINGS[ending](work.tx);
  }
}

@Route("/slow", { timeout: 200 })
class Slow {
  @Transactional()
  async post(work, signal) {
    await book(work.tx, "first");
    if (!signal.aborted) await once(signal, "abort");
  }
}

@Route("/fallback")
class Fallbacks {
  @Fallback()
  @Transactional()
  async post(work) {
    await book(work.tx, "first");
    throw new ErrorConflict();
  }

  @Transactional()
  @Fallback()
  put(work) {
    return this.post(work);
  }
}

/** Empties the table, and answers with what it held. The lock waits for any transaction that has written to it. */
@Route("/seats")
class Seats {
  delete(db) {
    return db.transaction(async (tx) => {
      await tx.execute("lock table seats");
      return (await tx.execute("delete from seats returning name")).rows.map(({ name }) => name);
    });
  }
}

const { DATABASE_URL } = process.env;
const provide = DATABASE_URL ? { db: drizzle(DATABASE_URL) } : {};
Server.start({ port: 0, host: "127.0.0.1", provide }).then((server) => console.log(server.url));

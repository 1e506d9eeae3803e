import { Injector, type Injections } from "fuse-http";
import { autocommit, queryOn, type Connection, type Driver } from "./driver";
import type { Db, Sql } from "./sql";

/** It is a name of its own so that a run, which has no request, can provide it. */
@Injector("isReadOnly")
class ReadOnlyMethod {
  inject({ req }: Injections): boolean {
    return req.method === "GET" || req.method === "HEAD";
  }
}

/**
 * A request's only way to the database: a transaction, unless the request merely reads. With no second way, a
 * request can never hold one connection while it waits for another, which is how pools deadlock.
 */
@Injector("db")
class Transaction implements Db {
  #connection: Promise<Connection> | undefined;
  #hasEnded = false;

  constructor(private readonly pool: Driver) {}

  inject(isReadOnly: boolean): Db {
    return isReadOnly ? autocommit(this.pool) : this;
  }

  /** The first query begins the transaction, so that work before it holds no connection. */
  async query<Row>(statement: Sql): Promise<Row[]> {
    if (this.#hasEnded) throw new Error("The request's transaction has ended");
    return queryOn(await (this.#connection ??= this.#begin()), statement);
  }

  /** Once the transaction has begun it is used, so that a request sees its own writes. */
  read<Row>(statement: Sql): Promise<Row[]> {
    return this.#connection ? this.query(statement) : autocommit(this.pool).read(statement);
  }

  async onSuccess(): Promise<void> {
    this.#hasEnded = true;
    const connection = await this.#connection;
    if (!connection) return;
    // After a failed statement, even one whose error was caught, PostgreSQL takes a commit for a rollback.
    const { command } = await connection.query("commit", []).finally(() => connection.release());
    if (command !== "COMMIT") throw new Error("The transaction was rolled back, as one of its statements had failed");
  }

  async onClose(): Promise<void> {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    // If it could not begin, the query that tried has already reported that.
    const connection = await this.#connection?.catch(() => undefined);
    await connection?.exec("rollback").finally(() => connection.release());
  }

  async #begin(): Promise<Connection> {
    const connection = await this.pool.connect();
    try {
      await connection.exec("begin");
      return connection;
    } catch (error) {
      connection.release();
      throw error;
    }
  }
}

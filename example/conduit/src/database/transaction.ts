import { Injector, type Injections } from "fuse-http";
import { autocommit, queryOn, type Connection, type Driver } from "./driver";
import type { Db, Sql } from "./sql";

/**
 * A request's only way to the database: a transaction, unless the request merely reads. With no second way, a
 * request can never hold one connection while it waits for another, which is how pools deadlock.
 */
@Injector("db")
class Transaction implements Db {
  #connection: Promise<Connection> | undefined;
  #hasEnded = false;

  constructor(private readonly pool: Driver) {}

  inject({ req }: Injections): Db {
    return req.method === "GET" || req.method === "HEAD" ? autocommit(this.pool) : this;
  }

  /** The first query begins the transaction, so that work before it holds no connection. */
  async query<Row>(statement: Sql): Promise<Row[]> {
    if (this.#hasEnded) throw new Error("The request's transaction has ended");
    return queryOn(await (this.#connection ??= this.#begin()), statement);
  }

  onSuccess(): Promise<void> {
    return this.#end("commit");
  }

  onClose(): Promise<void> {
    return this.#end("rollback");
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

  async #end(command: "commit" | "rollback"): Promise<void> {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    // If it could not begin, the query that tried has already failed the request.
    const connection = await this.#connection?.catch(() => undefined);
    await connection?.exec(command).finally(() => connection.release());
  }
}

import type { Db, Sql } from "./sql";

export interface Result {
  rows: unknown[];
  /** What PostgreSQL says that it has done, such as "INSERT". */
  command?: string;
}

export interface Connection {
  query(text: string, values: unknown[]): Promise<Result>;
  /** Runs statements that have no parameters. */
  exec(text: string): Promise<unknown>;
  release(): void;
}

/** What the embedded database and a server have in common. */
export interface Driver {
  /** Waits for a connection that nobody else is using. */
  connect(): Promise<Connection>;
  /**
   * Calls `hear` for each NOTIFY on the channel, until `close`. It takes no connection from those who query. A call
   * without a payload means that some may have been missed.
   */
  listen(channel: string, hear: (payload?: string) => void): Promise<void>;
  close(): Promise<void>;
}

/** Runs each statement by itself, on whichever connection is free. */
export function autocommit(driver: Driver): Db {
  async function query<Row>(statement: Sql): Promise<Row[]> {
    const connection = await driver.connect();
    return queryOn<Row>(connection, statement).finally(() => connection.release());
  }
  return { query, read: query };
}

export async function queryOn<Row>(connection: Connection, statement: Sql): Promise<Row[]> {
  const values: unknown[] = [];
  return (await connection.query(statement.render(values), values)).rows as Row[];
}

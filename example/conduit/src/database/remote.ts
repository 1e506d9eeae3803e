import { HttpError } from "fuse-http";
import { DatabaseError, Pool } from "pg";
import type { Driver, Result } from "./driver";
import { keepListening } from "./listener";

/** SQLSTATE's classes for a lost connection, a lack of resources, and a server or statement that was stopped. */
const OUTAGE = /^(08|53|57)/;

/**
 * In milliseconds. A request's timeout cannot stop its statement, which would keep its connection and hold up shutdown.
 * A lock is given up before the wait for a connection is, so those who queue behind blocked writes are still served.
 */
const LIMITS = { lock_timeout: 2000, connectionTimeoutMillis: 3000, statement_timeout: 10_000 };

/** A PostgreSQL server. Connections are made as they are needed, so they come back by themselves after an outage. */
export function remote(connectionString: string): Driver {
  const settings = { connectionString, keepAlive: true, ...LIMITS };
  const pool = new Pool(settings);
  const closer = new AbortController();
  const listeners: Promise<void>[] = [];
  // An unheard "error" would end the process. The pool drops the connection, and a query on it rejects.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));

  return {
    async connect() {
      const client = await pool.connect().catch(throwUnavailable);
      let isBroken = false;
      const query = (text: string, values?: unknown[]): Promise<Result> =>
        client.query(text, values).catch((error: Error) => {
          if (error instanceof DatabaseError && !OUTAGE.test(error.code ?? "")) throw error;
          isBroken = true;
          return throwUnavailable(error);
        });
      return { query, exec: query, release: () => client.release(isBroken) };
    },
    async listen(channel, hear) {
      listeners.push(keepListening(settings, channel, hear, closer.signal));
    },
    async close() {
      closer.abort();
      await Promise.all([pool.end(), ...listeners]);
    },
  };
}

function throwUnavailable(cause: Error): never {
  throw Object.assign(new HttpError(503, "The database is not available"), { cause });
}

import { HttpError } from "fuse-http";
import { DatabaseError, Pool } from "pg";
import type { Driver } from "./driver";

/** SQLSTATE's classes for a lost connection, a lack of resources, and a server that is stopping or starting. */
const OUTAGE = /^(08|53|57)/;

/** A PostgreSQL server. Connections are made as they are needed, so they come back by themselves after an outage. */
export function remote(connectionString: string): Driver {
  const pool = new Pool({ connectionString, connectionTimeoutMillis: 3000, keepAlive: true });
  // An unheard "error" would end the process. The pool drops the connection, and a query on it rejects.
  pool.on("error", () => {}).on("connect", (client) => client.on("error", () => {}));

  return {
    async connect() {
      const client = await pool.connect().catch(throwUnavailable);
      let isBroken = false;
      const query = (text: string, values?: unknown[]): Promise<{ rows: unknown[] }> =>
        client.query(text, values).catch((error: Error) => {
          if (error instanceof DatabaseError && !OUTAGE.test(error.code ?? "")) throw error;
          isBroken = true;
          return throwUnavailable(error);
        });
      return { query, exec: query, release: () => client.release(isBroken) };
    },
    close: () => pool.end(),
  };
}

function throwUnavailable(cause: Error): never {
  throw Object.assign(new HttpError(503, "The database is not available"), { cause });
}

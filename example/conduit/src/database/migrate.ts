import { readdir, readFile } from "node:fs/promises";
import { join } from "node:path";
import { queryOn, type Driver } from "./driver";
import { sql } from "./sql";

const MIGRATIONS = join(__dirname, "../../migrations");

/** Applies the numbered files that are new to this database: all of them, or none. */
export async function migrate(driver: Driver, folder = MIGRATIONS): Promise<void> {
  const files = (await readdir(folder)).filter((name) => /^\d{3}-.+\.sql$/.test(name)).sort();
  const connection = await driver.connect();
  try {
    // A migration may take far longer than a request is allowed to.
    await connection.exec("begin; set local lock_timeout = 0; set local statement_timeout = 0");
    // Instances that start together wait at the lock, and then find the work done.
    await connection.exec("select pg_advisory_xact_lock(1)");
    await connection.exec("create table if not exists migrations (number integer primary key)");
    for (const file of files) {
      const claim = sql`insert into migrations values (${parseInt(file)}) on conflict do nothing returning number`;
      const [isNew] = await queryOn(connection, claim);
      if (isNew) await connection.exec(await readFile(join(folder, file), "utf8"));
    }
    await connection.exec("commit");
  } catch (error) {
    await connection.exec("rollback");
    throw error;
  } finally {
    connection.release();
  }
}

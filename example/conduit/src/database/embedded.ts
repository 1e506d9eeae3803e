import { PGlite } from "@electric-sql/pglite";
import { closeSync, existsSync, mkdirSync, openSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { Driver } from "./driver";

// Kept at 1.5, as 1.6 crashes Node 20.
// eslint-disable-next-line @typescript-eslint/no-require-imports -- it ships no types
const { tryLock } = require("fs-native-extensions") as { tryLock(descriptor: number): boolean };

/** PostgreSQL inside this process, with its files in `folder`. */
export async function openFolder(folder: string): Promise<Driver> {
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  // PGlite would let a second process corrupt the files. The system frees this lock however the process ends.
  const lock = openSync(join(folder, "lock"), "a");
  try {
    if (!tryLock(lock)) {
      throw new Error(`Another process is using the database in ${folder}. Stop it, or set DATA_DIR or DATABASE_URL`);
    }
    const files = join(folder, "postgres");
    if (!existsSync(files)) await createFiles(files);
    const driver = embedded(await PGlite.create(files));
    return { ...driver, close: () => driver.close().finally(() => closeSync(lock)) };
  } catch (error) {
    closeSync(lock);
    throw error;
  }
}

/** Under another name first, so that an interrupted first start leaves nothing half-made. */
async function createFiles(files: string): Promise<void> {
  rmSync(`${files}.new`, { recursive: true, force: true });
  await (await PGlite.create(`${files}.new`)).close();
  renameSync(`${files}.new`, files);
}

/** PGlite has one connection, so callers queue for it. */
export function embedded(pglite: PGlite): Driver {
  let last = Promise.resolve();
  return {
    async connect() {
      const turn = last;
      let release!: () => void;
      last = new Promise((resolve) => (release = resolve));
      await turn;
      return { query: (text, values) => pglite.query(text, values), exec: (text) => pglite.exec(text), release };
    },
    async listen(channel, hear) {
      // In turn, as a LISTEN inside another caller's transaction would be rolled back with it.
      const { release } = await this.connect();
      await pglite.listen(channel, hear).finally(release);
    },
    close: () => pglite.close(),
  };
}

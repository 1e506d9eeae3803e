import { Injector } from "fuse-http";
import { join } from "node:path";

export interface Config {
  /** Without one, the database is embedded, in `dataDir`. */
  databaseUrl?: string;
  dataDir: string;
  secret?: string;
}

@Injector("config", { scope: "singleton" })
class Environment {
  inject(): Config {
    const { DATABASE_URL, DATA_DIR, JWT_SECRET } = process.env;
    if (DATABASE_URL && !JWT_SECRET) throw new Error("Set JWT_SECRET, to the same value on every instance");
    if (JWT_SECRET && JWT_SECRET.length < 32) throw new Error("JWT_SECRET must have at least 32 characters");
    return { databaseUrl: DATABASE_URL, dataDir: DATA_DIR || join(__dirname, "../.data"), secret: JWT_SECRET };
  }
}

import { ErrorUnauthorized, Injector } from "fuse-http";
import { jwtVerify, SignJWT } from "jose";
import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import type { Config } from "../config";

@Injector("tokens", { scope: "singleton" })
export class Tokens {
  readonly #key: Uint8Array;

  /** `pool` is asked for because opening it creates and locks the folder. */
  constructor(config: Config, _pool: unknown) {
    this.#key = Buffer.from(config.secret || secretKeptIn(config.dataDir));
  }

  inject(): this {
    return this;
  }

  sign(userId: number): Promise<string> {
    return new SignJWT({ sub: String(userId) })
      .setProtectedHeader({ alg: "HS256" })
      .setExpirationTime("7d")
      .sign(this.#key);
  }

  /** Resolves to the user's id. */
  async verify(token: string): Promise<number> {
    try {
      return Number((await jwtVerify(token, this.#key, { algorithms: ["HS256"] })).payload.sub);
    } catch {
      throw new ErrorUnauthorized("The token is invalid or has expired");
    }
  }
}

function secretKeptIn(folder: string): string {
  const file = join(folder, "secret");
  if (!existsSync(file)) writeFileSync(file, randomBytes(32).toString("hex"), { mode: 0o600, flush: true });
  return readFileSync(file, "utf8");
}

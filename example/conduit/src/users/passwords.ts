import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";
import pLimit from "p-limit";

/** scrypt's N, r and p. They are stored with each hash, so they can be raised later. */
const COST = [2 ** 15, 8, 3];

/**
 * Node hashes on a pool of threads that also checks tokens and looks up the database's address. One thread is left for
 * those, or they would wait behind a whole burst of sign-ins.
 */
const inTurn = pLimit(Math.max(1, (Number(process.env.UV_THREADPOOL_SIZE) || 4) - 1));

export async function hashPassword(password: string, signal?: AbortSignal): Promise<string> {
  const salt = randomBytes(16).toString("base64url");
  return [salt, (await derive(password, salt, COST, signal)).toString("base64url"), ...COST].join(":");
}

/** Takes as long without a stored hash as with one, so that the time does not tell who has an account. */
export async function verifyPassword(password: string, stored?: string, signal?: AbortSignal): Promise<boolean> {
  if (!stored) return hashPassword(password, signal).then(() => false);
  const [salt, key, ...cost] = stored.split(":");
  return timingSafeEqual(await derive(password, salt, cost.map(Number), signal), Buffer.from(key, "base64url"));
}

function derive(password: string, salt: string, [N, r, p]: number[], signal?: AbortSignal): Promise<Buffer> {
  return inTurn(() => {
    // The client may have left, or its time run out, while it waited.
    signal?.throwIfAborted();
    return new Promise<Buffer>((resolve, reject) => {
      const options = { N, r, p, maxmem: 256 * N * r };
      scrypt(password.normalize(), salt, 32, options, (error, key) => (error ? reject(error) : resolve(key)));
    });
  });
}

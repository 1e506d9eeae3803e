import { randomBytes, scrypt, timingSafeEqual } from "node:crypto";

/** scrypt's N, r and p. They are stored with each hash, so they can be raised later. */
const COST = [2 ** 15, 8, 3];

export async function hashPassword(password: string): Promise<string> {
  const salt = randomBytes(16).toString("base64url");
  return [salt, (await derive(password, salt, COST)).toString("base64url"), ...COST].join(":");
}

/** Takes as long without a stored hash as with one, so that the time does not tell who has an account. */
export async function verifyPassword(password: string, stored: string | undefined): Promise<boolean> {
  if (!stored) return hashPassword(password).then(() => false);
  const [salt, key, ...cost] = stored.split(":");
  return timingSafeEqual(await derive(password, salt, cost.map(Number)), Buffer.from(key, "base64url"));
}

function derive(password: string, salt: string, [N, r, p]: number[]): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const options = { N, r, p, maxmem: 256 * N * r };
    scrypt(password.normalize(), salt, 32, options, (error, key) => (error ? reject(error) : resolve(key)));
  });
}

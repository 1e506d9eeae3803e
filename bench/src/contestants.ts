import { existsSync } from "node:fs";
import { join, resolve } from "node:path";

export interface Contestant {
  readonly name: string;
  readonly server: string;
  readonly env?: Record<string, string>;
  /** In place of the scenario's. */
  readonly path?: string;
}

export const NODE = { name: "node:http", server: "node" };
export const FASTIFY = { name: "Fastify", server: "fastify" };
export const FUSE = { name: "FuseHTTP", server: "fuse" };
export const HONO = { name: "Hono", server: "hono" };
export const EXPRESS = { name: "Express", server: "express" };

/** In the order of their turns, which has FuseHTTP between the two that its targets name. */
export const PEERS = [
  NODE,
  FASTIFY,
  FUSE,
  EXPRESS,
  { name: "NestJS", server: "nest" },
  { name: "routing-controllers", server: "routing-controllers" },
];

export const BASELINE_NAME = "Baseline";

/** Those that `SERVERS` names, or all. */
export function chosen(contestants: readonly Contestant[]): Contestant[] {
  const wanted = process.env.SERVERS?.split(",");
  const field = contestants.filter(({ server }) => wanted?.includes(server) ?? true);
  if (field.length === 0)
    throw new Error(`SERVERS names none of: ${contestants.map(({ server }) => server).join(", ")}`);
  return withBaseline(field);
}

/** With `BASELINE`, that checkout of the package takes a turn after each of FuseHTTP's. */
export function withBaseline(contestants: readonly Contestant[]): Contestant[] {
  const folder = process.env.BASELINE;
  return contestants.flatMap((one) => (one.server === FUSE.server && folder ? [one, baseline(one, folder)] : one));
}

function baseline(original: Contestant, folder: string): Contestant {
  const checkout = resolve(__dirname, "../..", folder);
  if (!existsSync(join(checkout, "dist/index.js"))) {
    throw new Error(`BASELINE must be a built checkout of fuse-http. Run "npm ci" in ${checkout}`);
  }
  const name = original === FUSE ? BASELINE_NAME : `${BASELINE_NAME}: ${original.name}`;
  return { ...original, name, env: { ...original.env, CHECKOUT: checkout } };
}

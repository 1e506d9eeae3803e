// A virtual machine's speed can halve from one second to the next, so servers that are compared take very short turns.
import { closedLoop } from "./polling";
import { load, type Running } from "./processes";
import type { Call } from "./scenarios";

/** Long enough for a thousand requests, so that refilling the core's caches is a small part of it. */
const TURN_MS = 50;

/** Each puts every server under its call at once, and resolves to how many requests each has answered. */
export const CLIENTS = {
  wrk: (urls, calls, seconds, connections) =>
    Promise.all(urls.map(async (url, index) => (await load(url, [calls[index]], seconds, connections)).requests)),
  polling: closedLoop,
} satisfies Record<string, typeof closedLoop>;

export interface Traffic {
  readonly client: keyof typeof CLIENTS;
  /** To each server. */
  readonly connections: number;
}

/**
 * Puts each server under its load, and lets one run at a time while the others are stopped, for a second each in all.
 * Resolves to each one's requests for a second of its time on the core.
 */
export async function takeTurns(
  servers: readonly Running[],
  calls: readonly Call[],
  { client, connections }: Traffic,
): Promise<number[]> {
  const before = servers.map((server) => server.cpuSeconds());
  let turn = 0;
  for (const server of servers.slice(1)) server.pause();
  const timer = setInterval(() => {
    servers[turn].pause();
    turn = (turn + 1) % servers.length;
    servers[turn].resume();
  }, TURN_MS);
  try {
    const urls = servers.map(({ url }) => url);
    const counts = await CLIENTS[client](urls, calls, servers.length, connections);
    return counts.map((count, index) => count / (servers[index].cpuSeconds() - before[index]));
  } finally {
    clearInterval(timer);
    for (const server of servers) server.resume();
  }
}

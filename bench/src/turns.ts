// A virtual machine's speed can halve from one second to the next, so servers that are compared take very short turns.
import { load, type Running } from "./processes";
import type { Call } from "./scenarios";

/** Long enough for a thousand requests, so that refilling the core's caches is a small part of it. */
const TURN_MS = 50;

/**
 * Puts each server under its load, and lets one run at a time while the others are stopped, for a second each in all.
 * Resolves to each one's requests for a second of its time on the core.
 */
export async function takeTurns(
  servers: readonly Running[],
  calls: readonly Call[],
  connections: number,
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
    const loads = await Promise.all(
      servers.map(({ url }, index) => load(url, [calls[index]], servers.length, connections)),
    );
    return loads.map(({ requests }, index) => requests / (servers[index].cpuSeconds() - before[index]));
  } finally {
    clearInterval(timer);
    for (const server of servers) server.resume();
  }
}

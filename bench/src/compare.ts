// Launches the contestants, checks their answers, and measures them side by side. Only rates of one round are compared.
import { setTimeout as sleep } from "node:timers/promises";
import type { Contestant } from "./contestants";
import { launch, load, type Running } from "./processes";
import type { Call } from "./scenarios";
import { takeTurns } from "./turns";

/** A contestant, and what is asked of it. */
export interface Entry extends Contestant {
  readonly setup: string;
  /** Throws if a fresh server gives a wrong answer. */
  check(url: string): Promise<void>;
  readonly warmUp: readonly Call[];
  /** Each is measured by itself, and all in the same process. */
  readonly calls: readonly Call[];
}

export interface Schedule {
  /** Two launches of one program differ by a few percent for as long as they live, so one is not enough. */
  readonly launches: number;
  readonly warmUpSeconds: number;
  readonly roundsPerLaunch: number;
  /** To each server. The default is `CONNECTIONS`, or 64. */
  readonly connections?: number;
  /** Takes one more second for each server, in which it is never stopped. */
  readonly measuresLatency?: boolean;
}

export interface Result {
  readonly name: string;
  /** One for each round. */
  readonly rates: number[];
  /** One for each launch. */
  readonly p99s: number[];
  readonly peaks: number[];
}

/** Resolves to a row for each call, with a result for each entry. */
export async function compare(entries: readonly Entry[], schedule: Schedule): Promise<Result[][]> {
  const rows = entries[0].calls.map(() =>
    entries.map(({ name }): Result => ({ name, rates: [], p99s: [], peaks: [] })),
  );
  const { connections = Number(process.env.CONNECTIONS ?? 64) } = schedule;
  for (let count = 0; count < Number(process.env.LAUNCHES ?? schedule.launches); count++) {
    const servers: Running[] = [];
    try {
      for (const { name, server, setup, env, check, warmUp } of entries) {
        const running = await launch(server, setup, env);
        servers.push(running);
        await check(running.url).catch((cause) => {
          throw new Error(`${name} gave a wrong answer`, { cause });
        });
        await load(running.url, warmUp, schedule.warmUpSeconds, connections);
      }
      for (let round = 0; round < schedule.roundsPerLaunch; round++) {
        for (const [row, results] of rows.entries()) {
          const calls = entries.map((entry) => entry.calls[row]);
          for (const [index, rate] of (await takeTurns(servers, calls, connections)).entries())
            results[index].rates.push(rate);
        }
      }
      // Each server still has the last round's connections to close.
      if (schedule.measuresLatency) await sleep(500);
      for (const [index, { url }] of schedule.measuresLatency ? servers.entries() : []) {
        rows[0][index].p99s.push((await load(url, [entries[index].calls[0]], 1, connections)).p99Ms);
      }
      for (const results of rows) results.forEach(({ peaks }, turn) => peaks.push(servers[turn].memory("peak")));
    } finally {
      for (const running of servers) await running[Symbol.asyncDispose]();
    }
  }
  return rows;
}

// Launches the contestants, checks their answers, and measures them side by side. Only rates of one round are compared.
import { setTimeout as sleep } from "node:timers/promises";
import type { Contestant } from "./contestants";
import { openLoop } from "./polling";
import { launch, load, type Running } from "./processes";
import type { Call } from "./scenarios";
import { numberFrom } from "./settings";
import { takeTurns, type Traffic } from "./turns";

/** Enough that an open loop seldom has to open another. */
const OPEN_CONNECTIONS = 256;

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
  /** Each kind has rows of its own. The default is wrk with `connections`. */
  readonly traffic?: readonly Traffic[];
  /** For how long each server is under an open loop in each round, for each call. */
  readonly openSeconds?: number;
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
  /** One for each round, with the milliseconds of every request. Only the rows of the first traffic have them. */
  readonly openLoops: { perSecond: number; times: number[] }[];
}

/** Resolves to a row for each kind of traffic and each call, with a result for each entry. */
export async function compare(entries: readonly Entry[], schedule: Schedule): Promise<Result[][]> {
  const { connections = numberFrom("CONNECTIONS", 64), traffic = [{ client: "wrk", connections }] } = schedule;
  const calls = entries[0].calls.map((_, row) => entries.map((entry) => entry.calls[row]));
  const trials = traffic.flatMap((kind) => calls.map((each) => ({ kind, each })));
  const rows = trials.map(() =>
    entries.map(({ name }): Result => ({ name, rates: [], p99s: [], peaks: [], openLoops: [] })),
  );
  for (let count = 0; count < numberFrom("LAUNCHES", schedule.launches); count++) {
    const servers: Running[] = [];
    try {
      for (const { name, server, setup, env, check, warmUp } of entries) {
        const running = await launch(server, setup, env);
        servers.push(running);
        await check(running.url).catch((cause) => {
          throw new Error(`${name} gave a wrong answer`, { cause });
        });
        await load(running.url, warmUp, numberFrom("WARM_UP", schedule.warmUpSeconds), connections);
      }
      for (let round = 0; round < numberFrom("ROUNDS", schedule.roundsPerLaunch); round++) {
        for (const [row, { kind, each }] of trials.entries()) {
          for (const [index, rate] of (await takeTurns(servers, each, kind)).entries())
            rows[row][index].rates.push(rate);
        }
        for (const [row, each] of schedule.openSeconds ? calls.entries() : [])
          await runOpenLoops(servers, each, rows[row], schedule.openSeconds!);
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

/** One server after the other, each at half the rate that the first has reached. */
async function runOpenLoops(
  servers: readonly Running[],
  calls: readonly Call[],
  results: readonly Result[],
  seconds: number,
): Promise<void> {
  const perSecond = results[0].rates.at(-1)! / 2;
  for (const [index, { url }] of servers.entries()) {
    const { name, openLoops } = results[index];
    const arrivals = await openLoop(url, calls[index], [{ perSecond, seconds }], OPEN_CONNECTIONS);
    // A server that cannot keep up leaves requests unanswered, which shows as an infinite time.
    const wrong = arrivals.find(({ status }) => status !== 0 && status !== (calls[index].status ?? 200));
    if (wrong) throw new Error(`${name} answered with ${wrong.status} under an open loop`);
    openLoops.push({ perSecond, times: arrivals.map(({ ms }) => ms) });
  }
}

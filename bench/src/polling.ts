// Load from this process, which polls and never sleeps. Unlike with wrk, a server never has to wake its reader.
import { execFileSync } from "node:child_process";
import { Connection } from "./connection";
import { requestText } from "./processes";
import type { Call } from "./scenarios";

/** So many requests a second, at random moments. */
export interface Phase {
  readonly perSecond: number;
  readonly seconds: number;
}

/** One request of an open loop. */
export interface Arrival {
  /** In milliseconds from the start. */
  readonly due: number;
  /** Counted from when it was due, so a late start is not hidden. It stays infinite without an answer. */
  ms: number;
  status: number;
}

/** How long connections get to open, and the last answers to come. */
const OPENING_MS = 200;
const CLOSING_MS = 1000;

/** Each connection sends its next request on an answer. Resolves to how many each server has answered. */
export async function closedLoop(
  urls: readonly string[],
  calls: readonly Call[],
  seconds: number,
  connections: number,
): Promise<number[]> {
  const counts = urls.map(() => 0);
  let wrong: string | undefined;
  const all = urls.flatMap((url, index) => {
    const request = Buffer.from(requestText(url, calls[index]));
    return Array.from({ length: connections }, () => {
      const connection = new Connection(url);
      const onAnswer = (status: number): void => {
        if (status !== (calls[index].status ?? 200)) return void (wrong = `${url} answered with ${status}`);
        counts[index]++;
        connection.send(request, onAnswer);
      };
      connection.send(request, onAnswer);
      return connection;
    });
  });
  await poll((now) => now < seconds * 1000);
  for (const { socket } of all) socket.destroy();
  if (wrong) throw new Error(wrong);
  return counts;
}

/**
 * Requests arrive whether or not earlier ones were answered. One that finds no connection free opens another. With
 * `connections` at 0, each has its own.
 */
export async function openLoop(
  url: string,
  call: Call,
  phases: readonly Phase[],
  connections: number,
): Promise<Arrival[]> {
  const headers = { ...call.headers, ...(connections === 0 && { Connection: "close" }) };
  const request = Buffer.from(requestText(url, { ...call, headers }));
  const arrivals = timesOf(phases).map((due): Arrival => ({ due, ms: Infinity, status: 0 }));
  const all = Array.from({ length: connections }, () => new Connection(url));
  const free = [...all];
  const take = (): Connection => {
    while (free[0]?.socket.destroyed) free.shift();
    return free.shift() ?? all[all.push(new Connection(url)) - 1];
  };
  let [sent, ended] = [0, 0];

  await poll((now) => now < OPENING_MS);
  await poll((now, start) => {
    while (arrivals[sent]?.due <= now) {
      const [arrival, connection] = [arrivals[sent++], take()];
      connection.send(request, (status) => {
        ended++;
        if (status === 0) return;
        arrival.status = status;
        arrival.ms = performance.now() - start - arrival.due;
        if (connections > 0) free.push(connection);
      });
    }
    return ended < arrivals.length && now < arrivals.at(-1)!.due + CLOSING_MS;
  });
  for (const { socket } of all) socket.destroy();
  return arrivals;
}

/** A Poisson process. */
function timesOf(phases: readonly Phase[]): number[] {
  const times: number[] = [];
  let end = 0;
  for (const { perSecond, seconds } of phases) {
    const gap = (): number => (-Math.log(1 - Math.random()) * 1000) / perSecond;
    const start = end;
    end += seconds * 1000;
    for (let time = start + gap(); time < end; time += gap()) times.push(time);
  }
  return times;
}

/** Keeps the event loop turning on the second core, until `step` gives false. */
async function poll(step: (now: number, start: number) => boolean): Promise<void> {
  const cores = (...mask: string[]): string =>
    execFileSync("taskset", ["-p", ...mask, String(process.pid)], { encoding: "utf8" });
  const before = /\S+(?=\s*$)/.exec(cores())![0];
  cores("2");
  const start = performance.now();
  await new Promise<void>((resolve) => {
    const turn = (): unknown => (step(performance.now() - start, start) ? setImmediate(turn) : resolve());
    turn();
  });
  cores(before);
}

// What a server does with twice the requests that it has time for, and how soon it is itself again.
import { chosen, type Contestant } from "./contestants";
import { closedLoop, openLoop, type Arrival } from "./polling";
import { launch } from "./processes";
import { printTable, quantile, whole } from "./report";
import { namesFrom, numberFrom } from "./settings";

const CALL = { path: "/" };
const RECOVERY_SECONDS = 2;
/** A server has recovered once every further request is served within this time. */
const HEALTHY_MS = 100;

const CONTESTANTS: Contestant[] = [
  { name: "FuseHTTP with `Overload`", server: "shedding" },
  { name: "Fastify with under-pressure", server: "fastify" },
  { name: "FuseHTTP alone", server: "fuse" },
];

const SETUPS = {
  "keep-alive": { title: "over keep-alive connections", connections: 256 },
  new: { title: "with a new connection for each request", connections: 0 },
  "after-io": { title: "with the work after a wait, as for a database", connections: 256 },
};

export async function overload(): Promise<void> {
  const seconds = numberFrom("DURATION", 4);
  for (const setup of namesFrom("OVERLOADS", SETUPS)) {
    const { title, connections } = SETUPS[setup];
    const rows: string[][] = [];
    for (const { name, server, env } of chosen(CONTESTANTS)) {
      await using running = await launch(`overload/${server}`, setup, env);
      const [capacity] = await closedLoop([running.url], [CALL], 1, 4);
      const phases = [
        { perSecond: capacity / 2, seconds },
        { perSecond: capacity * 2, seconds },
        { perSecond: capacity / 2, seconds: RECOVERY_SECONDS },
      ];
      const arrivals = await openLoop(running.url, CALL, phases, connections);
      rows.push([name, whole(capacity), ...judge(arrivals, capacity, seconds)]);
    }
    const atTwice = ["At twice: served, % of capacity", "p50, ms", "p99, ms", "Unanswered"];
    const head = ["Server", "Capacity, requests/s", "At half: refused", ...atTwice, "Recovery, ms"];
    printTable(`Overload, ${title}`, head, rows);
  }
}

function judge(arrivals: readonly Arrival[], capacity: number, seconds: number): string[] {
  const [start, end] = [seconds * 1000, seconds * 2000];
  const isDuring = (time: number): boolean => time >= start && time < end;
  const served = arrivals.filter(({ status }) => status === 200);
  const times = served.filter(({ due }) => isDuring(due)).map(({ ms }) => ms);
  const lastBad = arrivals.filter(({ status, ms }) => status !== 200 || ms > HEALTHY_MS).at(-1);
  const recovery = Math.max(0, (lastBad?.due ?? 0) - end);
  return [
    whole(arrivals.filter(({ due, status }) => due < start && status !== 200).length),
    whole((100 * served.filter(({ due, ms }) => isDuring(due + ms)).length) / (capacity * seconds)),
    ...[0.5, 0.99].map((share) => whole(quantile(times, share))),
    whole(arrivals.filter(({ due, status }) => isDuring(due) && status === 0).length),
    recovery > RECOVERY_SECONDS * 1000 - HEALTHY_MS
      ? `over ${whole(RECOVERY_SECONDS * 1000 - HEALTHY_MS)}`
      : whole(recovery),
  ];
}

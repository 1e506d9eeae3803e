// The headline: one whole service, written for each framework in servers/service.
import { checkAnswer } from "./answers";
import { compare, type Result } from "./compare";
import { chosen, EXPRESS, FASTIFY, FUSE, HONO, type Contestant } from "./contestants";
import { median, printTable, quantile, ratio, whole } from "./report";
import type { Configuration } from "./servers/service/store";
import { CHECKS, MIX, ROWS, STACK_CHECK } from "./service-rows";
import { namesFrom, numberFrom, numbersFrom } from "./settings";
import { CLIENTS } from "./turns";

const SCHEDULE = { launches: 5, warmUpSeconds: 3, roundsPerLaunch: 2 };

const IN_PLUGINS = { name: "FuseHTTP in plugins", server: "plugins" };

/** The first of the contestants sets the pace of the open loop. */
const SETUPS: Record<Configuration, { title: string; contestants: Contestant[]; env?: Record<string, string> }> = {
  plain: { title: "with default settings", contestants: [FASTIFY, FUSE, IN_PLUGINS, HONO] },
  layered: { title: "with a timeout and one middleware", contestants: [FASTIFY, FUSE, HONO] },
  https: { title: "over HTTPS", contestants: [FASTIFY, FUSE, HONO], env: { TLS: "1" } },
  stack: { title: "behind helmet, cors and pino", contestants: [FASTIFY, FUSE] },
  mounted: { title: "mounted in an Express app", contestants: [EXPRESS, FUSE] },
};

export async function service(): Promise<void> {
  for (const setup of namesFrom("SETUPS", SETUPS)) await measure(setup);
}

async function measure(setup: Configuration): Promise<void> {
  const { title, contestants, env } = SETUPS[setup];
  const rows = namesFrom("ROWS", ROWS, setup === "plain" ? undefined : ["record"]).map((name) => ROWS[name]);
  const traffic = numbersFrom("CONNECTIONS", [64]).flatMap((connections) =>
    namesFrom("CLIENTS", CLIENTS, ["wrk"]).map((client) => ({ client, connections })),
  );
  const check = async (url: string): Promise<void> => {
    for (const expectation of setup === "stack" ? [...CHECKS, STACK_CHECK] : CHECKS)
      await checkAnswer(url, expectation);
  };
  const trial = { setup, check, warmUp: MIX, calls: rows.map(({ call }) => call) };
  const entries = chosen(contestants).map((one) => ({
    ...one,
    ...trial,
    server: `service/${one.server}`,
    env: { ...one.env, ...env },
  }));
  const openSeconds = numberFrom("OPEN_LOOP", 0);
  const results = await compare(entries, { ...SCHEDULE, traffic, openSeconds });

  const names = entries.map(({ name }) => name);
  const peers = names.includes(FUSE.name) ? names.filter((name) => name !== FUSE.name) : [];
  const labels = traffic.flatMap(({ client, connections }) => rows.map((row) => [row.title, client, `${connections}`]));
  const speeds = [...peers.map((name) => `× ${name}`), ...names.map((name) => `${name}, requests/s`)];
  printTable(
    `A whole service, ${title}`,
    ["Request", "Client", "Connections", ...speeds],
    labels.map((label, row) => [...label, ...speedCells(results[row], peers)]),
  );
  if (openSeconds > 0) {
    printTable(
      `Latency at half of ${names[0]}'s capacity, ${title}`,
      ["Request", "Requests/s", ...names.flatMap((name) => [`${name}, p50 ms`, "p99 ms"])],
      rows.map((row, index) => [row.title, ...latencyCells(results[index])]),
    );
  }
  const peaks = results[0].map(({ name, peaks }) => [name, whole(median(peaks))]);
  printTable(`Peak memory, ${title}`, ["Server", "MB"], peaks);
}

function speedCells(results: readonly Result[], peers: readonly string[]): string[] {
  const rates = Object.fromEntries(results.map((result) => [result.name, result.rates]));
  const ratios = peers.map((peer) => ratio(rates[FUSE.name], rates[peer]));
  return [...ratios, ...results.map((result) => whole(median(result.rates)))];
}

/** The median of the rounds' quantiles, so that one stall of the machine does not decide a p99. */
function latencyCells(results: readonly Result[]): string[] {
  const cell = ({ openLoops }: Result, share: number): string =>
    median(openLoops.map(({ times }) => quantile(times, share))).toFixed(2);
  const offered = whole(median(results[0].openLoops.map(({ perSecond }) => perSecond)));
  return [offered, ...results.flatMap((result) => [cell(result, 0.5), cell(result, 0.99)])];
}

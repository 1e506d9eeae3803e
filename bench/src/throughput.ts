import { checkScenario } from "./answers";
import { compare, type Result } from "./compare";
import { BASELINE_NAME, chosen, EXPRESS, FASTIFY, FUSE, PEERS, withBaseline, type Contestant } from "./contestants";
import { median, printTable, ratio, whole } from "./report";
import { SCENARIOS } from "./scenarios";
import type { Setup } from "./servers/shared";

const SCHEDULE = { launches: 2, warmUpSeconds: 2, roundsPerLaunch: 2, measuresLatency: true };

async function measure(setup: Setup, contestants: readonly Contestant[]): Promise<Result[]> {
  const scenario = SCENARIOS[setup];
  const entries = contestants.map(({ path = scenario.call.path, ...contestant }) => {
    const call = { ...scenario.call, path };
    const check = (url: string): Promise<void> => checkScenario(url, { ...scenario, call });
    return { ...contestant, setup, check, warmUp: [call], calls: [call] };
  });
  const [results] = await compare(entries, SCHEDULE);
  return results;
}

export async function throughput(setup: Setup): Promise<void> {
  const results = await measure(setup, chosen(PEERS));
  const bases = results.filter(({ name }) => [FASTIFY.name, BASELINE_NAME, EXPRESS.name].includes(name));
  printTable(
    SCENARIOS[setup].title,
    ["Server", "Requests/s", ...bases.map(({ name }) => `× ${name}`), "p99, ms", "Peak memory, MB"],
    results.map(({ name, rates, p99s, peaks }) => [
      name,
      whole(median(rates)),
      ...bases.map((base) => (base.name === name ? "1" : ratio(rates, base.rates))),
      median(p99s).toFixed(1),
      whole(median(peaks)),
    ]),
  );
}

/** What the ways of running FuseHTTP cost, each beside the one that it is best compared with. */
export async function variations(): Promise<void> {
  const rows: string[][] = [];
  const against = async (setup: Setup, base: Contestant, ...others: Contestant[]): Promise<void> => {
    const [first, ...results] = await measure(setup, [base, ...withBaseline(others)]);
    rows.push(...results.map(({ name, rates }) => [name, base.name, ratio(rates, first.rates)]));
  };
  await against(
    "hello",
    { ...FUSE, name: "FuseHTTP on its own port" },
    { ...FUSE, name: "With one `app.use()` layer", env: { LAYERED: "1" } },
    { ...FUSE, name: "Mounted in an Express app", env: { MOUNTED: "1" } },
  );
  await against("hello", EXPRESS, { ...FUSE, name: "Mounted in an Express app", env: { MOUNTED: "1" } });
  const env = { TLS: "1" };
  await against("hello", { ...FASTIFY, name: "Fastify over HTTPS", env }, { ...FUSE, name: "Over HTTPS", env });
  const first = { ...FUSE, name: "The first route", path: "/resource0/42" };
  await against("routes", first, { ...FUSE, name: "The 1,000th route" });
  printTable("Variations", ["FuseHTTP", "Compared with", "Ratio of requests/s"], rows);
}

import { compare } from "./compare";
import { EXPRESS, FASTIFY, FUSE, PEERS, type Contestant } from "./contestants";
import { median, printTable, ratio, whole } from "./report";
import { SCENARIOS } from "./scenarios";
import type { Setup } from "./servers/shared";

export async function throughput(setup: Setup): Promise<void> {
  const wanted = process.env.SERVERS?.split(",");
  const contestants = PEERS.filter(({ server }) => wanted?.includes(server) ?? true);
  const results = await compare(setup, SCENARIOS[setup], contestants);
  const bases = results.filter(({ name }) => name === FASTIFY.name || name === EXPRESS.name);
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
    const [first, ...results] = await compare(setup, SCENARIOS[setup], [base, ...others]);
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
  const first = { ...FUSE, name: "The first route", call: { path: "/resource0/42" } };
  await against("routes", first, { ...FUSE, name: "The 1,000th route" });
  printTable("Variations", ["FuseHTTP", "Compared with", "Ratio of requests/s"], rows);
}

// How time grows with the size of the program, and of the body.
import { FASTIFY, FUSE, NODE } from "./contestants";
import { launch, load } from "./processes";
import { median, printTable, ratio, whole } from "./report";
import { JSON_HEADERS, type Call } from "./scenarios";

const ROUNDS = 9;

export async function startUp(): Promise<void> {
  const cases = [
    { ...FUSE, routes: 1 },
    { ...FASTIFY, routes: 1 },
    { ...FASTIFY, routes: 1000 },
    { ...FUSE, routes: 1000 },
    { ...FUSE, routes: 10_000 },
  ].map((entry) => ({ ...entry, times: [] as number[] }));
  for (let round = 0; round < ROUNDS; round++) {
    for (const { server, routes, times } of cases) {
      await using running = await launch(server, "routes", { ROUTES: String(routes) });
      times.push(running.readyMs);
    }
  }
  const rows = cases.map(({ name, routes, times }) => [
    name,
    whole(routes),
    whole(median(times)),
    ratio(times, cases[3].times),
  ]);
  printTable("Start-up", ["Server", "Routes", "Until it listens, ms", "× FuseHTTP with 1,000"], rows);
}

export async function bodySize(): Promise<void> {
  const calls = [100, 1024].map((kibibytes) => postOf(kibibytes * 1024));
  const rows: string[][] = [];
  for (const { name, server } of [FUSE, FASTIFY, NODE]) {
    await using running = await launch(server, "count");
    const [small, large]: number[][] = [[], []];
    for (const call of calls) await load(running.url, [call], 2, 2);
    for (let round = 0; round < ROUNDS; round++) {
      small.push(1000 / (await load(running.url, [calls[0]], 1, 2)).perSecond);
      large.push(1000 / (await load(running.url, [calls[1]], 1, 2)).perSecond);
    }
    rows.push([name, median(small).toFixed(2), median(large).toFixed(2), ratio(large, small)]);
  }
  printTable("Body size", ["Server", "100 KiB of JSON, ms", "1 MiB, ms", "Ratio"], rows);
}

function postOf(bytes: number): Call {
  const item = JSON.stringify({ item: "lamp", quantity: 2, tags: ["home", "light"] });
  const items = Array(Math.floor((bytes - 1) / (item.length + 1))).fill(item);
  return { path: "/count", method: "POST", headers: JSON_HEADERS, body: `[${items.join()}]` };
}

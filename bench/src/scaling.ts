// How time grows with the size of the program, and of the body.
import { launch, load } from "./processes";
import { median, printTable, ratio, whole } from "./report";
import { JSON_HEADERS, type Call } from "./scenarios";

const ROUNDS = 9;

export async function startUp(): Promise<void> {
  const cases = [
    { server: "fuse", name: "FuseHTTP", routes: 1 },
    { server: "fastify", name: "Fastify", routes: 1 },
    { server: "fastify", name: "Fastify", routes: 1000 },
    { server: "fuse", name: "FuseHTTP", routes: 1000 },
    { server: "fuse", name: "FuseHTTP", routes: 10_000 },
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
  await using running = await launch("mixed");
  const cases = [100, 1024].map((kibibytes) => ({ kibibytes, call: postOf(kibibytes * 1024), costs: [] as number[] }));
  for (const { call } of cases) await load(running.url, call, 2, 2);
  for (let round = 0; round < ROUNDS; round++) {
    for (const { call, costs } of cases) costs.push(1000 / (await load(running.url, call, 1, 2)).perSecond);
  }
  const rows = cases.map(({ kibibytes, costs }) => [
    whole(kibibytes),
    median(costs).toFixed(2),
    ratio(costs, cases[0].costs),
  ]);
  printTable("Body size", ["JSON, KiB", "Per request, ms", "× 100 KiB"], rows);
}

function postOf(bytes: number): Call {
  const item = JSON.stringify({ item: "lamp", quantity: 2, tags: ["home", "light"] });
  const items = Array(Math.floor((bytes - 1) / (item.length + 1))).fill(item);
  return { path: "/count", method: "POST", headers: JSON_HEADERS, body: `[${items.join()}]` };
}

// How time grows with the size of the program, and of the body.
import { checkAnswer } from "./answers";
import { compare, type Result } from "./compare";
import { FASTIFY, FUSE, NODE, withBaseline } from "./contestants";
import { launch } from "./processes";
import { median, printTable, ratio, whole } from "./report";
import { JSON_HEADERS, type Call } from "./scenarios";
import { numberFrom, numbersFrom } from "./settings";

export async function startUp(): Promise<void> {
  const cases = numbersFrom("ROUTES", [1, 1000, 10_000]).flatMap((routes) =>
    withBaseline(routes > 1000 ? [FUSE] : [FUSE, FASTIFY]).map((one) => ({
      ...one,
      routes,
      times: [] as number[],
      peaks: [] as number[],
    })),
  );
  for (let round = 0; round < numberFrom("LAUNCHES", 9); round++) {
    for (const { server, env, routes, times, peaks } of cases) {
      await using running = await launch(server, "routes", { ...env, ROUTES: String(routes) });
      times.push(running.readyMs);
      peaks.push(running.memory("peak"));
    }
  }
  const rows = cases.map(({ name, routes, times, peaks }) => {
    const base = cases.find((other) => other.name === FASTIFY.name && other.routes === routes);
    return [name, whole(routes), whole(median(times)), base ? ratio(times, base.times) : "", whole(median(peaks))];
  });
  printTable("Start-up", ["Server", "Routes", "Until it listens, ms", "× Fastify", "Peak memory, MB"], rows);
}

export async function bodySize(): Promise<void> {
  const calls = [100, 1024].map((kibibytes) => postOf(kibibytes * 1024));
  const check = async (url: string): Promise<void> => {
    for (const call of calls) await checkAnswer(url, { call, answer: { count: JSON.parse(call.body!).length } });
  };
  const entries = withBaseline([FUSE, FASTIFY, NODE]).map((one) => ({
    ...one,
    setup: "count",
    check,
    warmUp: calls,
    calls,
  }));
  const [small, large] = await compare(entries, { launches: 3, warmUpSeconds: 2, roundsPerLaunch: 3, connections: 2 });
  const time = ({ rates }: Result): string => (1000 / median(rates)).toFixed(2);
  const rows = entries.map(({ name }, index) => [
    name,
    time(small[index]),
    time(large[index]),
    ratio(small[index].rates, large[index].rates),
  ]);
  printTable("Body size", ["Server", "100 KiB of JSON, ms", "1 MiB, ms", "Ratio"], rows);
}

function postOf(bytes: number): Call {
  const item = JSON.stringify({ item: "lamp", quantity: 2, tags: ["home", "light"] });
  const items = Array(Math.floor((bytes - 1) / (item.length + 1))).fill(item);
  return { path: "/count", method: "POST", headers: JSON_HEADERS, body: `[${items.join()}]` };
}

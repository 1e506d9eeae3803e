// @Messages beside bare `ws` and `node:http`: a checked echo, and a broadcast to many connections.
import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import type { Readable } from "node:stream";
import { loadEcho, openSocket, serverFrame } from "./frames";
import { launch, type Running } from "./processes";
import { median, printTable, ratio, whole } from "./report";
import { SAID, type memory } from "./servers/messages-shared";

const [LAUNCHES, ROUNDS_PER_LAUNCH, TURN_SECONDS] = [Number(process.env.LAUNCHES ?? 3), 8, 0.25];
const [MEMBERS, AT_ONCE] = [Number(process.env.MEMBERS ?? 5000), 100];
const [WARM_UPS, BROADCASTS] = [5, 15];
const TEXT = Buffer.from(JSON.stringify(SAID));
const PING = Buffer.from([0x89, 0]);
const PONG = Buffer.from([0x8a, 0x80, 0, 0, 0, 0]);

/** The two take short turns, and each is measured by its time on the core, which other processes do not add to. */
export async function checkedEcho(): Promise<void> {
  const loads = [1, 16].map((inFlight) => ({ inFlight, rates: [[], []] as number[][] }));
  const order = [0, 1];
  for (let count = 0; count < LAUNCHES; count++) {
    await using bare = await launch("messages-ws");
    await using fuse = await launch("messages-fuse");
    const servers = [bare, fuse];
    for (const { inFlight, rates } of loads) {
      for (const server of servers) await rateOf(server, inFlight, 1.5);
      for (let round = 0; round < ROUNDS_PER_LAUNCH; round++) {
        for (const turn of order.reverse()) rates[turn].push(await rateOf(servers[turn], inFlight, TURN_SECONDS));
      }
    }
  }
  printTable(
    `Checked echo of ${TEXT.length} bytes`,
    ["In flight on each connection", "× ws", "ws, messages/s", "FuseHTTP, messages/s"],
    loads.map(({ inFlight, rates }) => [
      String(inFlight),
      ratio(rates[1], rates[0]),
      ...rates.map((values) => whole(median(values))),
    ]),
  );
}

function rateOf({ url, cpuSeconds }: Running, inFlight: number, seconds: number): Promise<number> {
  return loadEcho(url, TEXT, inFlight, seconds, cpuSeconds);
}

export async function broadcast(): Promise<void> {
  const [frame, event] = [serverFrame(TEXT), Buffer.from(`data: ${TEXT}\n\n`)];
  printTable(
    `Broadcast to ${whole(MEMBERS)} connections`,
    ["Server", "Until all have it, ms", "On the core, ms", "Heap for each, kB", "Resident for each, kB"],
    [
      ["Sockets, ws", ...(await measure("messages-ws", openSocket, frame))],
      ["Sockets, FuseHTTP", ...(await measure("messages-fuse", openSocket, frame))],
      ["Streams, node:http", ...(await measure("messages-ws", openStream, event))],
      ["Streams, FuseHTTP", ...(await measure("messages-fuse", openStream, event))],
    ],
  );
}

async function openStream(url: string): Promise<Readable> {
  const [response] = await once(get(url, { agent: false }), "response");
  assert.equal(response.statusCode, 200);
  return response;
}

async function measure(name: string, open: (url: string) => Promise<Readable>, expected: Buffer): Promise<string[]> {
  await using server = await launch(name, "", { NODE_OPTIONS: "--expose-gc" });
  const readMemory = async (): Promise<ReturnType<typeof memory>> =>
    (await fetch(`${server.url}/memory`)).json() as never;
  const before = await readMemory();
  const members: Readable[] = [];
  while (members.length < MEMBERS) {
    const length = Math.min(AT_ONCE, MEMBERS - members.length);
    members.push(...(await Promise.all(Array.from({ length }, () => open(`${server.url}/feed`)))));
  }

  let missing = 0;
  let onAll = (): void => {};
  for (const member of members) {
    member.on("data", (chunk: Buffer) => {
      if (chunk.includes(PING)) (member as Readable & NodeJS.WritableStream).write(PONG);
      if (chunk.includes(expected) && --missing === 0) onAll();
    });
  }
  const [waits, cpuTimes]: number[][] = [[], []];
  for (let count = 0; count < WARM_UPS + BROADCASTS; count++) {
    const [started, cpuBefore] = [performance.now(), server.cpuSeconds()];
    missing = MEMBERS;
    await Promise.all([new Promise<void>((resolve) => (onAll = resolve)), fetch(`${server.url}/broadcast`)]);
    waits.push(performance.now() - started);
    cpuTimes.push((server.cpuSeconds() - cpuBefore) * 1000);
  }
  const after = await readMemory();
  for (const member of members) member.destroy();
  return [
    ...[waits, cpuTimes].map((values) => whole(median(values.slice(WARM_UPS)))),
    ...(["heap", "resident"] as const).map((kind) => ((after[kind] - before[kind]) / MEMBERS / 1000).toFixed(1)),
  ];
}

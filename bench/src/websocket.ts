// WebSockets: whether closed ones leave anything behind, and what an echo costs over bare `ws`.
import assert from "node:assert/strict";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import { loadEcho } from "./frames";
import { launch } from "./processes";
import { median, printTable, ratio, whole } from "./report";

const [STAGES, SOCKETS_PER_STAGE, AT_ONCE] = [5, 5000, 50];
const [LAUNCHES, ROUNDS_PER_LAUNCH] = [Number(process.env.LAUNCHES ?? 6), 4];
const IN_FLIGHT = 16;

const TEXT = Buffer.from("x".repeat(64));

export async function websocket(): Promise<void> {
  await heap();
  await echo();
}

async function heap(): Promise<void> {
  await using running = await launch("websocket-fuse", "", { NODE_OPTIONS: "--expose-gc" });
  const rows: string[][] = [];
  for (let stage = 1; stage <= STAGES; stage++) {
    const visitor = async (): Promise<void> => {
      for (let count = 0; count < SOCKETS_PER_STAGE / AT_ONCE; count++) await visit(running.url, count % 2 === 0);
    };
    await Promise.all(Array.from({ length: AT_ONCE }, visitor));
    await sleep(200);
    const { closed, bytes } = (await (await fetch(`${running.url}/heap`)).json()) as Record<string, number>;
    assert.equal(closed, stage * SOCKETS_PER_STAGE);
    rows.push([whole(closed), (bytes / 1e6).toFixed(2)]);
  }
  printTable("Heap over WebSockets", ["Sockets opened and closed", "Heap after collection, MB"], rows);
}

async function visit(url: string, isPolite: boolean): Promise<void> {
  const client = new WebSocket(`${url}/echo`);
  await once(client, "open");
  client.send("hello");
  assert.equal(String((await once(client, "message"))[0]), "hello");
  if (isPolite) client.close();
  else client.terminate();
  await once(client, "close");
}

/** A machine's speed drifts, so the two take short turns, and only turns of one round are compared. */
async function echo(): Promise<void> {
  const rates: number[][] = [[], []];
  const order = [0, 1];
  for (let count = 0; count < LAUNCHES; count++) {
    await using bare = await launch("websocket-ws");
    await using fuse = await launch("websocket-fuse");
    const urls = [bare.url, fuse.url];
    for (const url of urls) await loadEcho(url, TEXT, IN_FLIGHT, 2);
    for (let round = 0; round < ROUNDS_PER_LAUNCH; round++) {
      for (const turn of order.reverse()) rates[turn].push(await loadEcho(urls[turn], TEXT, IN_FLIGHT, 1));
    }
  }
  printTable(
    `Echo of ${TEXT.length} bytes`,
    ["× ws", "ws, messages/s", "FuseHTTP, messages/s"],
    [[ratio(rates[1], rates[0]), ...rates.map((values) => whole(median(values)))]],
  );
}

import assert from "node:assert/strict";
import { once } from "node:events";
import { get, type IncomingMessage } from "node:http";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { launch } from "./processes";
import { printTable, whole } from "./report";
import { SCENARIOS } from "./scenarios";
import { HOST } from "./servers/shared";

function request(line: string, body = "", length = body.length): string {
  return `${line} HTTP/1.1\r\nHost: bench\r\nContent-Type: application/json\r\nContent-Length: ${length}\r\n\r\n${body}`;
}

/** 200, 200, 422, 400, 500, 403, 405 and 404. */
const ANSWERED = [
  request("GET /mixed/1"),
  request("POST /mixed/1", SCENARIOS.validation.call.body),
  request("POST /mixed/1", "{}"),
  request("POST /mixed/1", "{"),
  request("PUT /mixed/1"),
  request("DELETE /mixed/1"),
  request("PATCH /mixed/1"),
  request("GET /nowhere"),
];

/** A handler that waits, an event stream and half an upload. */
const ABANDONED = [request("GET /abandoned"), request("PUT /abandoned"), request("POST /abandoned", "[1,", 99)];

/** Sends 24 requests in turn over one connection, and then one more that it walks away from. */
async function visit(port: number, count: number): Promise<void> {
  const socket = connect(port, HOST);
  for (const text of [...ANSWERED, ...ANSWERED, ...ANSWERED]) {
    socket.write(text);
    await once(socket, "data");
  }
  socket.write(ABANDONED[count % ABANDONED.length]);
  await sleep(3);
  socket.resetAndDestroy();
}

export async function heap(): Promise<void> {
  await using running = await launch("mixed", "", { NODE_OPTIONS: "--expose-gc" });
  const port = Number(new URL(running.url).port);
  const rows: string[][] = [];
  for (let stage = 0; stage < 5; stage++) {
    const visitor = async (): Promise<void> => {
      for (let count = 0; count < 250; count++) await visit(port, count);
    };
    await Promise.all(Array.from({ length: 32 }, visitor));
    await sleep(200);
    const { served, bytes } = (await (await fetch(`${running.url}/heap`)).json()) as Record<string, number>;
    rows.push([whole(served), (bytes / 1e6).toFixed(2)]);
  }
  printTable("Heap over mixed requests", ["Requests so far", "Heap after collection, MB"], rows);
}

export async function stream(): Promise<void> {
  await using running = await launch("mixed");
  const before = running.memory("now");
  const [response] = (await once(get(`${running.url}/gibibyte`), "response")) as [IncomingMessage];
  const started = performance.now();
  let received = 0;
  for await (const chunk of response) {
    received += chunk.length;
    // 100 MB a second, far slower than the server can write.
    const ahead = received / 1e5 - (performance.now() - started);
    if (ahead > 0) await sleep(ahead + 20);
  }
  assert.equal(received, 2 ** 30);
  printTable(
    "1 GiB to a slow reader",
    ["Memory before, MB", "Added at the peak, MB"],
    [[whole(before), whole(running.memory("peak") - before)]],
  );
}

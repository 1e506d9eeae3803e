// A WebSocket client that writes ready-made frames, as a real one would be slower than the server.
import assert from "node:assert/strict";
import { once } from "node:events";
import { get } from "node:http";
import type { Socket } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

const CONNECTIONS = 32;
const MASK = [1, 2, 3, 4];

/** A text of up to 125 bytes, as a server frames it. */
export function serverFrame(text: Buffer): Buffer {
  assert.ok(text.length <= 125);
  return Buffer.from([0x81, text.length, ...text]);
}

function clientFrame(text: Buffer): Buffer {
  return Buffer.from([0x81, 0x80 + text.length, ...MASK, ...text.map((byte, index) => byte ^ MASK[index % 4])]);
}

export async function openSocket(url: string): Promise<Socket> {
  const headers = {
    Connection: "Upgrade",
    Upgrade: "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": Buffer.alloc(16).toString("base64"),
  };
  const [, socket] = await once(get(url, { headers, agent: false }), "upgrade");
  return socket.setNoDelay();
}

/**
 * Keeps `inFlight` copies of the text on their way over each connection, and checks every byte that comes back.
 * Resolves to the echoes for each second of `clock`, which runs only while the connections are open.
 */
export async function loadEcho(
  url: string,
  text: Buffer,
  inFlight: number,
  seconds: number,
  clock = (): number => performance.now() / 1000,
): Promise<number> {
  const sockets = await Promise.all(Array.from({ length: CONNECTIONS }, () => openSocket(`${url}/echo`)));
  const [batch, expected] = [clientFrame(text), serverFrame(text)].map((frame) =>
    Buffer.concat(Array(inFlight).fill(frame)),
  );
  let echoes = 0;
  const started = clock();
  for (const socket of sockets) {
    let offset = 0;
    socket.on("data", (chunk: Buffer) => {
      assert.equal(chunk.compare(expected, offset, offset + chunk.length), 0);
      offset = (offset + chunk.length) % expected.length;
      if (offset > 0) return;
      echoes += inFlight;
      socket.write(batch);
    });
    socket.write(batch);
  }
  await sleep(seconds * 1000);
  const rate = echoes / (clock() - started);
  for (const socket of sockets) socket.destroy();
  return rate;
}

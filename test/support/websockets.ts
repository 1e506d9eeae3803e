import { expect } from "chai";
import { Route } from "fuse-http";
import { WebSocket } from "ws";
import { afterTest } from "./hooks";
import { until } from "./time";

@Route("/echo", { websocket: true })
export class Echo {
  get(socket) {
    socket.on("message", (data, isBinary) => socket.send(data, { binary: isBinary }));
  }
}

/** Resolves to an open client with its `messages`, or to the HTTP answer that refused it. */
function attempt(url, { protocols, ...options } = {}) {
  const client = new WebSocket(url, protocols, options);
  afterTest(() => client.terminate());
  client.messages = [];
  client.closed = new Promise((resolve) => client.on("close", resolve));
  client.on("message", (data) => client.messages.push(String(data)));
  client.on("upgrade", ({ headers }) => (client.headers = headers));
  client.next = async () => (await until(() => client.messages.length > 0), client.messages.shift());
  client.ask = (text) => (client.send(text), client.next());
  return new Promise((resolve, reject) => {
    client.on("open", () => resolve({ client })).on("error", reject);
    client.on("unexpected-response", async (_request, response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      const { statusCode: status, headers } = response;
      const body = headers["content-type"]?.includes("json") ? JSON.parse(text) : undefined;
      resolve({ answer: { status, headers, text, body } });
    });
  });
}

export async function connect(url, options) {
  const { client, answer } = await attempt(url, options);
  return client ?? expect.fail(`Refused with ${answer.status}: ${answer.text}`);
}

export async function refusalOf(url, options) {
  return (await attempt(url, options)).answer ?? expect.fail("A socket was opened");
}

/** An upgrade request as text. A header that is `undefined` is left out. */
export function handshake(path, headers = {}) {
  const all = {
    Host: "test",
    Connection: "Upgrade",
    Upgrade: "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": Buffer.alloc(16).toString("base64"),
    ...headers,
  };
  const lines = Object.entries(all).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}\r\n`));
  return `GET ${path} HTTP/1.1\r\n${lines.join("")}\r\n`;
}

/** A short text message as a client frames it, with a mask of zeros. */
export function frame(text) {
  return Buffer.concat([Buffer.from([0x81, 0x80 + text.length, 0, 0, 0, 0]), Buffer.from(text)]);
}

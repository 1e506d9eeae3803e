// HTTP without a client library in between, for what those would tidy up or hide.
import { randomInt } from "node:crypto";
import { once } from "node:events";
import { request } from "node:http";
import { connect, createServer } from "node:net";
import { afterTest } from "./hooks";

/** A TCP connection whose `received` grows with what the server sends. */
export async function openSocket(url) {
  const socket = connect(Number(new URL(url).port), "127.0.0.1");
  afterTest(() => socket.destroy());
  socket.received = "";
  socket.on("data", (chunk) => (socket.received += chunk)).on("error", () => {});
  socket.ended = new Promise((resolve) => socket.on("close", resolve));
  await once(socket, "connect");
  return socket;
}

/** Opens a connection and sends a request without a body over it. */
export async function openRequest(url, path, method = "GET") {
  const socket = await openSocket(url);
  socket.write(`${method} ${path} HTTP/1.1\r\nHost: test\r\n\r\n`);
  return socket;
}

/** Sends `path` and the body's `chunks` exactly as given. */
export function send(url, { chunks = [], ...options }) {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { agent: false, ...options }, (response) => {
      const { statusCode: status, headers } = response;
      response.toArray().then((parts) => {
        const text = Buffer.concat(parts).toString();
        const isJson = text && headers["content-type"]?.includes("json");
        resolve({ status, headers, text, body: isJson ? JSON.parse(text) : undefined });
      }, reject);
    });
    outgoing.on("error", reject);
    for (const chunk of chunks.slice(0, -1)) outgoing.write(chunk);
    outgoing.end(chunks.at(-1));
  });
}

/** It lies below the ports that the system hands out, so no other test's server gets it before it is used. */
export async function freePort() {
  const port = randomInt(20_000, 32_000);
  const server = createServer().listen(port, "127.0.0.1");
  try {
    await once(server, "listening");
  } catch (error) {
    if (error.code === "EADDRINUSE") return freePort();
    throw error;
  }
  await once(server.close(), "close");
  return port;
}

// Bare `ws` and `node:http`. Like FuseHTTP, it checks and serialises a message for each client that gets it.
import { createServer } from "node:http";
import { WebSocketServer } from "ws";
import { memory, SAID, Said } from "./messages-shared";
import * as shared from "./shared";

const members = new Set<(said: Said) => void>();
const encode = (said: Said): string => JSON.stringify(Said.parse(said));

const server = createServer((req, res) => {
  if (req.url === "/memory") return void res.end(JSON.stringify(memory()));
  if (req.url === "/broadcast") return void (members.forEach((send) => send(SAID)), res.end());
  res.writeHead(200, { "Content-Type": "text/event-stream" }).flushHeaders();
  const send = (said: Said): unknown => res.write(`data: ${encode(said)}\n\n`);
  members.add(send);
  res.on("close", () => members.delete(send));
});

new WebSocketServer({ server }).on("connection", (socket, req) => {
  socket.on("error", () => {});
  // The echo parses once, on the way in. FuseHTTP's also parses on the way out.
  if (req.url === "/echo")
    return void socket.on("message", (data) => socket.send(JSON.stringify(Said.parse(JSON.parse(String(data))))));
  const send = (said: Said): void => socket.send(encode(said));
  members.add(send);
  socket.on("close", () => members.delete(send));
});
shared.announce(server.listen(0, shared.HOST));

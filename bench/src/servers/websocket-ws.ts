// `ws` is no dependency of the benchmark, so that this server finds the very copy that FuseHTTP loads.
import { createServer } from "node:http";
import { WebSocketServer } from "ws";
import * as shared from "./shared";

const server = createServer();
new WebSocketServer({ server }).on("connection", (socket) => {
  socket.on("error", () => {});
  socket.on("message", (data, binary) => socket.send(data, { binary }));
});
shared.announce(server.listen(0, shared.HOST));

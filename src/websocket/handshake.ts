// The 101. `ws` checks the request and writes the answer, and `res` goes through the motions for the sake of middleware.
import type { Response } from "express";
import type { WebSocket } from "ws";
import { HttpError } from "../errors";
import type { Attempt } from "../http/run/attempt";
import type { Ws } from "./load-ws";

/** `ws` reads its limit as a 32-bit integer, and takes 0 for none. */
const MAX_PAYLOAD = 2 ** 31 - 1;
/** The headers that are the handshake's own, or that describe a body. */
const RESERVED = /^(connection|upgrade|keep-alive|transfer-encoding|content-(length|type)|sec-websocket-.*)$/;

/** Throws an `HttpError` if no handshake can be made, and has then written nothing. */
export function shakeHands({ exchange, endpoint }: Attempt, ws: Ws, Socket: typeof WebSocket, head: Buffer): WebSocket {
  const { req, res, socket, response } = exchange.expose();
  const server = new ws.WebSocketServer({
    noServer: true,
    clientTracking: false,
    WebSocket: Socket,
    maxPayload: Math.min(Math.max(endpoint!.bodyLimit, 1), MAX_PAYLOAD),
    handleProtocols: (offered) => chooseProtocol(res, offered),
  });
  server.on("wsClientError", ({ message }) => {
    throw new HttpError(400, message, undefined, { headers: { "Sec-WebSocket-Version": "13" } });
  });
  server.on("headers", (lines) => {
    // This sends nothing. Middleware sets its last headers at this point, such as a session's cookie.
    response.write(() => res.writeHead(101));
    lines.push(...headerLines(res));
    res.detachSocket(socket);
    // Without its socket, nothing of this goes out either. Middleware saves a session at this point.
    response.write(() => res.end());
  });

  let opened: WebSocket | undefined;
  server.handleUpgrade(req, socket, head, (webSocket) => (opened = webSocket));
  if (!opened) throw new HttpError(400, "The client left before the handshake");
  // Node does this after an ordinary response, and `req` emits "close" only once it has been read.
  res.once("close", () => req.resume());
  return opened;
}

/** The client's first, unless a guard or middleware has named one on `res`. */
function chooseProtocol(res: Response, offered: ReadonlySet<string>): string | false {
  const [first] = offered;
  const chosen = String(res.getHeader("sec-websocket-protocol") ?? first);
  return offered.has(chosen) && chosen;
}

function headerLines(res: Response): string[] {
  return Object.entries(res.getHeaders())
    .filter(([name]) => !RESERVED.test(name))
    .flatMap(([name, value]) => [value].flat().map((item) => `${name}: ${item}`));
}

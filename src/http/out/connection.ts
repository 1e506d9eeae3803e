// How a connection goes on or ends, where the ordinary way would mislead the client.
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import type { Exchange } from "../exchange";

/** How long the rest of an unwanted body may take in all, and how long it may pause. */
const DRAIN_MS = 5000;
const DRAIN_PAUSE_MS = 1000;

/** Drops the connection, so that the client cannot take half a reply for a whole one. */
export function dropConnection(exchange: Exchange): void {
  resetIfTruncated(exchange);
  exchange.response.write(() => exchange.res.destroy());
}

/**
 * Call this before destroying a response. Under HTTP/1.0, which nginx speaks by default, a body without a length ends
 * where the connection closes. Only a reset tells the client that it is not whole.
 */
export function resetIfTruncated({ req, res, socket, runtime }: Exchange): void {
  if (req.httpVersion !== "1.0" || !res.headersSent || res.writableEnded || res.hasHeader("content-length")) return;
  // A TLS socket cannot be reset, but the one beneath it can.
  const isBeneath = (other: Socket): boolean =>
    other.remotePort === socket.remotePort && other.remoteAddress === socket.remoteAddress;
  const plain = "encrypted" in socket ? [...runtime.activity.sockets].find(isBeneath) : socket;
  try {
    plain?.resetAndDestroy();
  } catch {
    // A Unix socket has no reset.
  }
}

/** An `Upgrade` header is meant for this connection only, which `Connection` has to say. */
export function announceUpgrade({ req, res }: Exchange): void {
  if (!res.hasHeader("upgrade")) return;
  // Node keeps a connection alive whenever this header is set and does not say "close".
  const isClosing = /\bclose\b/i.test(`${req.headers.connection} ${res.getHeader("connection")}`);
  res.setHeader("Connection", req.httpVersion === "1.1" && !isClosing ? "upgrade" : "upgrade, close");
}

/** Once the reply is out, drops what nobody is reading of the body. The connection's next request waits behind it. */
export function dropUnreadBody({ req, res }: Exchange): void {
  res.on("finish", () => req.listenerCount("data") + req.listenerCount("readable") === 0 && req.resume());
}

/**
 * Node closes a connection that is not kept alive as soon as the reply is out. If the client is still sending, that
 * resets the connection before it has read the reply. So the rest of the body is first read and dropped.
 */
export function drainBeforeClosing({ req, socket }: Exchange): void {
  const { destroySoon } = socket;
  const restore = (): unknown => socket.destroySoon === drain && (socket.destroySoon = destroySoon);
  const drain = (): void => {
    restore();
    if (req.complete) return socket.destroySoon();
    const timer = setTimeout(() => socket.destroy(), DRAIN_MS);
    socket.setTimeout(DRAIN_PAUSE_MS).once("close", () => clearTimeout(timer));
    req.once("end", () => socket.destroySoon()).resume();
  };
  socket.destroySoon = drain;
  req.once("end", restore);
}

/**
 * When a reader gives up, as a `for await` that is left early does, Node takes the socket off `req` and stops reading.
 * This gives it back, for `req.ip`, and lets the connection get past the rest of the body.
 */
export function keepSocket(req: IncomingMessage, socket: Socket): void {
  const { destroy } = req;
  const destroyAndReattach = (error?: Error): IncomingMessage => {
    const isDetached = req.socket === null;
    destroy.call(req, error);
    if (!isDetached) return req;
    req.socket = socket;
    req.push = dropChunk;
    socket.resume();
    return req;
  };
  req.destroy = destroyAndReattach;
}

function dropChunk(): true {
  return true;
}

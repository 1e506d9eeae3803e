// How a connection ends, where the ordinary way would mislead the client.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";

/** How long the rest of an unwanted body may take in all, and how long it may pause. */
const DRAIN_MS = 5000;
const DRAIN_PAUSE_MS = 1000;

/**
 * Call this before destroying a response. Under HTTP/1.0, which nginx speaks by default, a body without a length ends
 * where the connection closes. Only a reset tells the client that it is not whole.
 */
export function resetIfTruncated(res: ServerResponse): void {
  if (!res.headersSent || res.writableEnded || res.chunkedEncoding || res.hasHeader("content-length")) return;
  const socket = res.socket as (Socket & { _parent?: Socket | null }) | null;
  try {
    // A TLS socket cannot be reset, but the one beneath it can.
    (socket?._parent ?? socket)?.resetAndDestroy();
  } catch {
    // A Unix socket has no reset.
  }
}

/**
 * Node closes a connection that is not kept alive as soon as the reply is out. If the client is still sending, that
 * resets the connection before it has read the reply. So the rest of the body is first read and dropped.
 */
export function drainBeforeClosing(req: IncomingMessage, socket: Socket): void {
  const forget = (): unknown => socket.destroySoon === drain && Reflect.deleteProperty(socket, "destroySoon");
  const drain = (): void => {
    forget();
    if (req.complete) return socket.destroySoon();
    const timer = setTimeout(() => socket.destroy(), DRAIN_MS);
    socket.setTimeout(DRAIN_PAUSE_MS).once("close", () => clearTimeout(timer));
    req.once("end", () => socket.destroySoon()).resume();
  };
  socket.destroySoon = drain;
  req.once("end", forget);
}

/** Whether the connection can carry no reply any more. */
export function isCut(socket: Socket): boolean {
  return socket.destroyed || socket.writableEnded;
}

const cutByClient = new WeakMap<Socket, boolean>();

/** Starts to record whether the client is the first to end the connection. Once both sides have, nothing tells. */
export function watchClient(socket: Socket): void {
  if (cutByClient.has(socket)) return;
  cutByClient.set(socket, false);
  const record = (): unknown => socket.writableEnded || cutByClient.set(socket, true);
  socket.prependListener("end", record).prependListener("error", (error) => "syscall" in error && record());
}

export function wasCutByClient(socket: Socket): boolean {
  return cutByClient.get(socket) === true;
}

/** Once the client has left, cutting the connection leaves no trace, so the calls themselves are reported. */
export function reportCuts(req: IncomingMessage, socket: Socket, report: () => void): void {
  const cuts = [
    [req, "destroy"],
    ...["destroy", "destroySoon", "resetAndDestroy", "end"].map((name) => [socket, name]),
  ] as [object, string][];
  for (const [target, name] of cuts) {
    const method = Reflect.get(target, name) as Function;
    Reflect.set(target, name, (...args: unknown[]) => (report(), method.apply(target, args)));
  }
}

/**
 * Stands in for `req._destroy`. When a reader gives up, as a `for await` that is left early does, Node takes the socket
 * away and stops reading. This gives it back, for `req.ip`, and lets the connection get past the rest of the body.
 */
export function destroyKeepingSocket(
  this: IncomingMessage,
  error: Error | null,
  done: (error?: Error | null) => void,
): void {
  const isDetached = this.socket === null;
  Object.getPrototypeOf(this)._destroy.call(this, error, done);
  if (!isDetached) return;
  this.socket = (this as IncomingMessage & { client: Socket }).client;
  this.push = () => true;
  this.socket.resume?.();
}

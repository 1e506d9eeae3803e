// The connections to the server's own port, and how they are brought to an end.
import type { Server as HttpServer } from "node:http";
import type { Socket } from "node:net";
import { setImmediate as nextTurn } from "node:timers/promises";
import { Activity } from "../http/activity";
import type { Exchange } from "../http/exchange";
import { allowBatching } from "../http/out/batch";

/** How long the port stays open while connections keep coming. */
const QUEUE_GRACE_MS = 1000;

export class Connections {
  readonly activity = new Activity<Exchange>();
  isClosing = false;
  /** How many connections have come in the last two turns of the event loop. */
  #arrivals = 0;
  /** The connections whose last reply has been chosen. */
  readonly #ending = new WeakSet<Socket>();

  constructor(private readonly server: HttpServer) {
    const { sockets } = this.activity;
    const track = (socket: Socket): void => {
      sockets.add(socket.once("close", () => sockets.delete(socket)));
      allowBatching(socket);
    };
    // With TLS, requests come over a second socket that wraps the first.
    server.on("connection", track).on("secureConnection", track);
    server.on("connection", () => {
      this.#arrivals++;
      setImmediate(() => setImmediate(() => this.#arrivals--));
    });
  }

  /** Makes this the last request of its connection. Returns false if there has been one, so that it cannot be answered. */
  makeLast({ res, response, socket }: Exchange): boolean {
    if (this.#ending.has(socket)) return false;
    this.#ending.add(socket);
    response.write(() => res.setHeader("Connection", "close"));
    return true;
  }

  async stopAccepting(timeout: number): Promise<void> {
    const { server } = this;
    const deadline = performance.now() + Math.min(timeout, QUEUE_GRACE_MS);
    this.isClosing = true;
    // Of pipelined requests only the latest may close the connection, or the replies after it would be lost.
    const seen = new Set<Socket>();
    for (const exchange of this.activity.requests()) {
      if (!seen.has(exchange.socket) && !exchange.res.headersSent && !exchange.host) this.makeLast(exchange);
      seen.add(exchange.socket);
    }
    // Node takes one connection a turn from the kernel's queue, and closing the port would reset those still in it.
    while (this.#arrivals > 0 && performance.now() < deadline) await nextTurn();
    if (!server.listening) return;
    // `close()` would also close the idle connections, at once and without the precautions of `closeIdle`.
    server.closeIdleConnections = () => {};
    server.close();
    Reflect.deleteProperty(server, "closeIdleConnections");
  }

  closeIdle(): void {
    const { sockets } = this.activity;
    const unfinished = this.activity.requests().filter(({ res }) => !res.writableEnded);
    const busy = new Set(unfinished.map(({ socket }) => socket));
    // Node takes a connection for idle once `res.end` is called, even while a slow client is still reading the body.
    const isFlushing = [...sockets].some((socket) => socket.writableLength > 0 && !busy.has(socket));
    if (!isFlushing && !unfinished.some(({ res }) => !res.socket)) this.server.closeIdleConnections();
    // And it never does so for one that was opened ahead of need.
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  }
}

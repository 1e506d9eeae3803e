// Graceful shutdown. Connections are tracked rather than requests, which costs a request one store at the most.
import type { Server as HttpServer } from "node:http";
import type { Socket } from "node:net";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { HttpError } from "../errors";
import type { Activity, Exchange } from "../http/exchange";
import { takeOver } from "../http/take-over";

/** A request may already be on its way over a connection that looks idle, and closing it would lose that request. */
const IDLE_GRACE_MS = 100;
/** How long handlers get to settle once their signal has fired at the deadline. */
const SETTLE_GRACE_MS = 100;
/** How long the port stays open while connections keep coming. */
const QUEUE_GRACE_MS = 1000;
const POLL_MS = 5;

export class Connections {
  readonly #sockets = new Map<Socket, Exchange | undefined>();
  readonly activity: Activity = { awaited: 0, watched: new Set(), connections: this.#sockets, hasEnded: false };
  isClosing = false;
  /** How many connections have come in the last two turns of the event loop. */
  #arrivals = 0;

  constructor(private readonly server: HttpServer) {
    const track = (socket: Socket): void => {
      this.#sockets.set(socket, undefined);
      socket.once("close", () => this.#sockets.delete(socket));
    };
    // With TLS, requests come over a second socket that wraps the first.
    server.on("connection", track).on("secureConnection", track);
    server.on("connection", () => {
      this.#arrivals++;
      setImmediate(() => setImmediate(() => this.#arrivals--));
    });
  }

  /** Notes a request that is still under way. */
  follow(exchange: Exchange): void {
    const { socket } = exchange.req;
    if (!socket.destroyed) this.#sockets.set(socket, exchange);
  }

  /** Resolves when every request has finished and cleaned up, or has been cut off after `timeout`. */
  async close(timeout: number): Promise<void> {
    this.isClosing = true;
    const started = performance.now();
    // Node takes one connection a turn from the kernel's queue, and closing the port would reset those still in it.
    while (this.#arrivals > 0 && performance.now() - started < Math.min(timeout, QUEUE_GRACE_MS)) await nextTurn();
    this.#stopAccepting();
    const stopped = performance.now();
    for (const { res, host } of this.#exchanges()) {
      if (!res.headersSent && !host) res.setHeader("Connection", "close");
    }

    await this.#until(started + timeout, () => {
      this.#endEventStreams();
      if (performance.now() - stopped >= IDLE_GRACE_MS) this.#closeIdle();
    });
    this.activity.hasEnded = true;
    if (this.#isQuiet()) return;

    this.#cut();
    await this.#until(performance.now() + SETTLE_GRACE_MS);
    await Promise.all([...this.activity.watched].map((exchange) => exchange.finish()));
  }

  async #until(deadline: number, eachTime?: () => void): Promise<void> {
    while (!this.#isQuiet() && performance.now() < deadline) {
      eachTime?.();
      await sleep(POLL_MS);
    }
  }

  #isQuiet(): boolean {
    return this.#sockets.size === 0 && this.activity.awaited === 0 && this.#exchanges().size === 0;
  }

  /** One that has gone back to a host app is ours only for its hooks. */
  #exchanges(): Set<Exchange> {
    const all = [...this.#sockets.values(), ...this.activity.watched].filter((exchange) => exchange !== undefined);
    return new Set(all.filter(({ isHandedBack, hooked }) => !isHandedBack || hooked));
  }

  /** `close()` would also close the idle connections, without the two precautions that are taken here. */
  #stopAccepting(): void {
    const { server } = this;
    if (!server.listening) return;
    server.closeIdleConnections = () => {};
    server.close();
    Reflect.deleteProperty(server, "closeIdleConnections");
  }

  #closeIdle(): void {
    // Node takes a connection for idle once `res.end` is called, even while a slow client is still reading the body.
    const isFlushing = [...this.#sockets].some(([socket, exchange]) => {
      return socket.writableLength > 0 && (exchange?.res.writableEnded ?? true);
    });
    if (!isFlushing) this.server.closeIdleConnections();
    // And it never does so for one that was opened ahead of need.
    for (const socket of this.#sockets.keys()) if (socket.bytesRead === 0) socket.destroy();
  }

  #endEventStreams(): void {
    for (const exchange of this.#exchanges()) {
      const { res } = exchange;
      const isEventStream = res.headersSent && String(res.getHeader("content-type")).startsWith("text/event-stream");
      if (!isEventStream || res.writableEnded) continue;
      takeOver(exchange, () => res.end());
      exchange.abort();
    }
  }

  #cut(): void {
    for (const exchange of this.#exchanges()) {
      if (exchange.res.writableFinished && exchange.run?.succeeded) continue;
      const error = new HttpError(503, "The server shut down before the request had finished");
      exchange.failure ??= error;
      if (exchange.run) exchange.run.failure ??= error;
      exchange.abort(error);
      if (!exchange.res.writableFinished && !exchange.isHandedBack) exchange.res.destroy();
    }
    for (const socket of this.#sockets.keys()) socket.destroy();
  }
}

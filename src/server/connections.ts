// Graceful shutdown.
import type { Server as HttpServer } from "node:http";
import type { Socket } from "node:net";
import { setImmediate as nextTurn, setTimeout as sleep } from "node:timers/promises";
import { HttpError } from "../errors";
import { Activity } from "../http/activity";
import type { Exchange } from "../http/exchange";
import { allowBatching } from "../http/out/batch";
import { dropConnection } from "../http/out/connection";

/** A request may already be on its way over a connection that looks idle, and closing it would lose that request. */
const IDLE_GRACE_MS = 100;
/** How long handlers get to settle once their signal has fired at the deadline. */
const SETTLE_GRACE_MS = 100;
/** How long the port stays open while connections keep coming. */
const QUEUE_GRACE_MS = 1000;
const POLL_MS = 5;

export class Connections {
  readonly activity = new Activity<Exchange>();
  isClosing = false;
  /** How many connections have come in the last two turns of the event loop. */
  #arrivals = 0;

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

  /** Resolves when every request has finished and cleaned up, or has been cut off after `timeout`. */
  async close(timeout: number): Promise<void> {
    this.isClosing = true;
    const started = performance.now();
    // Node takes one connection a turn from the kernel's queue, and closing the port would reset those still in it.
    while (this.#arrivals > 0 && performance.now() - started < Math.min(timeout, QUEUE_GRACE_MS)) await nextTurn();
    this.#stopAccepting();
    const stopped = performance.now();
    for (const { res, response, host } of this.activity.requests()) {
      if (!res.headersSent && !host) response.write(() => res.setHeader("Connection", "close"));
    }

    await this.#until(started + timeout, () => {
      this.activity.requests().forEach(endEventStream);
      if (performance.now() - stopped >= IDLE_GRACE_MS) this.#closeIdle();
    });
    this.activity.hasEnded = true;
    if (this.activity.isQuiet) return;

    this.#cut();
    await this.#until(performance.now() + SETTLE_GRACE_MS);
    await Promise.all(this.activity.requests().map(async (request) => request.cleanUp()));
  }

  async #until(deadline: number, eachTime?: () => void): Promise<void> {
    while (!this.activity.isQuiet && performance.now() < deadline) {
      eachTime?.();
      await sleep(POLL_MS);
    }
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
    const { sockets } = this.activity;
    const unfinished = this.activity.requests().filter(({ res }) => !res.writableEnded);
    const busy = new Set(unfinished.map(({ socket }) => socket));
    // Node takes a connection for idle once `res.end` is called, even while a slow client is still reading the body.
    const isFlushing = [...sockets].some((socket) => socket.writableLength > 0 && !busy.has(socket));
    if (!isFlushing) this.server.closeIdleConnections();
    // And it never does so for one that was opened ahead of need.
    for (const socket of sockets) if (socket.bytesRead === 0) socket.destroy();
  }

  #cut(): void {
    this.activity.requests().forEach(cut);
    for (const socket of this.activity.sockets) socket.destroy();
  }
}

/** An event stream would go on for ever. */
function endEventStream({ res, response, lifetime }: Exchange): void {
  const isOpen = res.headersSent && !res.writableEnded && response.state === "writing";
  if (!isOpen || !String(res.getHeader("content-type")).startsWith("text/event-stream")) return;
  response.lock("quietly");
  response.write(() => res.end());
  lifetime.abort();
}

/** Fails a request without an answer, unless it has succeeded. */
function cut(exchange: Exchange): void {
  const { res, attempt, lifetime, isReturned } = exchange;
  if (res.writableFinished && attempt?.isAnswering) return;
  const error = new HttpError(503, "The server shut down before the request had finished");
  exchange.abort(error);
  lifetime.abort(error);
  if (!res.writableFinished && !isReturned) dropConnection(exchange);
}

// Finds a client that has stopped reading a connection that never ends by itself.
import type { Exchange } from "../exchange";
import { dropConnection } from "./connection";

const POLL_MS = 1000;
const MAX_IDLE_POLLS = 60;

/** Gives `null` for any other reply, since a download may be paused on purpose, and for that of a plain Express handler. */
export function watchEventStream(exchange: Exchange): StallWatch | null {
  const isOurs = !exchange.isRouting && !exchange.isReturned;
  const isEventStream = String(exchange.res.getHeader("content-type")).startsWith("text/event-stream");
  return isOurs && isEventStream ? new StallWatch(exchange, () => dropConnection(exchange)) : null;
}

/** Calls `cut` once the client has taken nothing for a minute while data waits. It has a timer only while data may wait. */
export class StallWatch {
  #timer: NodeJS.Timeout | undefined = undefined;
  /** How many bytes the system had taken at the last poll. */
  #taken = -1;
  #idlePolls = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly cut: () => void,
  ) {
    exchange.lifetime.onClose(() => clearTimeout(this.#timer));
  }

  /** Call this with each write. */
  start(): void {
    this.#timer ??= setTimeout(() => this.#poll(), POLL_MS).unref();
  }

  #poll(): void {
    const { exchange } = this;
    const { bytesWritten, writableLength, destroyed } = exchange.socket;
    const taken = writableLength && !destroyed ? bytesWritten - writableLength : -1;
    this.#idlePolls = taken === this.#taken ? this.#idlePolls + 1 : 0;
    this.#taken = taken;
    this.#timer = undefined;
    if (taken === -1) return;
    if (this.#idlePolls < MAX_IDLE_POLLS) return this.start();
    exchange.warn("SLOW_READER", "cut the connection, as its client has taken nothing for a minute");
    this.cut();
  }
}

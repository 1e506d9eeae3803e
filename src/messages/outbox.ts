// What a channel sends. Messages and the close go out in the order that they were asked for.
import { isThenable, type Eventually } from "../thenable";
import type { Session } from "../websocket/session";
import { MAX_REASON_BYTES } from "../websocket/socket-class";
import type { Encoder } from "./encoder";
import { frameText } from "./frame";

/** A loop that only awaits `send`, and a client that keeps up, would otherwise starve all other requests. */
const SENDS_PER_TURN = 64;

const [WRITTEN, NOT_WRITTEN] = [Promise.resolve(true), Promise.resolve(false)];

export class Outbox {
  /** Settles after the last message that waits for an async schema, its own or an earlier one's. It never rejects. */
  #queue: Promise<unknown> | undefined = undefined;
  #isClosing = false;
  #sends = 0;

  constructor(
    private readonly session: Session,
    private readonly encode: Encoder,
  ) {}

  send(value: unknown): Promise<boolean> {
    const sending = this.#isClosing || !this.session.isOpen ? NOT_WRITTEN : this.#send(value);
    if (++this.#sends % SENDS_PER_TURN !== 0) return sending;
    return new Promise((resolve) => setImmediate(resolve, sending));
  }

  close(code: number | undefined, reason: string | undefined): void {
    const { session } = this;
    const close = (): void => session.close(code, typeof reason === "string" ? shorten(reason) : reason);
    if (this.#queue) this.#enqueue(this.#queue.then(() => session.call(close, undefined, [])));
    else close();
    this.#isClosing = true;
  }

  #send(value: unknown): Promise<boolean> {
    let text: Eventually<string>;
    try {
      text = this.encode(this.session.exchange, value);
    } catch (error) {
      if (!this.#queue) return this.#fail(error);
      text = Promise.reject(error);
    }
    if (!this.#queue && !isThenable(text)) return this.#write(text);

    const ready = Promise.allSettled([text, this.#queue]);
    // The next message waits only until this one has been handed to the socket, so that the limit on its buffer holds.
    const sending = ready.then(([own]) =>
      own.status === "fulfilled" ? this.#write(own.value) : this.#fail(own.reason),
    );
    this.#enqueue(ready);
    return sending;
  }

  #enqueue(step: Promise<unknown>): void {
    const queue: Promise<unknown> = step.then(() => this.#queue === queue && (this.#queue = undefined));
    this.#queue = queue;
  }

  #write(text: string): Promise<boolean> {
    const { session } = this;
    const { socket, exchange } = session;
    if (!session.isOpen) return NOT_WRITTEN;
    if (socket.bufferedAmount >= session.room) {
      exchange.warn("SLOW_READER", `cut the socket, as its client has left ${socket.bufferedAmount} bytes unread`);
      socket.terminate();
      return NOT_WRITTEN;
    }
    const connection = exchange.socket;
    connection.write(frameText(text));
    // Mostly the system takes a message at once, which spares it a callback and a promise of its own.
    if (!connection.writable) return NOT_WRITTEN;
    if (socket.bufferedAmount === 0) return WRITTEN;
    // An empty write calls back after those before it. Node reports no error for one that a destroy has cut short.
    return new Promise((resolve) => connection.write("", (error) => resolve(!error && !connection.destroyed)));
  }

  #fail(error: unknown): Promise<boolean> {
    this.session.fail("MESSAGE_FAILED", "failed to send a message", error);
    return NOT_WRITTEN;
  }
}

/** Cuts between two characters, as a client fails a reason that is not UTF-8. */
function shorten(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES)).read);
}

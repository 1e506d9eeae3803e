// One open socket, from its handshake until it has closed. Its request lasts as long.
import type { WebSocket } from "ws";
import type { Attempt } from "../http/run/attempt";
import { isThenable } from "../thenable";
import { asError } from "../values";
import { Backlog } from "./backlog";
import { supervise, type Supervisor } from "./socket-class";

const [GOING_AWAY, POLICY_VIOLATION, INTERNAL_ERROR] = [1001, 1008, 1011];
/** How long a client that floods us gets to take in why it is cut off. */
const FLOOD_GRACE_MS = 1000;

export class Session implements Supervisor {
  #backlog: Backlog | undefined = undefined;
  /** The arguments of a "close" that nothing has listened for yet. */
  #unheardClose: unknown[] | undefined = undefined;
  /** After a failure, listeners get no more messages. */
  #hasFailed = false;
  /** How much the client had sent at the last ping. */
  #bytesAtPing = -1;

  constructor(
    private readonly attempt: Attempt,
    private readonly socket: WebSocket,
    private readonly onEnd: (session: Session) => void,
  ) {
    supervise(socket, this);
    attempt.onError = () => this.#fail(INTERNAL_ERROR, "Internal error");
    const { lifetime } = attempt.exchange;
    attempt.exchange.keepContext();
    lifetime.clearDeadline();
    lifetime.limitWait(attempt.endpoint!.handler);
    // The response has ended with the 101, but the request lasts until the socket closes.
    lifetime.hold();
  }

  /** Cuts off a client that has sent nothing since the last call, not even the answer to its ping. */
  checkPulse(): void {
    const { bytesRead } = this.attempt.exchange.socket;
    // A paused socket reads no answer.
    if (bytesRead === this.#bytesAtPing && !this.socket.isPaused) return this.socket.terminate();
    this.#bytesAtPing = bytesRead;
    this.socket.ping();
  }

  goAway(): void {
    this.#close(GOING_AWAY, "The server is shutting down");
  }

  receive(event: string | symbol, args: unknown[]): void {
    if (event === "message") this.#receiveMessage(args);
    else if (event === "close") this.#receiveClose(args);
    else this.#deliver(event, args);
  }

  review(): void {
    // Not at once, so that the code that adds the listener first runs to its end, as it would for any other event.
    if (this.#backlog ?? this.#unheardClose) queueMicrotask(() => this.#catchUp());
  }

  call(listener: Function, self: unknown, args: unknown[]): void {
    const { exchange } = this.attempt;
    try {
      const result: unknown = exchange.inContext(() => listener.apply(self, args));
      if (!isThenable(result)) return;
      // It may be using the request's injectors, or the singletons.
      exchange.lifetime.hold();
      void Promise.resolve(result)
        .catch((error: unknown) => this.#failInListener(error))
        .then(() => exchange.lifetime.release());
    } catch (error) {
      this.#failInListener(error);
    }
  }

  #receiveMessage(args: unknown[]): void {
    if (this.#hasFailed) return;
    if (this.#backlog) this.#catchUp();
    if (!this.#backlog && this.#deliver("message", args)) return;
    this.#backlog ??= new Backlog(this.attempt.endpoint!.bodyLimit);
    if (!this.#hasFailed && !this.#backlog.add(args as [Buffer, boolean])) this.#cutFlood();
  }

  #receiveClose(args: unknown[]): void {
    this.#unheardClose = args;
    this.#catchUp();
    this.onEnd(this);
    const { res, lifetime } = this.attempt.exchange;
    lifetime.abort();
    // The response no longer has the socket, and so cannot notice.
    res.emit("close");
    lifetime.release();
  }

  /** Hands over what has waited, for as long as something listens. */
  #catchUp(): void {
    while (this.#backlog && this.socket.listenerCount("message") > 0) {
      const message = this.#backlog.take();
      if (this.#backlog.isEmpty) this.#backlog = undefined;
      this.#deliver("message", message);
    }
    const close = this.#unheardClose;
    if (!close || this.socket.listenerCount("close") === 0) return;
    this.#unheardClose = undefined;
    this.#deliver("close", close);
  }

  /** Returns false if nothing listens. Unlike `emit`, it does not then throw an "error", which a client can cause. */
  #deliver(event: string | symbol, args: unknown[]): boolean {
    const listeners = this.socket.rawListeners(event);
    for (const listener of listeners) this.call(listener, this.socket, args);
    return listeners.length > 0;
  }

  #failInListener(thrown: unknown): void {
    const { exchange } = this.attempt;
    const error = asError(thrown);
    if (exchange.lifetime.isCausedByAbort(error)) return;
    exchange.reportError("SOCKET_FAILED", "failed in a listener of its socket", error);
    this.attempt.preventCommit(error);
  }

  #cutFlood(): void {
    const { exchange, endpoint } = this.attempt;
    exchange.warn(
      "SOCKET_FLOODED",
      `closed the socket, as more messages came than can wait for ${endpoint!.handler.label} to listen`,
    );
    this.#fail(POLICY_VIOLATION, "Too many unread messages");
    const timer = setTimeout(() => this.socket.terminate(), FLOOD_GRACE_MS).unref();
    exchange.lifetime.onClose(() => clearTimeout(timer));
  }

  #fail(code: number, reason: string): void {
    this.#hasFailed = true;
    this.#backlog = undefined;
    this.#close(code, reason);
  }

  #close(code: number, reason: string): void {
    this.socket.close(code, reason);
    // Or the client's answer would never be read.
    this.socket.resume();
  }
}

// One open socket, from its handshake until it has closed. Its request lasts as long.
import type { WebSocket } from "ws";
import type { Exchange } from "../http/exchange";
import { StallWatch } from "../http/out/stall";
import type { Attempt } from "../http/run/attempt";
import type { ErrorCode } from "../log";
import { isThenable } from "../thenable";
import { asError } from "../values";
import { Backlog } from "./backlog";
import { refusalIn } from "./result";
import { supervise, type Supervisor } from "./socket-class";

const [GOING_AWAY, POLICY_VIOLATION, INTERNAL_ERROR] = [1001, 1008, 1011];
/** How long a client that floods us gets to take in why it is cut off. */
const FLOOD_GRACE_MS = 1000;
const MIN_ROOM = 1024 * 1024;

/** Gets a socket's messages as a listener does, but cannot be removed, and hears how they come to an end. */
export interface Reader {
  receive(data: Buffer, isBinary: boolean): void;
  /** The socket has begun to close, and must be read on until the client's answer comes. */
  takeNoMore(): void;
  /** The socket has closed. */
  end(): void;
  /** Something has failed, so that not even the messages which have come may be handled. */
  stop(): void;
}

export class Session implements Supervisor {
  readonly exchange: Exchange;
  /** How many bytes may wait, in either direction. */
  readonly room: number;
  #reader: Reader | undefined = undefined;
  #stall: StallWatch | undefined = undefined;
  #backlog: Backlog | undefined = undefined;
  /** The arguments of a "close" that nothing has listened for yet. */
  #unheardClose: unknown[] | undefined = undefined;
  /** After a failure, listeners get no more messages. */
  #hasFailed = false;
  /** How much the client had sent at the last ping. */
  #bytesAtPing = -1;

  constructor(
    private readonly attempt: Attempt,
    readonly socket: WebSocket,
    private readonly onEnd: (session: Session) => void,
  ) {
    const { lifetime, response } = (this.exchange = attempt.exchange);
    this.room = Math.max(attempt.endpoint!.bodyLimit, MIN_ROOM);
    supervise(socket, this);
    attempt.onError = () => this.#abandon(INTERNAL_ERROR, "Internal error");
    response.onCall = (method, args) => this.#reviewLateCall(method, args);
    attempt.exchange.keepContext();
    lifetime.clearDeadline();
    lifetime.limitWait(attempt.endpoint!.handler);
    // The response has ended with the 101, but the request lasts until the socket closes.
    lifetime.hold();
  }

  get isOpen(): boolean {
    return this.socket.readyState === this.socket.OPEN;
  }

  /** Gives `reader` the messages that have waited, and all that follow. */
  read(reader: Reader): void {
    this.#reader = reader;
    this.#catchUp();
    if (this.#hasFailed) reader.stop();
    else if (this.socket.readyState === this.socket.CLOSED) reader.end();
    else if (!this.isOpen) reader.takeNoMore();
  }

  /** Cuts off a client that has sent nothing since the last call, not even the answer to its ping, or that stops reading. */
  checkPulse(): void {
    const { bytesRead } = this.exchange.socket;
    // A paused socket reads no answer.
    if (bytesRead === this.#bytesAtPing && !this.socket.isPaused) return this.socket.terminate();
    this.#bytesAtPing = bytesRead;
    this.socket.ping();
    if (this.socket.bufferedAmount > 0)
      (this.#stall ??= new StallWatch(this.exchange, () => this.socket.terminate())).start();
  }

  goAway(): void {
    this.close(GOING_AWAY, "The server is shutting down");
  }

  close(code: number | undefined, reason: string | undefined): void {
    this.socket.close(code, reason);
    // Or the client's answer would never be read.
    this.socket.resume();
  }

  /** Logs an error of the user's code, keeps it for `onClose`, and closes with 1011. */
  fail(code: ErrorCode, what: string, thrown: unknown): void {
    const error = asError(thrown);
    if (this.exchange.lifetime.isCausedByAbort(error)) return this.#reader?.stop();
    this.exchange.reportError(code, what, error);
    this.attempt.preventCommit(error);
  }

  beginClose(): void {
    this.#reader?.takeNoMore();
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
    const { exchange } = this;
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
    if (!this.#backlog && this.#deliverMessage(args)) return;
    this.#backlog ??= new Backlog(this.room);
    if (!this.#hasFailed && !this.#backlog.add(args as [Buffer, boolean])) this.#cutFlood();
  }

  #receiveClose(args: unknown[]): void {
    this.#unheardClose = args;
    this.#catchUp();
    this.onEnd(this);
    const { res, lifetime } = this.exchange;
    lifetime.abort();
    this.#reader?.end();
    // The response no longer has the socket, and so cannot notice.
    res.emit("close");
    lifetime.release();
  }

  /** Hands over what has waited, for as long as something listens. */
  #catchUp(): void {
    while (this.#backlog && (this.#reader || this.socket.listenerCount("message") > 0)) {
      const message = this.#backlog.take();
      if (this.#backlog.isEmpty) this.#backlog = undefined;
      this.#deliverMessage(message);
    }
    const close = this.#unheardClose;
    if (!close || this.socket.listenerCount("close") === 0) return;
    this.#unheardClose = undefined;
    this.#deliver("close", close);
  }

  /** Returns false if nothing listens. */
  #deliverMessage(args: unknown[]): boolean {
    const reader = this.#reader;
    const isHeard = this.socket.listenerCount("message") > 0 && this.#deliver("message", args);
    reader?.receive(args[0] as Buffer, args[1] as boolean);
    return isHeard || reader !== undefined;
  }

  /** Returns false if nothing listens. Unlike `emit`, it does not then throw an "error", which a client can cause. */
  #deliver(event: string | symbol, args: unknown[]): boolean {
    const listeners = this.socket.rawListeners(event);
    for (const listener of listeners) this.call(listener, this.socket, args);
    return listeners.length > 0;
  }

  #failInListener(error: unknown): void {
    if (!this.exchange.lifetime.isCausedByAbort(error))
      this.fail("SOCKET_FAILED", "failed in a listener of its socket", error);
  }

  #reviewLateCall(method: string, args: unknown[]): void {
    const refusal = this.#hasFailed || !this.isOpen ? undefined : refusalIn(this.attempt, method, args);
    if (!refusal) return;
    this.exchange.res.statusCode = 101;
    // This error says more than the one about a late write.
    this.exchange.response.lock("quietly");
    this.fail("SOCKET_FAILED", "failed after its handshake", refusal);
  }

  #cutFlood(): void {
    const { exchange, endpoint } = this.attempt;
    exchange.warn(
      "SOCKET_FLOODED",
      `closed the socket, as more messages came than can wait for ${endpoint!.handler.label} to listen`,
    );
    this.#abandon(POLICY_VIOLATION, "Too many unread messages");
    const timer = setTimeout(() => this.socket.terminate(), FLOOD_GRACE_MS).unref();
    exchange.lifetime.onClose(() => clearTimeout(timer));
  }

  #abandon(code: number, reason: string): void {
    this.#hasFailed = true;
    this.#backlog = undefined;
    this.close(code, reason);
    this.#reader?.stop();
  }
}

// When a request is over: its response has closed, and no user code is being awaited.
import type { Call } from "../wiring/plan";
import type { Place } from "./activity";
import type { Exchange } from "./exchange";

const MAX_WAIT_MS = 5000;

export class Lifetime {
  /** How many promises of user code are being awaited. */
  pending = 0;
  /** Why the request has been stopped by its timeout, an interceptor or shutdown. Its runs may then no longer commit. */
  stopReason: unknown = undefined;
  deadline: NodeJS.Timeout | undefined = undefined;
  private isWatching = false;
  private isClosed = false;
  private isCleaning = false;
  private hasGivenUp = false;
  private listeners: (() => void)[] | undefined = undefined;
  private place: Place<Exchange> | undefined = undefined;
  private controller: AbortController | undefined = undefined;

  constructor(private readonly exchange: Exchange) {}

  get signal(): AbortSignal {
    const { signal } = (this.controller ??= new AbortController());
    const { socket, res } = this.exchange;
    this.watch();
    if (socket.destroyed && !res.writableFinished) this.abort();
    return signal;
  }

  abort(reason?: unknown): void {
    this.exchange.inContext(() => (this.controller ??= new AbortController()).abort(reason));
  }

  stop(reason: unknown): void {
    this.stopReason ??= reason;
    this.abort(reason);
  }

  /** Whether something that was given our signal has thrown `error` because that has fired. */
  isCausedByAbort(error: unknown): boolean {
    const signal = this.controller?.signal;
    return signal?.aborted === true && (error === signal.reason || (error as Error | undefined)?.name === "AbortError");
  }

  /** Replaces the request's deadline. */
  setDeadline(ms: number, action: () => void): void {
    this.clearDeadline();
    this.deadline = setTimeout(() => this.exchange.inContext(action), ms).unref();
  }

  clearDeadline(): void {
    if (this.deadline) clearTimeout(this.deadline);
    this.deadline = undefined;
  }

  /** Holds clean-up and shutdown back until the matching `release`. */
  hold(): void {
    if (this.hasGivenUp) return;
    this.pending++;
    this.exchange.runtime.activity.pending++;
  }

  release(): void {
    if (this.hasGivenUp) return;
    this.pending--;
    this.exchange.runtime.activity.pending--;
    if (this.isWatching) this.review();
  }

  /** Stops waiting for user code a while after the response has closed, as `who` may be waiting for the client. */
  limitWait(who: Call): void {
    const { exchange } = this;
    const giveUp = (): void => {
      if (exchange.attempt?.state === "committing") return this.setDeadline(MAX_WAIT_MS, giveUp);
      if (exchange.runtime.log.isFirst(who)) {
        const mistake = `${who.label} was still at work ${MAX_WAIT_MS / 1000} seconds after its connection had closed`;
        exchange.warn(
          "WAIT_ABANDONED",
          `${mistake}, and is no longer waited for. Pass signal to whatever it waits for`,
        );
      }
      if (exchange.attempt?.state === "open")
        exchange.abort(new Error("The connection closed before its handler had finished"));
      exchange.runtime.activity.pending -= this.pending;
      this.pending = 0;
      this.hasGivenUp = true;
      this.review();
    };
    this.onClose(() => this.pending > 0 && this.setDeadline(MAX_WAIT_MS, giveUp));
  }

  /** Calls `listener` when the response closes, or at once if it has. */
  onClose(listener: () => void): void {
    if (this.isClosed) return listener();
    (this.listeners ??= []).push(listener);
    this.watch();
  }

  /** Waits for the response to close. A request that is answered at once and has no hooks is spared this. */
  watch(): void {
    if (this.isWatching) return;
    this.isWatching = true;
    const { res, socket, runtime } = this.exchange;
    this.place = runtime.activity.add(this.exchange);
    // A pipelined response that still waits for its turn gets no "close" when the connection is lost.
    const queuedOn = res.socket || res.writableFinished ? undefined : socket;
    const onClose = (): void => {
      queuedOn?.off("close", onClose);
      this.close();
    };
    if (res.closed || socket.destroyed) setImmediate(onClose);
    res.on("close", onClose);
    queuedOn?.setMaxListeners(0).on("close", onClose);
  }

  /** Cleans up if the request is over, and keeps it known to shutdown for as long as that could have work with it. */
  review(): void {
    const { exchange } = this;
    const { res, runtime } = exchange;
    const isIdle = this.pending === 0 && !this.isCleaning;
    // The timeout stays on for a client that has left, as middleware may still go on to the handler.
    if (isIdle && this.isClosed && (exchange.response.isSent || exchange.failure !== undefined)) this.clearDeadline();
    // A pipelined reply waits for the one before it, which may be waiting for a lock that our hooks would free.
    if (isIdle && exchange.hasHooks && (this.isClosed || (!res.socket && res.writableEnded))) {
      this.isCleaning = true;
      const cleaning = exchange.cleanUp();
      if (cleaning) void cleaning.then(() => ((this.isCleaning = false), this.review()));
      else this.isCleaning = false;
    }
    // A handler that never settles must not keep a request in memory once its client has left and its signal has fired.
    const isOver = this.isClosed
      ? !this.controller || this.controller.signal.aborted || this.pending === 0
      : exchange.isReturned;
    if (exchange.hasHooks || !isOver) {
      this.place ??= runtime.activity.add(exchange);
    } else if (this.place) {
      runtime.activity.remove(this.place);
      this.place = undefined;
    }
  }

  private close(): void {
    if (this.isClosed) return;
    const { exchange } = this;
    const listeners = this.listeners;
    this.isClosed = true;
    this.hold();
    if (this.controller && !exchange.res.writableFinished) this.abort();
    if (listeners) exchange.inContext(() => listeners.forEach((listener) => listener()));
    this.release();
  }
}

// When a request is over: its response has closed, and no user code is being awaited.
import type { Eventually } from "../../thenable";
import type { Activity, InFlight } from "./activity";
import type { Deadline } from "./deadlines";
import type { Place } from "./queue";

/** It adds no listener until something needs one. */
export class Lifetime {
  #pending = 0;
  #isClosed = false;
  #listeners: (() => void)[] | undefined = undefined;
  #place: Place<InFlight> | undefined = undefined;
  #abort: AbortController | undefined = undefined;
  #deadline: Deadline | undefined = undefined;

  constructor(
    private readonly request: InFlight,
    private readonly activity: Activity,
  ) {}

  get signal(): AbortSignal {
    const { signal } = (this.#abort ??= new AbortController());
    const { socket, res } = this.request;
    this.watch();
    if (socket.destroyed && !res.writableFinished) this.abort();
    return signal;
  }

  abort(reason?: unknown): void {
    (this.#abort ??= new AbortController()).abort(reason);
  }

  /** Whether `error` is only the echo of our own signal, from something that it was passed to. */
  isAbortEcho(error: unknown): boolean {
    const signal = this.#abort?.signal;
    return signal?.aborted === true && (error === signal.reason || (error as Error | undefined)?.name === "AbortError");
  }

  /** Replaces the request's deadline. */
  setDeadline(deadline: Deadline | undefined): void {
    this.#deadline?.cancel();
    this.#deadline = deadline;
    if (this.#isClosed) deadline?.cancel();
  }

  /** Holds clean-up and shutdown back until the matching `release`. */
  hold(): void {
    this.#pending++;
    this.activity.addPending(1);
  }

  release(): void {
    this.activity.addPending(-1);
    if (--this.#pending > 0) return;
    const { res } = this.request;
    const { writableEnded } = res;
    if (writableEnded) this.activity.unfollow(this.request);
    // A pipelined reply waits for the one before it, which may be waiting for a lock that our hooks would free.
    if (this.#isClosed || (this.#place && writableEnded && !res.socket)) this.#end();
  }

  /** Looks again whether the request is over, once the code that is running has had its chance to go on. */
  review(): void {
    this.hold();
    this.#place ??= this.activity.watch(this.request);
    setImmediate(() => this.release());
  }

  /** Has the request cleaned up when it is over. */
  expectCleanUp(): void {
    if (this.#isClosed) this.review();
    else this.watch();
  }

  /** Starts to listen for the end of the response, and calls `then` at that point. */
  watch(then?: () => void): void {
    if (this.#isClosed) return then?.();
    if (!this.#listeners) this.#listen();
    if (then) this.#listeners!.push(then);
  }

  #listen(): void {
    const { res, socket } = this.request;
    const listeners: (() => void)[] = (this.#listeners = []);
    this.#place ??= this.activity.watch(this.request);
    // A pipelined response that still waits for its turn gets no "close" when the connection is lost.
    const queuedOn = res.socket || res.writableEnded ? undefined : socket;

    const onClose = (): void => {
      if (this.#isClosed) return;
      queuedOn?.off("close", onClose);
      this.#deadline?.cancel();
      if (this.#abort && !res.writableFinished) this.abort();
      for (const listener of listeners) listener();
      this.#isClosed = true;
      if (this.#pending === 0) this.#end();
    };
    if (res.closed || socket.destroyed) setImmediate(onClose);
    res.on("close", onClose);
    queuedOn?.setMaxListeners(0).on("close", onClose);
  }

  #end(): void {
    const place = this.#place;
    if (!place) return;
    this.#place = undefined;
    const cleaning: Eventually<void> = this.request.cleanUp();
    if (cleaning) void cleaning.then(() => this.activity.unwatch(place));
    else this.activity.unwatch(place);
  }
}

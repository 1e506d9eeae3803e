import type { Express, NextFunction, Request, Response } from "express";
import { AsyncResource } from "node:async_hooks";
import type { Socket } from "node:net";
import type { HttpError } from "../errors";
import { describeError, describeRequest, type Logger } from "../log";
import type { RouteIndex } from "../routing/route-index";
import type { Endpoint, ErrorHandlerPlan } from "../wiring/plan";
import type { Run } from "./run";

/** What all requests of one server share. */
export interface Runtime {
  readonly app: Express;
  readonly log: Logger;
  readonly index: RouteIndex;
  readonly errorHandlers: readonly ErrorHandlerPlan[];
  /** Provided values and singletons. The slots of request injectors are empty. */
  readonly slots: readonly unknown[];
  readonly bodyLimit: number;
  /** Offers an error to the Express error middleware that was added after `ready()`. */
  readonly offerError: (exchange: Exchange, error: unknown, done: NextFunction) => void;
  readonly activity: Activity;
}

/** What shutdown has to wait for. */
export interface Activity {
  /** How many promises of user code are being awaited. */
  awaited: number;
  /** The exchanges that have something to do when their response closes. */
  readonly watched: Set<Exchange>;
  /** Each connection to our port, with its latest request for as long as that may still be under way. */
  readonly connections: Map<Socket, Exchange | undefined>;
  /** Set once shutdown has stopped waiting. Middleware may still call `next` then, but the singletons are closing. */
  hasEnded: boolean;
}

/** An injector instance with `onSuccess` or `onClose`. */
export interface Hooked {
  onSuccess?(): unknown;
  onClose?(error: unknown): unknown;
}

interface HookedEntry {
  readonly name: string;
  readonly instance: Hooked;
  readonly run: Run;
  /** The async context that it was made in. An abort comes in the socket's. */
  readonly scope: AsyncResource;
}

/** One request and its response, across all the routes that it tries. It adds no listener until one is needed. */
export class Exchange {
  /** The route being run, or the last one that was. */
  run: Run | undefined = undefined;
  tried: Endpoint[] | undefined = undefined;
  /** Express's `next` from the layer that holds the routes. Absent while the app has no other layer. */
  onward: NextFunction | undefined = undefined;
  /** The body's bytes once they have been read, or why they could not be. */
  bytes: Buffer | HttpError | undefined = undefined;
  bodyError: HttpError | undefined = undefined;
  /** The error that took the request over. Once there is one, nothing else starts. */
  failure: unknown = undefined;
  /** Whether any code but ours has had `req` or `res`, and so might notice a short cut. */
  observed = false;
  /** In order of creation. */
  hooked: HookedEntry[] | undefined = undefined;
  /** Whether the response has ended or been aborted. Only kept up to date while watched. */
  closed = false;
  /** Whether `onClose` hooks have started to run. */
  finished = false;
  /** Whether the request has gone back to the app that ours is mounted in. */
  isHandedBack = false;

  #awaited = 0;
  #whenClosed: (() => void)[] | undefined = undefined;
  #abort: AbortController | undefined = undefined;
  #cleanUp: Promise<void> | undefined = undefined;

  constructor(
    readonly runtime: Runtime,
    readonly req: Request,
    readonly res: Response,
    /** Hands the request back to the app that ours is mounted in. */
    readonly host: NextFunction | undefined,
  ) {}

  /** Call this before handing `req` or `res` to any code but ours. It sets what Express would have set by now. */
  expose(): this {
    if (this.observed) return this;
    const { req, res } = this;
    this.observed = true;
    req.res = res;
    req.baseUrl ??= "";
    req.originalUrl ??= req.url;
    res.locals ??= Object.create(null);
    this.run?.showOnRequest();
    return this;
  }

  get signal(): AbortSignal {
    const { signal } = (this.#abort ??= new AbortController());
    this.watch();
    if (this.#clientLeft()) this.abort();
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

  /** Holds clean-up and shutdown back until the matching `release`. */
  hold(): void {
    this.#awaited++;
    this.runtime.activity.awaited++;
  }

  release(): void {
    const { activity } = this.runtime;
    const { socket } = this.req;
    activity.awaited--;
    if (--this.#awaited > 0) return;
    const { writableEnded } = this.res;
    // Kept until its connection's next request, it would survive collections, and V8 would add 20 MB to the heap.
    if (writableEnded && activity.connections.get(socket) === this) activity.connections.set(socket, undefined);
    // A pipelined reply waits for the one before it, which may be waiting for a lock that our hooks would free.
    if (this.closed || (this.hooked && writableEnded && !this.res.socket)) void this.finish();
  }

  /** Starts to listen for the end of the response, and calls `then` at that point. */
  watch(then?: () => void): void {
    if (this.closed) return then?.();
    if (!this.#whenClosed) this.#listen();
    if (then) this.#whenClosed!.push(then);
  }

  addHooks(name: string, instance: Hooked, run: Run): void {
    (this.hooked ??= []).push({ name, instance, run, scope: new AsyncResource("FuseHttpHooks") });
    if (!this.closed) return this.watch();
    // No "close" is left to start the clean-up.
    this.runtime.activity.watched.add(this);
    this.hold();
    setImmediate(() => this.release());
  }

  /** Runs the `onClose` hooks that have not run yet. Shutdown calls this for a handler that will not settle. */
  finish(): Promise<void> {
    if (!this.hooked) {
      this.runtime.activity.watched.delete(this);
      return SETTLED;
    }
    this.finished = true;
    return (this.#cleanUp = (this.#cleanUp ?? SETTLED).then(() => this.#runCloseHooks()));
  }

  logError(what: string, error: unknown): void {
    this.runtime.log.error(`${describeRequest(this.req)} ${what}: ${describeError(error)}`);
  }

  async #runCloseHooks(): Promise<void> {
    while (this.hooked!.length > 0) {
      const { name, instance, run, scope } = this.hooked!.pop()!;
      try {
        await scope.runInAsyncScope(() => instance.onClose?.(run.closingError()));
      } catch (error) {
        this.logError(`failed in onClose of "${name}"`, error);
      }
    }
    this.runtime.activity.watched.delete(this);
  }

  #listen(): void {
    const { res, req } = this;
    const listeners: (() => void)[] = (this.#whenClosed = []);
    this.runtime.activity.watched.add(this);
    // A pipelined response that still waits for its turn gets no "close" when the connection is lost.
    const queuedOn = res.socket || res.writableEnded ? undefined : req.socket;

    const onClose = (): void => {
      if (this.closed) return;
      queuedOn?.off("close", onClose);
      if (this.#abort && !res.writableFinished) this.abort();
      for (const listener of listeners) listener();
      this.closed = true;
      if (this.#awaited === 0) void this.finish();
    };
    if (res.closed || req.socket.destroyed) setImmediate(onClose);
    res.on("close", onClose);
    queuedOn?.setMaxListeners(0).on("close", onClose);
  }

  #clientLeft(): boolean {
    return this.req.socket.destroyed && !this.res.writableFinished;
  }
}

const SETTLED = Promise.resolve();

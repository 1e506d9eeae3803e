// Whether a request is answered, and who may write to its response.
import type { OutgoingHttpHeaders } from "node:http";
import type { Exchange } from "../exchange";
import { inviteBody } from "../in/continue";
import type { Invocation } from "../run/invocation";
import { sendBatch } from "./batch";
import { announceUpgrade, drainBeforeClosing, resetIfTruncated } from "./connection";
import type { Effect, Gatekeeper } from "./gates";
import { forgetCaching, keepGivenHeaders, revertHeaders } from "./headers";
import { Lock } from "./lock";
import { whileSending } from "./nested";
import { watchEventStream, type StallWatch } from "./stall";

export type State = "open" | "promised" | "stalled" | "writing" | "ended" | "committing" | "batched";
type Event = "promise" | "stall" | "write" | "end" | "cancel" | "reset" | "commit" | "batch";

/** An event that a state does not list leaves it as it is. A test holds the diagram in docs/architecture.md to this. */
export const TRANSITIONS: Record<State, Partial<Record<Event, State>>> = {
  /** Nothing has been answered. Only now may a guard, an injector or a handler start. */
  open: { promise: "promised", write: "writing", end: "ended", commit: "committing", batch: "batched" },
  /** `render`, `sendFile` or a pipe is under way, and has written nothing yet. */
  promised: { stall: "stalled", write: "writing", end: "ended", cancel: "open", reset: "open" },
  /** That has called back, as for a missing file, with nothing written. The handler may still return a result. */
  stalled: { promise: "promised", write: "writing", end: "ended", cancel: "open", reset: "open" },
  /** A head, a chunk or a whole body has been handed over, though middleware may be holding it back. */
  writing: { end: "ended", reset: "open" },
  /** `end` or `destroy` has been called. Only middleware that is holding that back may still write. */
  ended: { reset: "open" },
  /** `onSuccess` hooks are running. Nobody may write, but their injectors may set headers. */
  committing: { reset: "open" },
  /** Our whole reply waits for its batch. A write sends that first, and so comes too late. */
  batched: { end: "ended" },
};

const EVENTS: Record<Exclude<Effect, "header" | "listen">, Event> = {
  promise: "promise",
  head: "write",
  flush: "write",
  chunk: "write",
  whole: "write",
  end: "end",
  destroy: "end",
};

/** Anyone may write as far as the state allows, until the framework takes the answer over with `lock`. */
export class ResponseState implements Gatekeeper {
  /** Whether any code but ours has had `req` or `res`. Until then there is nothing to watch or protect. */
  isExposed = false;
  /** The guards, injectors, handlers and error handlers that have taken `req` or `res`. */
  holders: Invocation[] | undefined = undefined;
  /** Is called after each write. */
  onWrite: (() => void) | undefined = undefined;
  /** Is told of each call that would write or set a header, whether or not that is then admitted. */
  onCall: ((method: string, args: unknown[]) => void) | undefined = undefined;

  private current: State = "open";
  private currentLock: Lock | undefined = undefined;
  /** How many admitted calls are on the stack. What they call is admitted too. */
  private depth = 0;
  /** The status and, during a commit, the headers that an ignored reply must not change. */
  private status: number | undefined = undefined;
  private headers: OutgoingHttpHeaders | undefined = undefined;
  /** What stood in the place of `res.end` when that was called. */
  private end: unknown = undefined;
  /** The headers that were set while the status was a 5xx, and so are meant for that answer. */
  private faultHeaders: Set<string> | undefined = undefined;
  private logsLateWrites = true;
  /** Absent until the first chunk, and `null` for any reply but an event stream. */
  private stall: StallWatch | null | undefined = undefined;

  constructor(private readonly exchange: Exchange) {}

  get state(): State {
    // An Express app inside a Router gives `res` a prototype of its own, and so writes past our gates.
    return this.current === "open" && this.isExposed && this.isSent ? "writing" : this.current;
  }

  /** Whether a reply is on its way, so that no other is wanted. */
  get isAnswered(): boolean {
    return this.state !== "open" && this.current !== "stalled";
  }

  /** Whether it is too late even for an error's answer. Ending a response whose client has left sends no headers. */
  get isSent(): boolean {
    const { res } = this.exchange;
    return res.headersSent || res.writableEnded;
  }

  move(event: Event): void {
    this.current = TRANSITIONS[this.current][event] ?? this.current;
  }

  watchWrites(): void {
    this.isExposed = true;
    this.exchange.runtime.gates.attach(this.exchange.res, this);
  }

  addHolder(holder: Invocation): void {
    // A handler may call `run` without end, each time with the same code.
    if (this.holders?.some(({ call, hasRes }) => call === holder.call && hasRes === holder.hasRes)) return;
    (this.holders ??= []).push(holder);
    this.getAheadOfWrappers();
  }

  /** Other code has called `next()`. That gives up a reply which has written nothing, as `sendFile` does for a folder. */
  resume(): void {
    this.move("cancel");
    this.getAheadOfWrappers();
  }

  /** The handler's result is final, and waits for the `onSuccess` hooks. */
  awaitCommit(): void {
    this.move("cancel");
    this.move("commit");
    this.status = this.exchange.res.statusCode;
    this.getAheadOfWrappers();
  }

  /** The answer is the framework's from here on. It needs a lock only if other code is known to be able to write. */
  takeOver(): void {
    if (this.current === "committing") this.move("reset");
    if (this.currentLock || this.state !== "open" || this.holders?.some(({ hasRes }) => hasRes)) this.lock();
  }

  /** Shuts out all code that has the response now, and gives up a reply of theirs that has sent no headers. */
  lock(how?: "quietly"): void {
    const { res } = this.exchange;
    const isContested = (this.current === "writing" || this.current === "ended") && !res.headersSent;
    this.getAheadOfWrappers();
    this.currentLock?.release();
    this.currentLock = new Lock(isContested);
    this.status = res.statusCode;
    if (how) this.logsLateWrites = false;
    if (!res.headersSent) this.move("reset");
  }

  unlock(): void {
    this.currentLock?.release();
    this.currentLock = undefined;
  }

  /** Runs code that may write in spite of the lock, now or from a callback, as an error handler may. */
  withLock<Result>(action: () => Result): Result {
    return this.currentLock ? this.currentLock.run(action, this.exchange.lifetime) : action();
  }

  /** Runs the framework's own writes. Middleware that has wrapped `res` may finish them later. */
  write<Result>(action: () => Result): Result {
    const { res, runtime } = this.exchange;
    if (!this.currentLock || runtime.gates.isUnwrapped(res)) return this.enter(action, []) as Result;
    return this.withLock(() => this.enter(action, []) as Result);
  }

  /** Call this at the last moment that headers can be changed. */
  beforeHeaders(status: number): void {
    const { exchange } = this;
    const { res, attempt } = exchange;
    if (exchange.hasBody && !exchange.req.complete) {
      // Code that has `req` may accept an upload first and read it afterwards, when it is too late to ask for it.
      if (status < 300 && this.isExposed) inviteBody(exchange.req);
      drainBeforeClosing(exchange);
    }
    // The replies of plain Express handlers are their own business.
    if (status <= 400 || exchange.isRouting || exchange.isReturned) return;
    if (status >= 500 && this.isExposed) forgetCaching(res, this.faultHeaders);
    if (status === 426) announceUpgrade(exchange);
    const challenge = status === 401 && attempt?.pipeline?.challenge;
    if (challenge && !res.hasHeader("www-authenticate")) res.setHeader("WWW-Authenticate", challenge);
  }

  admit(name: string, effect: Effect, isFront: boolean, method: Function, args: unknown[]): unknown {
    const { res } = this.exchange;
    if (effect === "listen") {
      // `pipe` listens for "unpipe", and `pipeline` from an iterable for "drain", before either has written.
      const isPipe = this.depth === 0 && (args[0] === "unpipe" || args[0] === "drain");
      if (isPipe && !this.isShutOut(effect, isFront)) this.move("promise");
      return method.apply(res, args);
    }
    this.onCall?.(name, args);
    if (this.current === "batched") sendBatch();
    // Node makes nothing of a second `end` without a chunk, and pipes count on that.
    if (effect === "end" && res.writableEnded && !hasChunk(args)) return method.apply(res, args);
    if (this.isTooLate(effect, isFront) || this.isShutOut(effect, isFront)) return this.ignore(name, effect, args);
    if (effect === "header") return this.changeHeader(name, method, args);

    const before = this.current;
    this.move(EVENTS[effect]);
    if (effect === "end" && isFront) this.end = res.end;
    if (effect === "chunk") this.watchReader();
    else if (effect === "destroy") resetIfTruncated(this.exchange);
    else if (effect === "promise" && this.depth === 0) this.watchCallback(args);
    else if (effect === "head") this.beforeHeaders(Number(args[0]));
    if (effect === "head" && args.length > 1) keepGivenHeaders(res);
    try {
      return this.enter(method, args);
    } catch (error) {
      if (!res.headersSent) this.current = before;
      throw error;
    }
  }

  private watchReader(): void {
    if (this.stall === undefined) this.stall = watchEventStream(this.exchange);
    this.stall?.start();
  }

  private getAheadOfWrappers(): void {
    if (this.isExposed) this.exchange.runtime.gates.getAhead(this.exchange.res);
  }

  private changeHeader(name: string, method: Function, args: unknown[]): unknown {
    const { res } = this.exchange;
    // A reply mostly starts with its status. That is in time to get ahead of a wrapper which the same code has just added.
    if (name === "status") this.getAheadOfWrappers();
    else if (res.statusCode >= 500) (this.faultHeaders ??= new Set()).add(String(args[0]).toLowerCase());
    else this.faultHeaders?.delete(String(args[0]).toLowerCase());
    if (this.current === "committing") this.headers ??= res.getHeaders();
    const result = method.apply(res, args);
    // In the other states this may be the start of a late reply, whose status must not be the one that is restored.
    if (this.current === "open") this.status = res.statusCode;
    return result;
  }

  private enter(method: Function, args: unknown[]): unknown {
    const { res, lifetime } = this.exchange;
    this.depth++;
    try {
      return whileSending(method as () => unknown, res, args);
    } finally {
      if (--this.depth === 0) {
        this.status = res.statusCode;
        this.onWrite?.();
        // A pipelined reply has no "close" until its turn has come.
        if (!res.socket && res.writableEnded) setImmediate(() => lifetime.review());
      }
    }
  }

  /** Whether the call would throw, emit an error that nothing listens for, or begin a second reply. */
  private isTooLate(effect: Effect, isFront: boolean): boolean {
    const { res } = this.exchange;
    if (effect === "destroy") return false;
    if (res.writableEnded) return true;
    if (res.headersSent && effect !== "chunk" && effect !== "end" && effect !== "flush") return true;
    const isSecondReply =
      this.current === "ended" && isFront && this.depth === 0 && (effect === "end" || effect === "whole");
    // Middleware that holds `end` back may start afresh with another reply, but first puts the original method back.
    return isSecondReply && this.holders !== undefined && res.end === this.end;
  }

  private isShutOut(effect: Effect, isFront: boolean): boolean {
    if (this.depth > 0) return false;
    if (this.current === "committing") return effect !== "header" || !this.holders?.some(isInjector);
    if (!this.currentLock || this.currentLock.isHeld) return false;
    // A wrapper that calls the method behind it is finishing a call that was admitted.
    if (!isFront) return this.currentLock.isContested;
    return effect !== "destroy" || this.current !== "writing";
  }

  /** As Node does for a closed response: the callback hears of it, and a pipe is told to wait. */
  private ignore(name: string, effect: Effect, args: unknown[]): unknown {
    const { res } = this.exchange;
    const callback = args.at(-1);
    const isEmpty = effect === "destroy" || (effect === "end" && !hasChunk(args));
    if (!isEmpty || this.current !== "ended") this.logLateWrite(name);
    // A late reply has often just set its own status, and no gate sees an assignment.
    if (this.status !== undefined) res.statusCode = this.status;
    if (this.headers && this.current === "committing") this.enter(revertHeaders, [res, this.headers]);
    if (typeof callback === "function") process.nextTick(tellIgnored, callback);
    return effect === "chunk" ? false : res;
  }

  private logLateWrite(method: string): void {
    const { exchange, holders = [] } = this;
    if (!this.logsLateWrites || (exchange.socket.destroyed && !exchange.res.writableEnded)) return;
    this.logsLateWrites = false;
    const withRes = new Set(holders.filter(({ hasRes }) => hasRes).map(({ call }) => call.label));
    const who =
      [...withRes].join(" or ") || (holders.length ? `${holders.at(-1)!.call.label} or middleware` : "Middleware");
    const mistake = `${who} called res.${method} after the reply was settled. Reply once, by returning or through res`;
    exchange.logError("LATE_WRITE", "ignored a late write", new Error(mistake));
  }

  /** With a callback, `render` sends nothing, and `sendFile` reports a failure to nobody else. */
  private watchCallback(args: unknown[]): void {
    const callback = args.at(-1);
    if (typeof callback !== "function") return;
    const watched = (error: unknown, ...rest: unknown[]): void => {
      this.move("stall");
      callback(error, ...rest);
    };
    args[args.length - 1] = watched;
  }
}

function isInjector({ call }: Invocation): boolean {
  return call.kind === "inject";
}

function hasChunk([first]: unknown[]): boolean {
  return Boolean(first) && typeof first !== "function";
}

function tellIgnored(callback: Function): void {
  try {
    callback(new Error("The request has already been answered"));
  } catch {
    // Many callbacks throw the error that they are given, which here would end the process.
  }
}

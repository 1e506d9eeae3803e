// Records how far a reply has come, and decides who may still write to it.
import type { Response } from "express";
import type { OutgoingHttpHeaders } from "node:http";
import { Claim } from "./claim";
import { resetIfTruncated } from "./connection";
import type { Effect, Gate, Gatekeeper } from "./gates";
import { revertHeaders } from "./headers";

/**
 * - `promised`: `render`, `sendFile` or a pipe is under way, and has written nothing yet
 * - `stalled`: its callback has been called, as for a failure, and still nothing is written
 * - `streaming`: the headers or a chunk have been written
 * - `whole`: a method such as `json` has been given the whole body, which middleware may be holding back
 * - `ended`: `end` has been called, which middleware may be holding back too
 */
export type Progress = (typeof ORDER)[number];

const ORDER = ["none", "stalled", "promised", "streaming", "whole", "ended", "destroyed"] as const;

const REACHES: Record<Exclude<Effect, "header">, Progress> = {
  listen: "promised",
  promise: "promised",
  head: "streaming",
  flush: "streaming",
  chunk: "streaming",
  whole: "whole",
  end: "ended",
  destroy: "destroyed",
};

export interface ResponseListener {
  /** Headers can still be changed. */
  beforeHeaders(status: number): void;
  onProgress(): void;
  overtake(): void;
  /** Whether a guard, injector, handler or error handler has had `req` or `res`. */
  readonly isLent: boolean;
  /** A call has been ignored. */
  onLateWrite(method: string): void;
}

export class ResponseState implements Gatekeeper {
  #progress: Progress = "none";
  #claim: Claim | undefined = undefined;
  /** Set while `onSuccess` hooks may set headers in spite of a claim, to the headers as they were before. */
  #headers: OutgoingHttpHeaders | undefined = undefined;
  /** The status as the last call that was admitted left it. */
  #status: number | undefined = undefined;
  /** How many admitted calls are on the stack. What they call is admitted too. */
  #depth = 0;

  /** What stood in the place of `res.end` when that was called. */
  #end: unknown = undefined;
  #faultHeaders: Set<string> | undefined = undefined;

  constructor(
    private readonly res: Response,
    private readonly listener: ResponseListener,
  ) {}

  get progress(): Progress {
    return this.#progress;
  }

  /** The headers that were set while the status was a 5xx, and so are meant for that answer. */
  get faultHeaders(): ReadonlySet<string> | undefined {
    return this.#faultHeaders;
  }

  /** Whether middleware may be holding back a reply that it has been given. */
  get #isWritten(): boolean {
    return ORDER.indexOf(this.#progress) >= ORDER.indexOf("streaming");
  }

  /** Gives up on a reply that has written nothing, as when `sendFile` finds a folder and calls `next()`. */
  withdraw(): void {
    if (!this.#isWritten) this.#progress = "none";
  }

  /** Shuts out all code that has the response now. A reply of theirs that has sent no headers is given up. */
  claim(isAnnounced: boolean): void {
    const isPending = this.#isWritten && !this.res.headersSent;
    this.#claim?.release();
    this.#claim = new Claim(isPending, isAnnounced || this.#claim?.isAnnounced === true);
    this.#headers = undefined;
    this.#status = this.res.statusCode;
    if (!this.res.headersSent && this.#progress !== "destroyed") this.#progress = "none";
  }

  /** Lets everyone write again. */
  share(): void {
    this.#claim?.release();
    this.#claim = undefined;
    this.#headers = undefined;
  }

  admitHeaders(): void {
    this.#headers ??= this.res.getHeaders();
  }

  /** Runs code that may write, now or from a callback, in spite of a claim. */
  delegate<Result>(answer: () => Result): Result {
    return this.#claim ? this.#claim.follow(answer) : answer();
  }

  /** Runs the framework's own writes. */
  write<Result>(action: () => Result): Result {
    this.#headers = undefined;
    return this.#enter(action, undefined, []) as Result;
  }

  /** The response has closed, so no more async contexts need following. */
  close(): void {
    this.#claim?.release();
  }

  admit({ name, effect }: Gate, isFront: boolean, method: Function, args: unknown[]): unknown {
    const { res } = this;
    if (effect === "listen") {
      // `pipe` listens for "unpipe", and `pipeline` from an iterable for "drain", before either has written.
      if (this.#depth === 0 && (args[0] === "unpipe" || args[0] === "drain") && !this.#isShutOut(effect, isFront))
        this.#reach("promised");
      return method.apply(res, args);
    }
    // Node makes nothing of a second `end` without a chunk, and pipes count on that.
    if (effect === "end" && res.writableEnded && !hasChunk(args)) return method.apply(res, args);
    if (this.#isTooLate(effect, isFront) || this.#isShutOut(effect, isFront)) return this.#ignore(name, effect, args);
    if (effect === "header") return this.#changeHeader(name, method, args);

    const before = this.#progress;
    this.#reach(REACHES[effect]);
    if (effect === "end" && isFront) this.#end = res.end;
    if (effect === "destroy") resetIfTruncated(res);
    else if (effect === "promise" && this.#depth === 0) this.#watchCallback(args);
    else if (effect === "head") this.listener.beforeHeaders(Number(args[0]));
    try {
      return this.#enter(method, res, args);
    } catch (error) {
      if (!res.headersSent) this.#progress = before;
      throw error;
    } finally {
      if (this.#depth === 0) this.listener.onProgress();
    }
  }

  #changeHeader(name: string, method: Function, args: unknown[]): unknown {
    const { res } = this;
    // A reply mostly starts with its status. That is in time to get ahead of a wrapper which the same code has just added.
    if (name === "status") this.listener.overtake();
    else if (res.statusCode >= 500) (this.#faultHeaders ??= new Set()).add(String(args[0]).toLowerCase());
    else this.#faultHeaders?.delete(String(args[0]).toLowerCase());
    // Where this may be the start of a late reply, its status must not be the one that is restored.
    return this.#headers || this.#isWritten ? method.apply(res, args) : this.#enter(method, res, args);
  }

  #enter(method: Function, res: Response | undefined, args: unknown[]): unknown {
    this.#depth++;
    try {
      return method.apply(res, args);
    } finally {
      if (--this.#depth === 0) this.#status = this.res.statusCode;
    }
  }

  #reach(progress: Progress): void {
    if (ORDER.indexOf(progress) > ORDER.indexOf(this.#progress)) this.#progress = progress;
  }

  /** Whether the call would throw, emit an error that nothing listens for, or begin a second reply. */
  #isTooLate(effect: Effect, isFront: boolean): boolean {
    const { res } = this;
    if (effect === "destroy") return false;
    if (res.writableEnded) return true;
    if (res.headersSent && effect !== "chunk" && effect !== "end" && effect !== "flush") return true;
    if (this.#progress !== "ended" || !isFront || this.#depth > 0 || (effect !== "end" && effect !== "whole"))
      return false;
    // Middleware that holds `end` back may start afresh with another reply, but first puts the original method back.
    return this.listener.isLent && res.end === this.#end;
  }

  #isShutOut(effect: Effect, isFront: boolean): boolean {
    const claim = this.#claim;
    if (!claim || this.#depth > 0 || claim.isHeld) return false;
    // A wrapper that calls the method behind it is finishing a call that was admitted.
    if (!isFront) return claim.isContested;
    if (effect === "destroy") return this.#progress !== "streaming";
    return !(effect === "header" && this.#headers);
  }

  /** As Node does for a closed response: the callback hears of it, and a pipe is told to wait. */
  #ignore(name: string, effect: Effect, args: unknown[]): unknown {
    const { res } = this;
    const callback = args.at(-1);
    const isEmpty = effect === "destroy" || (effect === "end" && !hasChunk(args));
    if (!(isEmpty && this.#progress === "ended") && !this.#claim?.isAnnounced) this.listener.onLateWrite(name);
    // A late reply has often just set its own status, and no gate sees an assignment.
    if (this.#status !== undefined) res.statusCode = this.#status;
    if (this.#headers) this.#enter(revertHeaders, undefined, [res, this.#headers]);
    if (typeof callback === "function") process.nextTick(tellIgnored, callback);
    return effect === "chunk" ? false : res;
  }

  /** With a callback, `render` sends nothing, and `sendFile` reports a failure to nobody else. */
  #watchCallback(args: unknown[]): void {
    const callback = args.at(-1);
    if (typeof callback !== "function") return;
    args[args.length - 1] = (error: unknown, ...rest: unknown[]): void => {
      if (this.#progress === "promised") this.#progress = "stalled";
      callback(error, ...rest);
      this.listener.onProgress();
    };
  }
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

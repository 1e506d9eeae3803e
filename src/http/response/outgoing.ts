// The framework's side of `res`. Until other code has been handed `req` or `res`, there is nothing to watch or protect.
import type { Response } from "express";
import type { Socket } from "node:net";
import type { Endpoint } from "../../wiring/plan";
import type { Lifetime } from "../state/lifetime";
import { resetIfTruncated } from "./connection";
import type { Gates } from "./gates";
import { addHeaderStore } from "./header-store";
import { forgetCaching } from "./headers";
import { ResponseState, type Progress, type ResponseListener } from "./state";

interface Owner {
  readonly res: Response;
  readonly socket: Socket;
  readonly endpoint: Endpoint | undefined;
  readonly phase: string;
  readonly hasHooks: boolean;
  logError(what: string, error: unknown): void;
}

/** Who has been given what. A guard, injector, handler or error handler can reach `res` through `req` too. */
interface Loans {
  /** Such as `Orders.get`. */
  readonly res: Set<string>;
  req: string | undefined;
  toInjector: boolean;
}

/**
 * | After             | Who may write                                                |
 * | ----------------- | ------------------------------------------------------------ |
 * | `expose`, `share` | Anyone. The first reply stands                               |
 * | `settle`          | As before if nobody has `res` itself; else as after `seize`  |
 * | `seize`           | The framework through `write`, and what `delegate` starts    |
 * | `settleForCommit` | Nobody, but injectors may set headers                        |
 */
export class Outgoing implements ResponseListener {
  #state: ResponseState | undefined = undefined;
  #loans: Loans | undefined = undefined;
  #waiting: (() => boolean)[] | undefined = undefined;
  #isClaimed = false;
  #isCommitting = false;
  #hasLoggedLateWrite = false;

  constructor(
    private readonly owner: Owner,
    private readonly gates: Gates,
    private readonly lifetime: Lifetime,
  ) {}

  /** Whether any code but ours has had `req` or `res`, and so might notice a short cut. */
  get isExposed(): boolean {
    return this.#state !== undefined;
  }

  /** Whether a guard, injector, handler or error handler has had them. */
  get isLent(): boolean {
    return this.#loans !== undefined;
  }

  get progress(): Progress {
    return this.#state?.progress ?? "none";
  }

  /** Whether other code has begun a reply. */
  get hasBegun(): boolean {
    return this.#state !== undefined && (this.#state.progress !== "none" || this.isSent);
  }

  /** Whether it is too late for any other answer. Ending a response whose client has left sends no headers. */
  get isSent(): boolean {
    const { res } = this.owner;
    return res.headersSent || res.writableEnded;
  }

  /** Whether other code has handed over its whole reply, though middleware may be holding some of it back. */
  get isWhole(): boolean {
    return this.owner.res.writableEnded || this.progress === "whole" || this.progress === "ended";
  }

  /** Whether other code has begun a reply that may yet be sent, so that the handler's result is not wanted. */
  get isUnderWay(): boolean {
    return this.hasBegun && this.progress !== "stalled";
  }

  /** Whether other code has written, rather than only promised to. */
  get isWritten(): boolean {
    return this.isSent || this.isWhole || this.progress === "streaming";
  }

  expose(): void {
    addHeaderStore(this.owner.res);
    this.gates.attach(this.owner.res, (this.#state = new ResponseState(this.owner.res, this)));
  }

  lend(what: "req" | "res", borrower: string, isInjector: boolean): void {
    const loans = (this.#loans ??= { res: new Set(), req: undefined, toInjector: false });
    if (what === "res") loans.res.add(borrower);
    else loans.req = borrower;
    loans.toInjector ||= isInjector;
    if (isInjector && this.#isCommitting) this.#state!.admitHeaders();
    this.overtake();
  }

  /** Call this after middleware, so that a reply is recorded before that middleware's wrappers get it. */
  overtake(): void {
    if (this.#state) this.gates.overtake(this.owner.res);
  }

  /** A `next()` gives up a reply that has written nothing: `sendFile` reports a folder that way. */
  withdraw(): void {
    this.#state?.withdraw();
  }

  /** The answer is the framework's from here on, so user code that has `res` can no longer write to it. */
  settle(): void {
    if (this.#isClaimed || this.hasBegun || this.#loans?.res.size) this.#claim(false);
  }

  /** The same, for the wait during a commit. Injectors may go on setting headers from their hooks. */
  settleForCommit(): void {
    this.#isCommitting = true;
    if (this.#state) this.#claim(false);
    if (this.#loans?.toInjector) this.#state!.admitHeaders();
  }

  /** The commit has ended. Middleware, and code that has only `req`, are not worth the cost of following async contexts. */
  endCommit(): void {
    this.#isCommitting = false;
    if (!this.#loans?.res.size) this.share();
  }

  /** The same, whoever has `res`, where a timeout or shutdown is why. Ignored writes are then no news. */
  seize(): void {
    if (this.#state) this.#claim(true);
  }

  /** Lets user code write again, as a handler may to its own event stream. */
  share(): void {
    this.#isClaimed = false;
    this.#state?.share();
  }

  /** Runs error handlers, which may write although the code before them may not. */
  delegate<Result>(answer: () => Result): Result {
    if (!this.#isClaimed) return answer();
    const result = this.#state!.delegate(answer);
    this.lifetime.watch(() => this.#state!.close());
    return result;
  }

  /** Runs the framework's own writes. Middleware that has wrapped `res` may finish them later. */
  write<Result>(action: () => Result): Result {
    const state = this.#state;
    try {
      if (!state) return action();
      if (!this.#isClaimed || this.gates.isUnwrapped(this.owner.res)) return state.write(action);
      return this.delegate(() => state.write(action));
    } finally {
      this.onProgress();
    }
  }

  destroy(): void {
    const { res } = this.owner;
    resetIfTruncated(res);
    this.write(() => res.destroy());
  }

  /** Calls `test` now and after each step of the reply, until it returns true. */
  waitFor(test: () => boolean): void {
    if (!test()) (this.#waiting ??= []).push(test);
  }

  beforeHeaders(status: number): void {
    const { res, endpoint, phase } = this.owner;
    // The replies of plain Express handlers are their own business.
    if (status <= 400 || phase === "routing" || phase === "returned") return;
    if (status >= 500 && this.#state) forgetCaching(res, this.#state.faultHeaders);
    if (status === 401 && endpoint && takesBearerToken(endpoint) && !res.hasHeader("www-authenticate")) {
      res.setHeader("WWW-Authenticate", "Bearer");
    }
  }

  onProgress(): void {
    const { res, hasHooks } = this.owner;
    const waiting = this.#waiting;
    if (res.headersSent) this.lifetime.setDeadline(undefined);
    this.#waiting = undefined;
    if (waiting) for (const test of waiting) this.waitFor(test);
    if (hasHooks && !res.socket && res.writableEnded) this.lifetime.review();
  }

  onLateWrite(method: string): void {
    const { res, socket } = this.owner;
    if (this.#hasLoggedLateWrite || (socket.destroyed && !res.writableEnded)) return;
    this.#hasLoggedLateWrite = true;
    const who =
      [...(this.#loans?.res ?? [])].join(" or ") || (this.#loans ? `${this.#loans.req} or middleware` : "Middleware");
    const error = new Error(
      `${who} called res.${method} after the reply was settled. Reply once, by returning or through res`,
    );
    this.owner.logError("ignored a late write", error);
  }

  #claim(isAnnounced: boolean): void {
    this.#isClaimed = true;
    this.overtake();
    this.#state!.claim(isAnnounced);
  }
}

function takesBearerToken({ steps }: Endpoint): boolean {
  return steps.some(
    (step) =>
      step.kind === "guard" &&
      step.security &&
      Object.values(step.security).some(({ type, scheme }) => type === "http" && /^bearer$/i.test(String(scheme))),
  );
}

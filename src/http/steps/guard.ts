// Runs a guard, and decides whether it has said yes.
import type { NextFunction } from "express";
import { AsyncResource } from "node:async_hooks";
import { ErrorForbidden, withoutStack } from "../../errors";
import { describeRequest } from "../../log";
import { isThenable } from "../../thenable";
import { isError } from "../../values";
import type { Call, GuardStep } from "../../wiring/plan";
import { failAttempt } from "../recovery/fail";
import { sendAnswer } from "../reply/answer";
import { Reply } from "../reply/reply";
import { discard } from "../reply/stream";
import { isFetched, isWebResponse } from "../reply/web-response";
import { isCut, reportCuts, wasCutByClient, watchClient } from "../response/connection";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";
import { Invocation, type Role } from "./invocation";
import { warnIfSilent } from "./silence";
import { wait } from "./wait";

/** By server, the guard classes whose doubtful result has been logged. */
const logged = new WeakMap<object, Set<Call["cls"]>>();

export class GuardRun implements Role {
  readonly #invocation: Invocation;
  readonly #wasCut: boolean;
  /** Set once the guard has called `next()`. */
  #onward: (() => void) | undefined = undefined;
  /** Set once the guard has returned without refusing, and is being waited for. */
  #stopWaiting: (() => void) | undefined = undefined;
  /** Whether it has cut a connection that the client had left. Unknown while nobody is looking. */
  #hasCut: boolean | undefined = undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly attempt: Attempt,
    private readonly step: GuardStep,
    private readonly resume: (exchange: Exchange, attempt: Attempt) => void,
  ) {
    this.#invocation = new Invocation(exchange, attempt, step.call, this);
    this.#wasCut = isCut(exchange.socket);
  }

  get args(): readonly unknown[] {
    return this.step.args;
  }

  /** Returns true if the guard has passed already. If it passes later, `resume` is called. */
  start(): boolean {
    const { exchange, attempt } = this;
    if (this.#wasCut) this.#lookForCuts();
    let verdict: unknown;
    try {
      verdict = this.#invocation.run();
    } catch (error) {
      return this.#refuse(error);
    }
    if (!isThenable(verdict)) return this.#judge(verdict);
    this.#watchConnection();
    const resume = (settled: unknown): unknown => this.#judge(settled) && this.resume(exchange, attempt);
    wait(exchange, attempt, verdict, resume, (error) => this.#refuse(error));
    return false;
  }

  /** A guard that takes `next` has passed once it has called it and has also returned without refusing. */
  next(): NextFunction {
    const { exchange, attempt, step } = this;
    if (step.style === "allow")
      throw new Error(`${step.call.label} cannot use next. Return true to let the request in`);
    return (signal?: unknown) => {
      if (signal === "route" || signal === "router") return attempt.next(signal);
      if (signal !== undefined) return void this.#refuse(signal || forbidden());
      if (this.#onward) return;
      // Bound, so that a guard can call `next` inside AsyncLocalStorage.run.
      this.#onward = AsyncResource.bind(() => this.#passUnlessCut() && this.resume(exchange, attempt));
      if (!this.#stopWaiting) return;
      this.#stopWaiting();
      this.#onward();
    };
  }

  #judge(verdict: unknown): boolean {
    const { exchange, attempt, step } = this;
    if (isError(verdict)) return this.#refuse(verdict);
    if (!exchange.mayProceed(attempt)) {
      discard(exchange, verdict);
      warnIfSilent(exchange, attempt, `${step.call.label} began a reply, but has sent nothing`);
      return false;
    }
    if (verdict instanceof Reply) return this.#answer(verdict);
    if (isWebResponse(verdict)) {
      const isOwn = !isFetched(verdict);
      if (isOwn && (step.style === "allow" || verdict.status >= 300 || verdict.status === 0))
        return this.#answer(verdict);
      if (!isOwn) this.#logOnce("a fetched Response, which is never sent. Test its status, as in return response.ok");
      discard(exchange, verdict);
    }

    if (step.style === "allow") {
      if (verdict === true) return this.#passUnlessCut();
      if (verdict)
        this.#logOnce(`a truthy ${typeof verdict}, and only true passes. Return Boolean(…) if that is meant`);
      return this.#refuse(forbidden());
    }
    if (verdict !== undefined && !verdict) return this.#refuse(forbidden());
    if (!this.#invocation.holdsNext) return this.#passUnlessCut();
    if (this.#onward) this.#onward();
    else this.#awaitNext();
    return false;
  }

  #awaitNext(): void {
    const { exchange, attempt, step } = this;
    const mistake = `${step.call.label} took next, but has neither called it nor replied`;
    this.#stopWaiting = warnIfSilent(exchange, attempt, mistake);
    this.#watchConnection();
  }

  #watchConnection(): void {
    const { socket, response, lifetime } = this.exchange;
    if (!response.isLent) return;
    watchClient(socket);
    lifetime.watch(() => this.#lookForCuts());
  }

  /** Cutting the connection refuses. A client that has left by itself is served all the same. */
  #passUnlessCut(): boolean {
    const { exchange, attempt, step } = this;
    const { socket, req, runtime } = exchange;
    if (!exchange.response.isLent || !isCut(socket) || !exchange.isRunning(attempt)) return true;
    if ((this.#wasCut || wasCutByClient(socket)) && this.#hasCut !== true) {
      if (this.#hasCut === false) return true;
      runtime.log.warn(
        `${describeRequest(req)}: refused, as ${step.call.label} may have cut a connection that was closing`,
      );
    }
    exchange.fail(forbidden());
    return false;
  }

  #lookForCuts(): void {
    const { req, socket } = this.exchange;
    if (this.#hasCut !== undefined || !isCut(socket) || !this.exchange.isRunning(this.attempt)) return;
    this.#hasCut = false;
    reportCuts(req, socket, () => (this.#hasCut = true));
  }

  #answer(result: unknown): false {
    const { exchange, attempt } = this;
    const sending = sendAnswer(exchange, result);
    if (sending) wait(exchange, attempt, sending, () => {});
    return false;
  }

  #refuse(error: unknown): false {
    failAttempt(this.exchange, this.attempt, error, true);
    return false;
  }

  #logOnce(result: string): void {
    const { runtime, req } = this.exchange;
    const { cls, label } = this.step.call;
    if (!logged.has(runtime)) logged.set(runtime, new Set());
    if (logged.get(runtime)!.has(cls)) return;
    logged.get(runtime)!.add(cls);
    runtime.log.error(`${describeRequest(req)}: ${label} returned ${result}`);
  }
}

function forbidden(): Error {
  return withoutStack(() => new ErrorForbidden());
}

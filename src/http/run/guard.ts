// Runs a guard, and decides whether it has said yes.
import type { NextFunction } from "express";
import { ErrorForbidden, withoutStack } from "../../errors";
import { describeRequest } from "../../log";
import { isThenable } from "../../thenable";
import { isError } from "../../values";
import type { GuardStep } from "../../wiring/plan";
import { failAttempt } from "../out/fail";
import { kindOf, readResult } from "../out/kind";
import { discard, sendAnswer } from "../out/stream";
import { isFetched } from "../out/web-response";
import { advance, wait } from "./advance";
import type { Attempt } from "./attempt";
import { CutWatch, isCut } from "./cuts";
import { Invocation, type Given } from "./invocation";
import { warnIfSilent } from "./silence";

export class GuardRun implements Given {
  readonly args: readonly unknown[];
  private readonly invocation: Invocation;
  /** Set once the guard has called `next()`. */
  private goOn: (() => void) | undefined = undefined;
  /** Set once the guard has returned without refusing, and its `next()` is being waited for. */
  private stopWaiting: (() => void) | undefined = undefined;
  private cuts: CutWatch | undefined;

  constructor(
    private readonly attempt: Attempt,
    private readonly step: GuardStep,
  ) {
    this.args = step.args;
    this.invocation = new Invocation(attempt, step.call, this);
    this.cuts = isCut(attempt.exchange.socket) ? new CutWatch(attempt, true) : undefined;
  }

  /** Returns true if the guard has passed already. If it passes later, it resumes the request itself. */
  start(): boolean {
    const { attempt, step } = this;
    let verdict: unknown;
    try {
      verdict = attempt.call(step.call, this.invocation);
    } catch (error) {
      return refuse(attempt, error);
    }
    if (!isThenable(verdict)) return this.judge(verdict);
    this.watchForCuts();
    wait(attempt, verdict, (settled) => this.judge(settled) && advance(attempt), refuse);
    return false;
  }

  /** A guard that takes `next` has passed once it has called it and has also returned without refusing. */
  makeNext(): NextFunction {
    const { attempt, step } = this;
    if (step.style === "allow")
      throw new Error(`${step.call.label} cannot use next. Return true to let the request in`);
    return (signal?: unknown) => {
      if (signal === "route" || signal === "router") return attempt.next(signal);
      if (signal !== undefined) return void attempt.exchange.inContext(() => refuse(attempt, signal || forbidden()));
      if (this.goOn) return;
      // A guard can call `next` inside AsyncLocalStorage.run.
      attempt.exchange.keepContext();
      const goOn = (): unknown => attempt.exchange.inContext(() => this.passUnlessCut() && advance(attempt));
      this.goOn = goOn;
      if (!this.stopWaiting) return;
      this.stopWaiting();
      goOn();
    };
  }

  private judge(verdict: unknown): boolean {
    const { attempt, step } = this;
    const { exchange } = attempt;
    if (isError(verdict)) return refuse(attempt, verdict);
    if (!attempt.isRunning || exchange.response.state !== "open") {
      discard(exchange, verdict);
      warnIfSilent(attempt, `${step.call.label} began a reply, but has sent nothing`);
      return false;
    }
    if (typeof verdict === "object" && this.isAnswer(verdict)) {
      const sending = sendAnswer(exchange, readResult(verdict, exchange.res));
      if (sending) wait(attempt, sending, () => {});
      return false;
    }

    if (step.style === "allow") {
      if (verdict === true) return this.passUnlessCut();
      if (verdict) this.logOnce(`a truthy ${typeof verdict}, and only true passes. Return Boolean(…) if that is meant`);
      return refuse(attempt, forbidden());
    }
    if (verdict !== undefined && !verdict) return refuse(attempt, forbidden());
    if (!this.invocation.hasNext) return this.passUnlessCut();
    if (this.goOn) {
      this.goOn();
    } else {
      this.stopWaiting = warnIfSilent(attempt, `${step.call.label} took next, but has neither called it nor replied`);
      this.watchForCuts();
    }
    return false;
  }

  /** Whether the verdict is to be sent to the client. A `Response` that is not is released. */
  private isAnswer(verdict: any): boolean {
    if (kindOf(verdict) !== "Response") return kindOf(verdict) === "reply()";
    if (isFetched(verdict)) {
      this.logOnce("a fetched Response, which is never sent. Test its status, as in return response.ok");
    } else if (this.step.style === "allow" || verdict.status >= 300 || verdict.status === 0) {
      return true;
    }
    discard(this.attempt.exchange, verdict);
    return false;
  }

  private watchForCuts(): void {
    if (this.attempt.exchange.response.holders) this.cuts ??= new CutWatch(this.attempt, false);
  }

  private passUnlessCut(): boolean {
    const { attempt, step } = this;
    const { exchange } = attempt;
    if (!exchange.response.holders || !isCut(exchange.socket) || !attempt.isRunning) return true;
    const cause = this.cuts?.cause ?? "guard";
    if (cause === "client") return true;
    if (cause === "unknown")
      exchange.warn("GUARD_UNCLEAR", `refused, as ${step.call.label} may have cut a connection that was closing`);
    exchange.abort(forbidden());
    return false;
  }

  private logOnce(result: string): void {
    const { runtime, req } = this.attempt.exchange.expose();
    const { cls, label } = this.step.call;
    if (runtime.log.isFirst(cls))
      runtime.log.fault("GUARD_RESULT", `${describeRequest(req)}: ${label} returned ${result}`, req);
  }
}

function refuse(attempt: Attempt, error: unknown): false {
  failAttempt(attempt, error, "guard");
  return false;
}

function forbidden(): Error {
  return withoutStack(() => new ErrorForbidden());
}

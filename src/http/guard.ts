import type { NextFunction } from "express";
import { AsyncResource } from "node:async_hooks";
import { ErrorForbidden } from "../errors";
import type { GuardStep } from "../wiring/plan";
import { failRun, suspend } from "./await";
import { construct, Context, invoke } from "./injection";
import { replyHasBegun } from "./response-state";
import type { Run } from "./run";
import { warnIfSilent } from "./silence";
import { isThenable } from "../thenable";

type Resume = (run: Run) => void;

/** Runs a guard. Returns true if it has passed already; if it passes later, `resume` is called. */
export function runGuard(run: Run, step: GuardStep, resume: Resume): boolean {
  const context = new GuardContext(run, step, resume);
  let verdict: unknown;
  try {
    verdict = invoke(run, step.call, context, construct(run, step.call, context));
  } catch (error) {
    refuse(run, error);
    return false;
  }
  if (!isThenable(verdict)) return context.judge(verdict);
  suspend(run, verdict, (_, settled) => context.judge(settled) && resume(run), refuse);
  return false;
}

/** A guard that takes `next` has passed once it has called it and has also returned without refusing. */
class GuardContext extends Context {
  readonly #run: Run;
  readonly #step: GuardStep;
  readonly #resume: Resume;
  #onward: (() => void) | undefined = undefined;
  #hasReturned = false;

  constructor(run: Run, step: GuardStep, resume: Resume) {
    super(run);
    this.#run = run;
    this.#step = step;
    this.#resume = resume;
  }

  get args(): unknown[] {
    // A copy, as the list is shared by all requests.
    return this.#step.args.slice();
  }

  override get next(): NextFunction {
    const run = this.#run;
    this.tookNext = true;
    return (signal?: unknown) => {
      if (signal === "route" || signal === "router") return run.next(signal);
      if (signal !== undefined) return refuse(run, signal || new ErrorForbidden());
      if (this.#onward) return;
      // Bound, so that a guard can call `next` inside AsyncLocalStorage.run.
      this.#onward = AsyncResource.bind(() => this.#resume(run));
      if (this.#hasReturned) this.#onward();
    };
  }

  /** Returns true if the guard has passed by returning `verdict`. */
  judge(verdict: unknown): boolean {
    const run = this.#run;
    if (this.#step.style === "allow" && verdict !== true && !(verdict instanceof Error)) verdict = false;
    if (verdict !== undefined && (!verdict || verdict instanceof Error)) {
      if (verdict || !replyHasBegun(run.exchange.res)) refuse(run, verdict || new ErrorForbidden());
      return false;
    }
    if (!this.tookNext && !this.#step.call.takesLater.next) return true;
    this.#hasReturned = true;
    if (this.#onward) this.#onward();
    else
      warnIfSilent(
        run,
        `${this.#step.call.label} took next, but has neither called it nor replied`,
        () => !this.#onward,
      );
    return false;
  }
}

function refuse(run: Run, error: unknown): void {
  run.refusal ??= error;
  failRun(run, error);
}

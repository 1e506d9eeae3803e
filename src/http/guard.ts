import { AsyncResource } from "node:async_hooks";
import { ErrorForbidden } from "../errors";
import type { GuardStep } from "../wiring/plan";
import { failRun, suspend } from "./await";
import { Context, invoke } from "./injection";
import { replyHasBegun } from "./response-state";
import { warnIfSilent } from "./result";
import type { Run } from "./run";
import { isThenable } from "./thenable";

/**
 * Runs a guard. Returns true if it has passed already; if it passes later, `resume` is called.
 * One that takes `next` has passed once it has called it and has also returned without refusing.
 */
export function runGuard(run: Run, { call, args }: GuardStep, resume: (run: Run) => void): boolean {
  let onward: (() => void) | undefined;
  let hasReturned = false;

  const context = new Context(
    run,
    (signal?: unknown) => {
      if (signal === "route" || signal === "router") return run.next(signal);
      if (signal !== undefined) return refuse(run, signal || new ErrorForbidden());
      if (onward) return;
      // Bound, so that a guard can call `next` inside AsyncLocalStorage.run.
      onward = AsyncResource.bind(() => resume(run));
      if (hasReturned) onward();
    },
    args,
  );

  const judge = (verdict: unknown): boolean => {
    if (verdict instanceof Error || (!verdict && verdict !== undefined)) {
      if (verdict || !replyHasBegun(run.exchange.res)) refuse(run, verdict || new ErrorForbidden());
      return false;
    }
    if (!context.tookNext) return true;
    hasReturned = true;
    if (onward) onward();
    else warnIfSilent(run, `${call.label} took next, but has neither called it nor replied`, () => !onward);
    return false;
  };

  let verdict: unknown;
  try {
    verdict = invoke(run, call, context);
  } catch (error) {
    refuse(run, error);
    return false;
  }
  if (!isThenable(verdict)) return judge(verdict);
  suspend(run, verdict, (_, settled) => judge(settled) && resume(run), refuse);
  return false;
}

function refuse(run: Run, error: unknown): void {
  run.refusal ??= error;
  failRun(run, error);
}

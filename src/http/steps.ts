// Runs an endpoint's plan. It stays synchronous until a step returns a promise, and then resumes from that step.
import type { InjectStep, MiddlewareStep, Step } from "../wiring/plan";
import { failRun, proceed, suspend } from "./await";
import { readBody, readRawBody } from "./body/read";
import { runGuard } from "./guard";
import { construct, Context, invoke, keep, startInjector } from "./injection";
import { callMiddleware, withdrawReply } from "./middleware";
import { hasStatus, replyHasBegun } from "./response-state";
import { handleResult } from "./result";
import type { Run } from "./run";
import type { Eventually } from "../thenable";
import { checkPart } from "./input/validation";

export function startRun(run: Run): void {
  const { readsBody, bodyLimit } = run.endpoint!;
  if (!readsBody || isDone(run, readBody(run.exchange, bodyLimit))) advance(run);
}

function advance(run: Run): void {
  const { exchange } = run;
  const { steps } = run.endpoint!;
  try {
    while (!run.isOver() && !(exchange.observed && replyHasBegun(exchange.res))) {
      if (run.position === steps.length) return callHandler(run);
      if (!perform(run, steps[run.position++])) return;
    }
  } catch (error) {
    failRun(run, error);
  }
}

/** Returns true if the step is done. If not, it calls `advance` itself when it is. */
function perform(run: Run, step: Step): boolean {
  switch (step.kind) {
    case "inject":
      return inject(run, step);
    case "guard":
      return runGuard(run, step, advance);
    case "check":
      return isDone(run, checkPart(run, step));
    case "rawBody":
      return isDone(run, readRawBody(run));
    case "middleware":
      useMiddleware(run, step);
      return false;
  }
}

function isDone(run: Run, work: Eventually<void>): boolean {
  if (work !== undefined) suspend(run, work, advance);
  return work === undefined;
}

function inject(run: Run, step: InjectStep): boolean {
  const pending = startInjector(run, step);
  if (!pending) return true;
  suspend(run, pending.result, (_, value) => {
    keep(run, step, pending.instance, value);
    advance(run);
  });
  return false;
}

/** The chain goes on inside the middleware's `next`, as in Express, so that AsyncLocalStorage.run reaches the handler. */
function useMiddleware(run: Run, { middleware }: MiddlewareStep): void {
  let hasPassed = false;
  callMiddleware(run.exchange, middleware, (signal?: unknown) => {
    if (signal) return run.next(signal);
    if (hasPassed || run.isOver()) return;
    hasPassed = true;
    withdrawReply(run.exchange);
    advance(run);
  });
}

function callHandler(run: Run): void {
  const { handler, defaultStatus } = run.endpoint!;
  const { res } = run.exchange;
  if (defaultStatus !== undefined && !hasStatus(res)) res.statusCode = defaultStatus;
  const context = (run.handlerContext = new Context(run));
  proceed(run, invoke(run, handler, context, construct(run, handler, context)), handleResult);
}

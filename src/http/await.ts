import { fail, logLateError } from "./failure";
import type { Run } from "./run";
import { isThenable, type Eventually } from "../thenable";

/** Fails the request, unless it has moved on to another route that this error is no business of. */
export function failRun(run: Run, error: unknown): void {
  if (run.left) logLateError(run.exchange, error);
  else fail(run.exchange, error);
}

/** Resumes a run when a promise settles, holding back its clean-up until then. */
export function suspend<Value>(
  run: Run,
  promise: PromiseLike<Value>,
  resume: (run: Run, value: Value) => void,
  onError: (run: Run, error: unknown) => void = failRun,
): void {
  const { exchange } = run;
  // One `then` with two callbacks: each further link in the chain would cost a promise and a turn.
  void Promise.resolve(promise).then(
    (value) => {
      try {
        resume(run, value);
      } catch (error) {
        failRun(run, error);
      }
      exchange.release();
    },
    (error: unknown) => {
      onError(run, error);
      exchange.release();
    },
  );
  exchange.hold();
}

/** Goes on at once with a value, or later with a promise's. */
export function proceed<Value>(run: Run, value: Eventually<Value>, resume: (run: Run, value: Value) => void): void {
  if (isThenable(value)) suspend(run, value as PromiseLike<Value>, resume);
  else resume(run, value);
}

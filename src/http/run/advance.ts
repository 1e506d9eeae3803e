// Takes a request through its route's stages. It stays synchronous until user code returns a promise.
import { failAttempt } from "../out/fail";
import type { Attempt } from "./attempt";

export function advance(attempt: Attempt): void {
  const { exchange, stages } = attempt;
  const { response } = exchange;
  try {
    while (attempt.isRunning && response.state === "open" && stages[attempt.position++].run(attempt));
  } catch (error) {
    failAttempt(attempt, error);
  }
  // The response may have closed before these hooks were made.
  if (exchange.hasHooks) exchange.lifetime.review();
}

/** Goes on when a promise of user code settles, and holds the request's clean-up back until then. */
export function wait<Value>(
  attempt: Attempt,
  promise: PromiseLike<Value>,
  resume: (value: Value) => void,
  onError: (attempt: Attempt, error: unknown) => void = failAttempt,
): void {
  const { lifetime } = attempt.exchange;
  void Promise.resolve(promise).then(
    (value) => {
      try {
        resume(value);
      } catch (error) {
        failAttempt(attempt, error);
      }
      lifetime.release();
    },
    (error: unknown) => {
      onError(attempt, error);
      lifetime.release();
    },
  );
  lifetime.hold();
}

import { failAttempt } from "../recovery/fail";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";

/** Goes on when a promise of user code settles, and holds the request's clean-up back until then. */
export function wait<Value>(
  exchange: Exchange,
  attempt: Attempt,
  promise: PromiseLike<Value>,
  resume: (value: Value) => void,
  onError?: (error: unknown) => void,
): void {
  // One `then` with two callbacks: each further link in the chain would cost a promise and a turn.
  void Promise.resolve(promise).then(
    (value) => {
      try {
        resume(value);
      } catch (error) {
        failAttempt(exchange, attempt, error);
      }
      exchange.lifetime.release();
    },
    (error: unknown) => {
      if (onError) onError(error);
      else failAttempt(exchange, attempt, error);
      exchange.lifetime.release();
    },
  );
  exchange.lifetime.hold();
}

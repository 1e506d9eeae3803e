// The steps that make a name available: an injector, a part's check, the reading of `rawBody`, or an upgrade's check.
import { HttpError } from "../../errors";
import { andThen, isThenable, type Eventually } from "../../thenable";
import type { InjectStep, SupplyStep } from "../../wiring/plan";
import { checkPart } from "../input/validation";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";
import type { Hooked } from "../state/hooks";
import { Invocation } from "./invocation";

const INJECTOR = { isInjector: true };

/** A step that has to be awaited. Leaving `keep` to the caller saves a link in the promise's chain. */
export interface Pending {
  readonly promise: PromiseLike<unknown>;
  keep?(value: unknown): void;
}

/** Gives nothing if the step is done, or the error of a check that has refused the request. */
export function supply(exchange: Exchange, attempt: Attempt, step: SupplyStep): Pending | HttpError | undefined {
  if (step.kind === "inject") return inject(exchange, attempt, step);
  if (step.kind === "upgrade") return void exchange.runtime.upgrader!.admit(exchange);
  const outcome = step.kind === "check" ? checkPart(attempt, step) : readRawBody(attempt);
  return isThenable(outcome) ? { promise: outcome, keep: throwIfAny } : outcome;
}

function throwIfAny(error: unknown): void {
  if (error) throw error;
}

/** Makes names available to an error handler, reusing what the route has built. Rejects if one of them fails. */
export async function supplyMissing(exchange: Exchange, attempt: Attempt, steps: readonly SupplyStep[]): Promise<void> {
  for (const step of steps) {
    const state = step.kind === "inject" ? attempt.stateAt(step.slot) : "empty";
    if (state === "started") throw new Error("An injector has failed, or is still running");
    const pending = state === "empty" ? supply(exchange, attempt, step) : undefined;
    if (pending instanceof HttpError) throw pending;
    const value = await pending?.promise;
    pending?.keep?.(value);
  }
}

function inject(exchange: Exchange, attempt: Attempt, step: InjectStep): Pending | undefined {
  attempt.start(step.slot);
  const invocation = new Invocation(exchange, attempt, step.call, INJECTOR);
  const result = invocation.run();
  if (isThenable(result)) return { promise: result, keep: (value) => keep(exchange, attempt, step, invocation, value) };
  keep(exchange, attempt, step, invocation, result);
  return undefined;
}

function keep(exchange: Exchange, attempt: Attempt, step: InjectStep, invocation: Invocation, value: unknown): void {
  const instance: Hooked | undefined = invocation.instance;
  attempt.fill(step.slot, value);
  if (instance?.onClose || instance?.onSuccess) exchange.addHooks(step.name, instance, attempt);
}

function readRawBody(attempt: Attempt): Eventually<undefined> {
  return andThen(attempt.readBytes(), (bytes) => {
    if (bytes) return undefined;
    throw new Error(
      '"rawBody" is asked for, but middleware has already consumed the body. Keep that parser off this route',
    );
  });
}

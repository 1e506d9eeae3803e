// The `onSuccess` and `onClose` hooks of one request's injectors.
import { AsyncResource } from "node:async_hooks";
import { isThenable, type Eventually } from "../../thenable";
import type { Trace } from "../../tracing/trace";
import type { Attempt } from "./attempt";

/** An injector instance with `onSuccess` or `onClose`. */
export interface Hooked {
  onSuccess?(): unknown;
  onClose?(error: unknown): unknown;
}

interface Entry {
  readonly name: string;
  readonly instance: Hooked;
  readonly attempt: Attempt;
  /** The async context that it was made in. An abort comes in the socket's. */
  readonly scope: AsyncResource;
}

/** Both kinds run in reverse order of creation, and without a promise unless one returns it. */
export class Hooks {
  readonly #entries: Entry[] = [];
  #closing: PromiseLike<void> | undefined = undefined;

  constructor(private readonly trace: Trace | undefined) {}

  add(name: string, instance: Hooked, attempt: Attempt): void {
    this.#entries.push({ name, instance, attempt, scope: new AsyncResource("FuseHttpHooks") });
  }

  commits(attempt: Attempt): boolean {
    return this.#entries.some((entry) => entry.attempt === attempt && entry.instance.onSuccess);
  }

  /** Stops at the first failure, and once `mayGoOn` says no. */
  commit(attempt: Attempt, mayGoOn: () => boolean, from = this.#entries.length - 1): Eventually<void> {
    for (let index = from; index >= 0 && mayGoOn(); index--) {
      const { name, instance, attempt: owner } = this.#entries[index];
      if (owner !== attempt || !instance.onSuccess) continue;
      const result = this.trace ? this.trace.commit(name, instance) : instance.onSuccess();
      if (!isThenable(result)) continue;
      // The last promise needs no further link in its chain.
      if (index === 0) return result as PromiseLike<void>;
      return Promise.resolve(result).then(() => this.commit(attempt, mayGoOn, index - 1));
    }
  }

  /** Runs the hooks that have not run yet, after those of an earlier call. It never fails. */
  close(errorOf: (attempt: Attempt) => unknown, onError: (name: string, error: unknown) => void): Eventually<void> {
    const run = (): Eventually<void> => {
      for (let entry; (entry = this.#entries.pop());) {
        const { name, instance, attempt, scope } = entry;
        try {
          const result = instance.onClose && scope.runInAsyncScope(instance.onClose, instance, errorOf(attempt));
          if (isThenable(result)) return Promise.resolve(result).then(run, (error) => (onError(name, error), run()));
        } catch (error) {
          onError(name, error);
        }
      }
    };
    return (this.#closing = (this.#closing ? this.#closing.then(run) : run()) ?? undefined);
  }
}

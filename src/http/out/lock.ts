// Tells the code that may write to a response from the code that has been shut out, by its async context.
import { AsyncLocalStorage } from "node:async_hooks";
import type { Lifetime } from "../lifetime";

const holder = new AsyncLocalStorage<Lock>();
/** Before Node 24 the storage slows every promise, so it is on only while a lock needs it. */
const inUse = new Set<Lock>();

export class Lock {
  /** `isContested` says that middleware is still holding back a reply of the code that is shut out. */
  constructor(readonly isContested: boolean) {}

  /** Whether the running code was started by `run`. */
  get isHeld(): boolean {
    return holder.getStore() === this;
  }

  /** Lets `action`, and all that it starts, write until the response closes. */
  run<Result>(action: () => Result, lifetime: Lifetime): Result {
    const isFirst = !inUse.has(this);
    inUse.add(this);
    try {
      return holder.run(this, action);
    } finally {
      if (isFirst) lifetime.onClose(() => this.release());
    }
  }

  release(): void {
    if (inUse.delete(this) && inUse.size === 0) holder.disable();
  }
}

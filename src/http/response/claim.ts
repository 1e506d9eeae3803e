// Tells the code that may write to a response from the code that has been shut out, by its async context.
import { AsyncLocalStorage } from "node:async_hooks";

const writer = new AsyncLocalStorage<Claim>();
let following = 0;

/** The framework's hold on a response that user code still has. */
export class Claim {
  #isFollowing = false;

  constructor(
    /** Whether middleware is still holding back a reply of the code that is shut out. */
    readonly isContested: boolean,
    /** Whether the log already says that the code is shut out, as it does for a timeout. */
    readonly isAnnounced: boolean,
  ) {}

  /** Whether the running code was started by `follow`. */
  get isHeld(): boolean {
    return writer.getStore() === this;
  }

  /** Lets `answer`, and all that it starts, write. Before Node 24 this slows every promise, until `release`. */
  follow<Result>(answer: () => Result): Result {
    if (!this.#isFollowing) following++;
    this.#isFollowing = true;
    return writer.run(this, answer);
  }

  release(): void {
    if (this.#isFollowing && --following === 0) writer.disable();
    this.#isFollowing = false;
  }
}

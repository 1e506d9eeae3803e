// The loop over a channel. A message is parsed and checked when its turn comes, so slow schemas cannot reorder them.
import { parseJson } from "../http/in/json";
import { pathOf } from "../schema/issues";
import type { Check, Result } from "../schema/libraries/library";
import { isThenable } from "../thenable";
import type { Reader, Session } from "../websocket/session";

const POLICY_VIOLATION = 1008;
const DONE: IteratorResult<unknown> = Object.freeze({ done: true, value: undefined });

export class Inbox implements Reader, AsyncIterator<unknown> {
  /** From `#first` on. A binary message is `null`. Pausing the socket bounds them, to what one read of it holds. */
  readonly #waiting: (Buffer | null)[] = [];
  #first = 0;
  /** The calls of `next` that have no answer yet. A `for await` makes one at a time. */
  readonly #askers: ((result: IteratorResult<unknown>) => void)[] = [];
  #takesMore = true;
  #isLast = false;
  #isStopped = false;
  #isChecking = false;
  #isLooping = false;
  #hasPaused = false;

  /** Without `check`, every message is dropped. `close` closes the channel, and so stops this. */
  constructor(
    private readonly session: Session,
    private readonly check: Check | undefined,
    private readonly close: (code: number, reason: string) => void,
  ) {
    if (check) return;
    this.#takesMore = false;
    session.read(this);
  }

  /** Like an async listener, a loop holds the request's clean-up back, even if `get` does not await it. */
  start(): this {
    this.#isLooping = true;
    this.session.exchange.lifetime.hold();
    this.session.read(this);
    return this;
  }

  next(): Promise<IteratorResult<unknown>> {
    return new Promise((resolve) => {
      this.#askers.push(resolve);
      this.#answer();
    });
  }

  return(): Promise<IteratorResult<unknown>> {
    this.stop();
    this.#leave();
    return Promise.resolve(DONE);
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  receive(data: Buffer, isBinary: boolean): void {
    if (!this.#takesMore) return;
    const text = isBinary ? null : data;
    // The schema's functions run in the request's async context, as they do when `next` finds a message waiting.
    if (this.#askers.length > 0 && !this.#isChecking) return this.session.exchange.inContext(() => this.#open(text));
    this.#waiting.push(text);
    if (this.session.socket.isPaused) return;
    this.#hasPaused = true;
    this.session.socket.pause();
  }

  takeNoMore(): void {
    this.#takesMore = false;
    this.#resume();
  }

  end(): void {
    this.#isLast = true;
    this.#answer();
  }

  stop(): void {
    this.#isStopped = this.#isLast = true;
    this.#waiting.length = this.#first = 0;
    this.takeNoMore();
    this.#answer();
  }

  #answer(): void {
    while (this.#askers.length > 0 && !this.#isChecking) {
      if (this.#waiting.length > 0) this.#open(this.#take());
      else if (!this.#isLast) return;
      else {
        this.#askers.shift()!(DONE);
        this.#leave();
      }
    }
  }

  #take(): Buffer | null {
    const data = this.#waiting[this.#first++];
    if (this.#first < this.#waiting.length) return data;
    this.#waiting.length = this.#first = 0;
    this.#resume();
    return data;
  }

  #open(data: Buffer | null): void {
    if (!data) return this.close(POLICY_VIOLATION, "The message is binary. Send JSON as text");
    let value: unknown;
    try {
      value = parseJson(data.toString());
    } catch (error) {
      return this.close(POLICY_VIOLATION, (error as Error).message.replace("The body", "The message"));
    }
    try {
      const result = this.check!(value);
      if (isThenable(result)) void this.#await(result);
      else this.#deliver(result);
    } catch (error) {
      this.#fail(error);
    }
  }

  async #await(checking: PromiseLike<Result>): Promise<void> {
    this.#isChecking = true;
    try {
      const result = await checking;
      if (!this.#isStopped) this.#deliver(result);
    } catch (error) {
      this.#fail(error);
    }
    this.#isChecking = false;
    this.#answer();
  }

  #deliver(result: Result): void {
    if (!result.issues) return this.#askers.shift()!({ done: false, value: result.value });
    const [issue] = result.issues;
    const parts = ["The message is not valid", issue && pathOf(issue), issue?.message];
    this.close(POLICY_VIOLATION, parts.filter(Boolean).join(": "));
  }

  #fail(error: unknown): void {
    this.session.fail("MESSAGE_FAILED", "failed in the schema of a message", error);
  }

  #resume(): void {
    if (!this.#hasPaused) return;
    this.#hasPaused = false;
    this.session.socket.resume();
  }

  #leave(): void {
    if (!this.#isLooping) return;
    this.#isLooping = false;
    // Not at once, so that the code after the loop still comes before the `onClose` hooks.
    setImmediate(() => this.session.exchange.lifetime.release());
  }
}

// Runs a handler inside its interceptors.
import type { Readable } from "node:stream";
import { asError } from "../../values";
import type { InterceptorPlan } from "../../wiring/plan";
import { failAttempt } from "../out/fail";
import { readResult } from "../out/kind";
import { markIfNotJson, refuseNested } from "../out/nested";
import { answersForItself, respond } from "../out/result";
import { discard } from "../out/stream";
import { wait } from "./advance";
import type { Attempt } from "./attempt";
import { Invocation } from "./invocation";

/** What `proceed()` returns. It knows whether anyone has asked for its outcome, as `await` does through `then`. */
class Proceeding extends Promise<unknown> {
  isAwaited = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A, B>(...callbacks: [any?, any?]): Promise<A | B> {
    this.isAwaited = true;
    return super.then(...callbacks);
  }
}

export class Interception {
  /** Every `proceed()` that is still running. None of these rejects. */
  readonly #running = new Set<Promise<void>>();
  /** The Node streams that `proceed()` has given, of which those that are not sent have to be released. */
  readonly #streams = new Set<unknown>();
  #hasOwnReply = false;
  /** Whether `proceed()` has given a `reply()`, a stream or `sse()`. */
  #hasNonJson = false;

  constructor(private readonly attempt: Attempt) {}

  start(): void {
    const { attempt } = this;
    const { exchange } = attempt;
    wait(attempt, this.#runAll(), (result) => {
      this.#streams.delete(readResult(result, exchange.res).body);
      if (this.#hasOwnReply) discard(exchange, result);
      respond(attempt, this.#hasOwnReply ? undefined : result, this.#hasOwnReply);
    });
  }

  async #runAll(): Promise<unknown> {
    const result = await this.#run(0);
    this.#keep(result);
    // The commit has to know whether a handler that was left running will fail.
    while (this.#running.size > 0 && this.attempt.hasOnSuccess) await Promise.all(this.#running);
    return result;
  }

  /** Resolves to the result of the chain from `index` on, and rejects if that is an error. */
  #run(index: number): Promise<unknown> {
    const { interceptors } = this.attempt.endpoint!;
    return index < interceptors.length ? this.#runInterceptor(interceptors[index], index) : this.#runHandler();
  }

  async #runHandler(): Promise<unknown> {
    const { attempt } = this;
    const { res, response } = attempt.exchange;
    const invocation = new Invocation(attempt, attempt.endpoint!.handler);
    try {
      const result = await invocation.runHandler();
      if (answersForItself(attempt.exchange, readResult(result, res), invocation.mayReply)) this.#hasOwnReply = true;
      return result === res ? undefined : result;
    } catch (error) {
      // No fallback can follow half a reply.
      if (attempt.isRunning && response.isAnswered) failAttempt(attempt, error);
      throw error;
    }
  }

  async #runInterceptor({ call, args }: InterceptorPlan, index: number): Promise<unknown> {
    const { attempt } = this;
    let calls = 0;
    let hasReturned = false;
    const proceed = (): Promise<unknown> => {
      const obstacle = hasReturned ? "has already returned" : this.#obstacle(++calls > 1);
      if (obstacle === undefined) return this.#follow(this.#run(index + 1), () => hasReturned);
      const error = attempt.exchange.failure ?? new Error(`${call.label} called proceed(), but ${obstacle}`);
      return this.#follow(Promise.reject(error), () => hasReturned, !hasReturned);
    };
    try {
      const result = await attempt.call(call, new Invocation(attempt, call, { args }), proceed);
      const { body, kind } = readResult(result, attempt.exchange.res);
      // This cannot wait until the result is serialised, as a schema may have made a plain copy by then.
      if (this.#hasNonJson && !this.#hasOwnReply && kind === "JSON") refuseNested(body);
      return result;
    } finally {
      hasReturned = true;
    }
  }

  /** Why the rest of the chain may not run. An outer interceptor that has already answered is no reason. */
  #obstacle(isRetry: boolean): string | undefined {
    const { attempt } = this;
    if (isRetry && attempt.hasOnSuccess) return "cannot retry, as an injector with onSuccess would commit both tries";
    if (isRetry && this.#hasOwnReply) return "cannot retry, as the handler answers for itself";
    const isOpen = attempt.isRunning && !attempt.exchange.response.isAnswered;
    return isOpen || attempt.isAnswering ? undefined : "the request has been answered or passed on";
  }

  #follow(work: Promise<unknown>, hasReturned: () => boolean, preventsCommit = true): Promise<unknown> {
    const { attempt } = this;
    const proceeding = new Proceeding((resolve, reject) => work.then(resolve, reject));
    // An interceptor that does not wait must not end the process.
    void Promise.prototype.then.call(proceeding, undefined, () => {});
    const onError = (thrown: unknown): void => {
      const error = asError(thrown);
      if (preventsCommit) attempt.preventCommit(error);
      const isLate = hasReturned();
      setImmediate(() => (isLate || !proceeding.isAwaited) && attempt.exchange.logLateError(error));
    };
    const running: Promise<void> = work
      .then((result) => this.#keep(result), onError)
      .catch(onError)
      .then(() => void this.#running.delete(running));
    this.#running.add(running);
    wait(attempt, running, () => {});
    return proceeding;
  }

  /** An interceptor may hold a stream for a while, and then return something else. Other results may be in its cache. */
  #keep(returned: unknown): void {
    const { exchange } = this.attempt;
    const result = readResult(returned, exchange.res);
    const stream = result.body as Readable;
    if (markIfNotJson(result)) this.#hasNonJson = true;
    if (result.kind !== "Node stream" || this.#streams.has(stream)) return;
    this.#streams.add(stream.on("error", () => {}));
    exchange.lifetime.onClose(() => this.#streams.delete(stream) && discard(exchange, stream));
  }
}

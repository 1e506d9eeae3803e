// Runs a handler inside its interceptors.
import type { Readable } from "node:stream";
import type { InterceptorPlan } from "../../wiring/plan";
import { answersForItself, respond } from "../output/result";
import { failAttempt } from "../recovery/fail";
import { asError } from "../recovery/thrown";
import { bodyOf } from "../reply/answer";
import { discard } from "../reply/stream";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";
import { Invocation } from "./invocation";
import { wait } from "./wait";

/** What `proceed()` returns. It knows whether anyone has asked for its outcome, as `await` does through `then`. */
class Proceeding extends Promise<unknown> {
  isHeard = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A, B>(...callbacks: [any?, any?]): Promise<A | B> {
    this.isHeard = true;
    return super.then(...callbacks);
  }
}

export class Interception {
  /** Every `proceed()` that is still running. None of these rejects. */
  readonly #running = new Set<Promise<void>>();
  /** The Node streams that `proceed()` has given, of which those that are not sent have to be released. */
  readonly #streams = new Set<unknown>();
  #hasOwnReply = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly attempt: Attempt,
  ) {}

  start(): void {
    const { exchange, attempt } = this;
    wait(exchange, attempt, this.#runAll(), (result) => {
      this.#streams.delete(bodyOf(exchange, result));
      if (this.#hasOwnReply) discard(exchange, result);
      respond(exchange, attempt, this.#hasOwnReply ? undefined : result, this.#hasOwnReply);
    });
  }

  async #runAll(): Promise<unknown> {
    const result = await this.#run(0);
    this.#keep(result);
    // The commit has to know whether a handler that was left running will fail.
    while (this.#running.size > 0 && this.exchange.commits) await Promise.all(this.#running);
    return result;
  }

  /** Resolves to the result of the chain from `index` on, and rejects if that is an error. */
  async #run(index: number): Promise<unknown> {
    const { interceptors } = this.attempt.endpoint!;
    return index < interceptors.length ? this.#runInterceptor(interceptors[index], index) : this.#runHandler();
  }

  async #runHandler(): Promise<unknown> {
    const { exchange, attempt } = this;
    const invocation = new Invocation(exchange, attempt, attempt.endpoint!.handler);
    try {
      const result = await invocation.run();
      bodyOf(exchange, result);
      this.#hasOwnReply ||= answersForItself(exchange, result, invocation.mayReply);
      return result === exchange.res ? undefined : result;
    } catch (error) {
      // No fallback can follow half a reply.
      if (exchange.isRunning(attempt) && exchange.response.isUnderWay) failAttempt(exchange, attempt, error);
      throw error;
    }
  }

  async #runInterceptor({ call, args }: InterceptorPlan, index: number): Promise<unknown> {
    const { exchange, attempt } = this;
    let calls = 0;
    let hasReturned = false;
    const proceed = (): Promise<unknown> => {
      const obstacle = hasReturned ? "has already returned" : this.#obstacle(++calls > 1);
      if (obstacle === undefined) return this.#follow(this.#run(index + 1), () => hasReturned);
      const error = exchange.failure ?? new Error(`${call.label} called proceed(), but ${obstacle}`);
      return this.#follow(Promise.reject(error), () => hasReturned, !hasReturned);
    };
    try {
      const result = await new Invocation(exchange, attempt, call, { args }).runWith(proceed);
      bodyOf(exchange, result);
      return result;
    } finally {
      hasReturned = true;
    }
  }

  /** Why the rest of the chain may not run. An outer interceptor that has already answered is no reason. */
  #obstacle(isRetry: boolean): string | undefined {
    const { exchange, attempt } = this;
    if (isRetry && exchange.commits) return "cannot retry, as an injector with onSuccess would commit both tries";
    if (isRetry && this.#hasOwnReply) return "cannot retry, as the handler answers for itself";
    const isAnswered = exchange.phase === "succeeded" && exchange.attempt === attempt;
    const isOpen = exchange.isRunning(attempt) && !exchange.response.isUnderWay;
    return isAnswered || isOpen ? undefined : "the request has been answered or passed on";
  }

  #follow(work: Promise<unknown>, hasReturned: () => boolean, spoils = true): Promise<unknown> {
    const { exchange, attempt } = this;
    const proceeding = new Proceeding((resolve, reject) => work.then(resolve, reject));
    // An interceptor that does not wait must not end the process.
    void Promise.prototype.then.call(proceeding, undefined, () => {});
    const onError = (thrown: unknown): void => {
      const error = asError(thrown);
      if (spoils && exchange.attempt === attempt) exchange.spoil(error);
      const isLate = hasReturned();
      setImmediate(() => (isLate || !proceeding.isHeard) && exchange.logLateError(error));
    };
    const running: Promise<void> = work
      .then((result) => this.#keep(result), onError)
      .catch(onError)
      .then(() => void this.#running.delete(running));
    this.#running.add(running);
    wait(exchange, attempt, running, () => {});
    return proceeding;
  }

  /** An interceptor may hold a stream for a while, and then return something else. Other results may be in its cache. */
  #keep(result: unknown): void {
    const { exchange } = this;
    const body = bodyOf(exchange, result) as Partial<Readable> | null | undefined;
    if (typeof body?.pipe !== "function" || typeof body.on !== "function" || this.#streams.has(body)) return;
    body.on("error", () => {});
    this.#streams.add(body);
    exchange.lifetime.watch(() => this.#streams.delete(body) && discard(exchange, body));
  }
}

// Runs a handler inside its interceptors.
import type { Response } from "express";
import type { Readable } from "node:stream";
import { HttpError } from "../../errors";
import { asError } from "../../values";
import type { InterceptorPlan } from "../../wiring/plan";
import { failAttempt } from "../out/fail";
import { readResult, type Result } from "../out/kind";
import { markIfNotJson, notJson, refuseNested, wasSerialised } from "../out/nested";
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

/** One run of the chain from some interceptor on, with the runs that its `proceed()` has started. */
interface Try {
  error: unknown;
  isSettled: boolean;
  readonly inner: Try[];
}

export class Interception {
  readonly #root = newTry();
  /** Every `proceed()` that is still running. None of these rejects. */
  readonly #running = new Set<Promise<void>>();
  /** The Node streams that `proceed()` has given, of which those that are not sent have to be released. */
  readonly #streams = new Set<unknown>();
  #hasOwnReply = false;
  /** The last `reply()`, stream or `sse()` that `proceed()` has given. */
  #nonJson: Result | undefined = undefined;
  /** Whether the outermost interceptor has settled, so that no failure can be made good any more. */
  #isDecided = false;

  constructor(private readonly attempt: Attempt) {}

  /** What follows runs in the async context that the innermost interceptor has set, as the handler did. */
  start(): void {
    const { attempt } = this;
    const { exchange } = attempt;
    const onResult = (result: unknown): void => {
      this.#streams.delete(readResult(result, exchange.res).body);
      if (this.#hasOwnReply) discard(exchange, result);
      exchange.inContext(() => {
        try {
          respond(attempt, this.#hasOwnReply ? undefined : result, this.#hasOwnReply);
        } catch (error) {
          failAttempt(attempt, error);
        }
      });
    };
    wait(attempt, this.#runAll(), onResult, (_, error) => exchange.inContext(() => failAttempt(attempt, error)));
  }

  async #runAll(): Promise<unknown> {
    const { attempt } = this;
    try {
      const result = await this.#run(0, this.#root);
      this.#keep(result);
      const status = statusOf(result, attempt.exchange.res);
      const isLost = this.#decide(status >= 400 ? new HttpError(status) : undefined);
      // The commit has to know whether a handler that was left running will fail.
      while (!isLost && attempt.hasOnSuccess && this.#running.size > 0) await Promise.all(this.#running);
      return result;
    } catch (error) {
      this.#decide(asError(error));
      throw error;
    }
  }

  /** Returns true if the request cannot commit. What is still running is then stopped, as its work would be for nothing. */
  #decide(refusal: unknown): boolean {
    this.#isDecided = true;
    const reason = this.#recordFault() ?? refusal;
    if (reason !== undefined && isRunning(this.#root)) this.attempt.exchange.lifetime.stop(reason);
    return reason !== undefined;
  }

  #recordFault(): unknown {
    const { attempt } = this;
    const fault = this.#isDecided ? faultOf(this.#root) : undefined;
    if (fault === undefined) return undefined;
    attempt.preventCommit(fault);
    // Without an `onSuccess`, the reply has not waited for this.
    if (!attempt.mayHaveSaved) attempt.committed = false;
    return fault;
  }

  /** Resolves to the result of the chain from `index` on, and rejects if that is an error. */
  async #run(index: number, own: Try): Promise<unknown> {
    const { interceptors } = this.attempt.endpoint!;
    try {
      return await (index < interceptors.length
        ? this.#runInterceptor(interceptors[index], index, own)
        : this.#runHandler());
    } catch (error) {
      own.error = asError(error);
      throw error;
    } finally {
      own.isSettled = true;
    }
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

  async #runInterceptor({ call, args }: InterceptorPlan, index: number, own: Try): Promise<unknown> {
    const { attempt } = this;
    const { exchange } = attempt;
    const proceed = (): Promise<unknown> => {
      const obstacle = own.isSettled ? "has already returned" : this.#obstacle(own.inner.length > 0);
      if (obstacle !== undefined) {
        const stopped = exchange.failure ?? exchange.lifetime.stopReason;
        return this.#follow(
          Promise.reject(stopped ?? new Error(`${call.label} called proceed(), but ${obstacle}`)),
          own,
        );
      }
      const inner = newTry();
      own.inner.push(inner);
      exchange.keepContext();
      return this.#follow(this.#run(index + 1, inner), own);
    };
    const result = await attempt.call(call, new Invocation(attempt, call, { args }), proceed);
    const { body, kind } = readResult(result, exchange.res);
    // This cannot wait until the result is serialised, as a schema may have made a plain copy by then.
    const inner = this.#hasOwnReply ? undefined : this.#nonJson;
    if (inner && kind === "JSON") refuseNested(body);
    // As by `Response.json({ data })`. To log it and return it is fine.
    else if (inner && body !== inner.body && wasSerialised(inner)) throw notJson(inner.reply ? "reply()" : inner.kind);
    return result;
  }

  /** Why the rest of the chain may not run. An outer interceptor that has already answered is no reason. */
  #obstacle(isRetry: boolean): string | undefined {
    const { attempt } = this;
    if (isRetry && attempt.hasOnSuccess) return "cannot retry, as an injector with onSuccess would commit both tries";
    if (isRetry && this.#hasOwnReply) return "cannot retry, as the handler answers for itself";
    const { response, lifetime } = attempt.exchange;
    const isOpen = attempt.isAnswering || (attempt.isRunning && !response.isAnswered);
    return isOpen && lifetime.stopReason === undefined ? undefined : "the request has been answered or passed on";
  }

  #follow(work: Promise<unknown>, caller: Try): Promise<unknown> {
    const { attempt } = this;
    const proceeding = new Proceeding((resolve, reject) => work.then(resolve, reject));
    // An interceptor that does not wait must not end the process.
    void Promise.prototype.then.call(proceeding, undefined, () => {});
    const onError = (thrown: unknown): void => {
      const error = asError(thrown);
      const isLate = caller.isSettled;
      this.#recordFault();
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
    if (markIfNotJson(result)) this.#nonJson = result;
    if (result.kind !== "Node stream" || this.#streams.has(stream)) return;
    this.#streams.add(stream.on("error", () => {}));
    exchange.lifetime.onClose(() => this.#streams.delete(stream) && discard(exchange, stream));
  }
}

function newTry(): Try {
  return { error: undefined, isSettled: false, inner: [] };
}

/** The first error that no other call of the same `proceed()` has made good, or may yet make good. */
function faultOf({ error, inner }: Try): unknown {
  const faults = inner.map(faultOf);
  return (faults.includes(undefined) ? undefined : faults[0]) ?? error;
}

function isRunning({ isSettled, inner }: Try): boolean {
  return !isSettled || inner.some(isRunning);
}

function statusOf(returned: unknown, res: Response): number {
  const { body, kind, reply } = readResult(returned, res);
  return reply?.status ?? (kind === "Response" ? (body as globalThis.Response).status : res.statusCode);
}

// Turns an error into a response: the @ErrorHandler classes, then Express's error middleware, then the default.
import type { NextFunction } from "express";
import { inspect } from "node:util";
import type { ErrorHandlerPlan } from "../wiring/plan";
import { answerFor, sendBare, type Answer } from "./default-answer";
import type { Exchange } from "./exchange";
import { construct, Context, readAll, supply } from "./injection";
import { sendValue } from "./reply/send";
import { discard, sendStream, sourceOf } from "./reply/stream";
import { forgetContent, forgetReply, isCommitted, replyHasBegun } from "./response-state";
import { Run } from "./run";
import { takeOver } from "./take-over";

/** The one way in for every error of a request. `isRival` says that other code may still write. It never throws. */
export function fail(exchange: Exchange, thrown: unknown, isRival = replyHasBegun(exchange.res)): void {
  const error = asError(thrown);
  if (exchange.failure !== undefined) return logLateError(exchange, error);
  const { res, run } = exchange.expose();
  exchange.failure = error;
  if (run && !run.left) run.failure ??= error;
  if (isCommitted(res)) return drop(exchange, error);

  exchange.hold();
  const recover = (): void => void new Recovery(exchange, error).start().finally(() => exchange.release());
  if (isRival) takeOver(exchange, recover);
  else recover();
}

/** For an error from code whose request has already been answered, or taken from it. */
export function logLateError(exchange: Exchange, error: unknown): void {
  if (error !== exchange.failure && !exchange.isAbortEcho(error)) exchange.logError("failed too late to answer", error);
}

/** To Express and to `onClose`, a falsy value means success, and these two strings mean "skip". */
export function asError(thrown: unknown): unknown {
  return thrown && thrown !== "route" && thrown !== "router" ? thrown : new Error(`${inspect(thrown)} was thrown`);
}

/** Cutting the connection is the only way left to tell the client that the body is not whole. */
function drop(exchange: Exchange, error: unknown): void {
  if (!exchange.isAbortEcho(error)) exchange.logError("failed after its reply had begun", error);
  if (!exchange.res.writableEnded) exchange.res.destroy();
}

class Recovery {
  readonly #run: Run;
  readonly #original: unknown;
  #isLogged = false;
  /** Where `next` leads at the moment. */
  #onNext: NextFunction = () => {};
  readonly #next: NextFunction = (error?: unknown) => this.#onNext(error);

  constructor(
    private readonly exchange: Exchange,
    private error: unknown,
  ) {
    this.#original = error;
    this.#run = exchange.run ?? new Run(exchange, undefined, (_, error) => this.#next(error));
    if (!exchange.run) this.#run.failure = error;
  }

  async start(): Promise<void> {
    const { exchange } = this;
    const { req, res, runtime } = exchange;
    try {
      // Express's router has put these back as they were before it ran.
      req.params = this.#run.params;
      req.baseUrl ??= "";
      req.next = this.#next;

      const untried = [...runtime.errorHandlers];
      for (let handler; !isCommitted(res) && (handler = takeNearest(untried, this.error));) {
        const verdict = await this.#test(handler);
        if (verdict === "stop") break;
        if (verdict === "pass") continue;
        // A reply that has only begun can still fail, as when the error page's template is missing.
        this.#onNext = (error?: unknown) => this.#answer(error || this.error);
        return this.#logIfServerFault();
      }
      if (isCommitted(res)) return this.#answer(this.error);
      this.#reset();
      exchange.watch(() => this.#logIfServerFault());
      runtime.offerError(exchange, this.error, (left?: unknown) => this.#answer(left || this.error));
    } catch (error) {
      this.#answer(asError(error));
    }
  }

  async #test({ steps, params, call }: ErrorHandlerPlan): Promise<"handled" | "stop" | "pass"> {
    const { exchange } = this;
    const run = this.#run;
    if (!params.every((name) => run.endpoint?.patterns.some(({ names }) => names.includes(name)))) return "pass";
    try {
      await supply(run, steps);
    } catch {
      return "pass";
    }
    if (isCommitted(exchange.res)) return "handled";

    this.#reset();
    let passedOn = false;
    const passOn = (error?: unknown): void => {
      passedOn = true;
      if (error) this.error = asError(error);
    };
    this.#onNext = passOn;
    try {
      const context = new Context(run, this.#next);
      const instance = construct(run, call, context);
      const result: unknown = await call.method.call(instance, this.error, ...readAll(run, call.sources, context));
      if (result instanceof Error) throw result;
      if (passedOn && !isCommitted(exchange.res)) return "pass";
      const value = result === exchange.res ? undefined : result;
      if (replyHasBegun(exchange.res)) {
        discard(value);
        return "handled";
      }
      if (result === undefined || typeof result === "boolean") return result ? "stop" : "pass";

      const source = sourceOf(value);
      if (source) await sendStream(exchange, source, async () => true);
      else sendValue(exchange, value);
      return "handled";
    } catch (error) {
      this.error = asError(error);
      return "pass";
    }
  }

  #describe(): Answer {
    return answerFor(this.error, this.error === this.#run.refusal);
  }

  /** Gives the next handler a clean response that already has the error's status. */
  #reset(): void {
    const { res } = this.exchange;
    forgetReply(res);
    forgetContent(res);
    res.statusCode = this.#describe().body.code;
  }

  #answer(error: unknown): void {
    const { exchange } = this;
    this.error = error;
    if (isCommitted(exchange.res)) {
      this.#isLogged = true;
      return drop(exchange, error);
    }
    try {
      const { body, headers } = this.#describe();
      this.#reset();
      if (headers) exchange.res.set(headers);
      this.#logIfServerFault();
      sendValue(exchange, body);
    } catch (fault) {
      // Such as `details` that JSON cannot hold, or middleware whose wrapper of res.json throws.
      this.#isLogged = true;
      exchange.logError("failed while its error was being sent", fault);
      sendBare(exchange.res, 500);
    }
  }

  #logIfServerFault(): void {
    const { exchange, error } = this;
    const { statusCode } = exchange.res;
    const isEcho = exchange.req.socket.destroyed && exchange.isAbortEcho(error);
    if (this.#isLogged || statusCode < 500 || isEcho) return;
    this.#isLogged = true;
    const hidesOriginal = error !== this.#original && (error as Error).cause !== this.#original;
    const logged = hidesOriginal
      ? new AggregateError([error, this.#original], "An error replaced an earlier one")
      : error;
    exchange.logError(`failed with ${statusCode}`, logged);
  }
}

/** Handlers with a class go first, nearest class first; the rest follow in the order declared. */
function takeNearest(untried: ErrorHandlerPlan[], error: unknown): ErrorHandlerPlan | undefined {
  const distances = untried.map(({ only }) => {
    if (!only) return Number.MAX_VALUE;
    if (!(error instanceof only)) return Infinity;
    let distance = 0;
    for (let at = error; at && at !== only.prototype; at = Object.getPrototypeOf(at)) distance++;
    return distance;
  });
  const nearest = Math.min(...distances);
  return nearest === Infinity ? undefined : untried.splice(distances.indexOf(nearest), 1)[0];
}

// Turns an error into a response: the @ErrorHandler classes, then Express's error middleware, then the default.
import type { NextFunction } from "express";
import type { Trace } from "../../tracing/trace";
import { distanceTo } from "../../values";
import type { ErrorHandlerPlan } from "../../wiring/plan";
import { bodyOf, sendAnswer } from "../reply/answer";
import { sendValue } from "../reply/send";
import { discard } from "../reply/stream";
import { addHeaders, forgetContent, restoreHeaders, type Snapshot } from "../response/headers";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";
import type { Runtime } from "../state/runtime";
import { Invocation } from "../steps/invocation";
import { supplyMissing } from "../steps/supply";
import { answerFor, plainJson, sendBare, type Answer } from "./default-answer";
import { abandon, asError } from "./thrown";

/** Where an error came from, if not from middleware or the framework. A guard's plain `{ message }` is a 403. */
export type Origin = "guard" | "route" | "timeout";

/** Whether the server has any code of its own to offer an error to. */
export function handlesErrors({ errorHandlers, errorMiddleware }: Runtime): boolean {
  return errorHandlers.length > 0 || errorMiddleware.hasErrorMiddleware();
}

export class Recovery {
  #error: unknown;
  #isLogged = false;
  /** The headers that the current error has set, with what they were before. */
  #replaced: Snapshot | undefined = undefined;
  /** Where `next` leads at the moment. */
  #onNext: NextFunction | undefined = undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly original: unknown,
    private readonly origin: Origin | undefined,
  ) {
    this.#error = original;
  }

  start(): void {
    const { lifetime, response, runtime } = this.exchange;
    response.overtake();
    if (!handlesErrors(runtime)) return this.#answer();
    const hasRival = this.origin === "timeout" || response.hasBegun;
    response.settle();
    lifetime.hold();
    if (this.exchange.trace) this.#reportInTime(this.exchange.trace);
    void this.#offer(hasRival)
      .catch((error: unknown) => this.#answer(asError(error)))
      .then(() => lifetime.release());
  }

  /** An error handler may go on running after its reply, but the request's span ends with that. */
  #reportInTime(trace: Trace): void {
    trace.beforeEnd(() => this.exchange.res.headersSent && this.#logIfServerFault());
  }

  async #offer(hasRival: boolean): Promise<void> {
    const { exchange } = this;
    const { req, res, runtime, response, lifetime } = exchange;
    const next: NextFunction = (error?: unknown) => this.#onNext?.(error);
    const attempt = exchange.recover(next);
    const untried = [...runtime.errorHandlers];
    for (let handler; !this.#isOverruled && (handler = takeNearest(untried, this.#error));) {
      const verdict = await this.#test(handler, attempt, next);
      if (verdict === "stop") break;
      if (verdict === "pass") continue;
      // A reply that has only begun can still fail, as when the error page's template is missing.
      this.#onNext = (error?: unknown) => this.#answer(error);
      return this.#logIfServerFault();
    }
    if (response.isSent || !runtime.errorMiddleware.hasErrorMiddleware()) return this.#answer();

    this.#show(attempt, next);
    this.#reset();
    lifetime.watch(() => this.#logIfServerFault());
    // Middleware may answer from any callback, where nothing tells it from the route. So the route stays shut out only if it is known to be still writing.
    if (!hasRival) response.share();
    response.delegate(() => runtime.errorMiddleware.offerError(req, res, this.#error, (left) => this.#answer(left)));
  }

  /** Whether the server has answered for error handlers that took too long. */
  get #isOverruled(): boolean {
    return this.exchange.response.isSent;
  }

  async #test(plan: ErrorHandlerPlan, attempt: Attempt, next: NextFunction): Promise<"handled" | "stop" | "pass"> {
    const { exchange } = this;
    const { response } = exchange;
    if (!plan.params.every((name) => attempt.endpoint?.patterns.some(({ names }) => names.includes(name))))
      return "pass";
    this.#show(attempt, next);
    try {
      if (plan.steps.length > 0) await response.delegate(() => supplyMissing(exchange, attempt, plan.steps));
    } catch {
      return "pass";
    }
    if (this.#isOverruled) return "handled";

    this.#reset();
    let hasPassedOn = false;
    this.#onNext = (error?: unknown): void => {
      hasPassedOn = true;
      if (error) this.#error = asError(error);
    };
    try {
      const invocation = new Invocation(exchange, attempt, plan.call, { next: () => next });
      const result = await response.delegate(() => invocation.runWith(this.#error));
      bodyOf(exchange, result);
      if (hasPassedOn && !response.isWritten) return "pass";
      if (response.hasBegun) {
        discard(exchange, result);
        return "handled";
      }
      if (result === undefined || typeof result === "boolean") return result ? "stop" : "pass";
      await sendAnswer(exchange, result);
      return "handled";
    } catch (error) {
      this.#error = asError(error);
      return "pass";
    }
  }

  /** Express's router has put these back as they were before it ran. */
  #show({ params }: Attempt, next: NextFunction): void {
    const { req } = this.exchange.expose();
    req.params = params;
    req.baseUrl ??= "";
    req.next = next;
  }

  /** Shuts out whoever had the response, and gives the next in line a clean one with the error's status and headers. */
  #reset(): Answer {
    const { exchange } = this;
    const { res, response } = exchange;
    const answer = answerFor(this.#error, this.origin === "guard" && this.#error === this.original);
    response.settle();
    response.write(() => {
      // What comes back was not set for a 5xx.
      res.statusCode = 200;
      if (this.#replaced) restoreHeaders(res, this.#replaced);
      forgetContent(res);
      res.statusCode = answer.body.code;
      this.#replaced = answer.headers && addHeaders(exchange.expose().res, answer.headers);
    });
    return answer;
  }

  /** Sends the default answer, for `replacement` if there is one. */
  #answer(replacement?: unknown): void {
    const { exchange } = this;
    const { res, response } = exchange;
    this.#error = replacement || this.#error;
    if (response.isSent) {
      this.#isLogged = true;
      return abandon(exchange, this.#error);
    }
    try {
      const { body } = this.#reset();
      this.#logIfServerFault();
      sendValue(exchange, {
        value: body,
        json: exchange.runtime.app.settings["json replacer"] ? undefined : plainJson(body),
      });
    } catch (fault) {
      // Such as `details` that JSON cannot hold, or middleware whose wrapper of res.json throws.
      this.#isLogged = true;
      exchange.reportError("failed while its error was being sent", fault);
      response.write(() => sendBare(res, 500));
    }
  }

  #logIfServerFault(): void {
    const { exchange, original } = this;
    const error = this.#error;
    const { statusCode } = exchange.res;
    if (this.#isLogged || statusCode < 500 || (exchange.socket.destroyed && exchange.lifetime.isAbortEcho(error)))
      return;
    this.#isLogged = true;
    const hidesOriginal = error !== original && (error as Error).cause !== original;
    const logged = hidesOriginal ? new AggregateError([error, original], "An error replaced an earlier one") : error;
    const running = this.origin === "timeout" ? exchange.attempt?.running : undefined;
    exchange.reportError(
      `failed with ${statusCode}${running ? ` in ${running}, whose later writes are ignored` : ""}`,
      logged,
    );
  }
}

/** Handlers with a class go first, nearest class first; the rest follow in the order declared. */
function takeNearest(untried: ErrorHandlerPlan[], error: unknown): ErrorHandlerPlan | undefined {
  const distances = untried.map(({ only }) => (only ? distanceTo(error, only) : Number.MAX_VALUE));
  const nearest = Math.min(...distances);
  return nearest === Infinity ? undefined : untried.splice(distances.indexOf(nearest), 1)[0];
}

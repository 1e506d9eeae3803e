// Turns an error into a response: the @ErrorHandler classes, then Express's error middleware, then the default.
import type { NextFunction } from "express";
import { asError, distanceTo } from "../../values";
import type { ErrorHandlerPlan } from "../../wiring/plan";
import type { Exchange } from "../exchange";
import { Attempt } from "../run/attempt";
import { Invocation, supply } from "../run/invocation";
import type { Runtime } from "../runtime";
import { dropConnection } from "./connection";
import { answerFor, sendBare, type Answer } from "./default-answer";
import { addHeaders, forgetContent, restoreHeaders, type Snapshot } from "./headers";
import { readResult } from "./kind";
import { sendValue } from "./send";
import { discard, sendAnswer } from "./stream";

/** Where an error came from, if not from middleware or the framework. A guard's plain `{ message }` is a 403. */
export type Origin = "guard" | "route" | "timeout";

/** Whether the server has any code of its own to offer an error to. */
export function handlesErrors({ errorHandlers, errorMiddleware }: Runtime): boolean {
  return errorHandlers.length > 0 || errorMiddleware.hasErrorMiddleware();
}

/** Where no error can be answered any more, dropping the connection is the only way to tell the client of it. */
export function abandon(exchange: Exchange, error: unknown, sparesWholeReply = false): void {
  const { res, response, lifetime } = exchange;
  if (!lifetime.isCausedByAbort(error)) exchange.reportError("REPLY_BROKEN", "failed after its reply had begun", error);
  const isWhole = res.writableEnded || response.state === "batched" || (sparesWholeReply && response.state === "ended");
  if (!isWhole) dropConnection(exchange);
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
    const { res, lifetime, response, runtime, observer } = this.exchange;
    if (!handlesErrors(runtime)) return this.#answer();
    const isRouteWriting = this.origin === "timeout" || (response.state !== "open" && response.state !== "committing");
    response.takeOver();
    lifetime.hold();
    // An error handler may go on running after its reply, by when it would be too late for a report.
    observer?.beforeEnd(() => res.headersSent && this.#logIfServerFault());
    void this.#offer(isRouteWriting)
      .catch((error: unknown) => this.#answer(asError(error)))
      .then(() => lifetime.release());
  }

  async #offer(isRouteWriting: boolean): Promise<void> {
    const { exchange } = this;
    const { req, res, runtime, response, lifetime } = exchange;
    const next: NextFunction = (error?: unknown) => this.#onNext?.(error);
    // A request that reached no route gets an empty scope, for the injectors of its error handlers.
    const attempt = (exchange.attempt ??= new Attempt(exchange, undefined, undefined, next));
    attempt.abort(this.original);
    const owner = attempt.hasPassedOn ? undefined : attempt.endpoint?.plugin;
    const untried = runtime.errorHandlers.filter(({ plugin }) => plugin === undefined || plugin === owner);
    for (let handler; !response.isSent && (handler = takeNearest(untried, this.#error));) {
      const verdict = await this.#test(handler, attempt, next);
      if (verdict === "stop") break;
      if (verdict === "pass") continue;
      // A reply that has only begun can still fail, as when the error page's template is missing.
      this.#onNext = this.#answer.bind(this);
      return this.#logIfServerFault();
    }
    if (response.isSent || !runtime.errorMiddleware.hasErrorMiddleware()) return this.#answer();

    this.#show(attempt, next);
    this.#reset();
    lifetime.onClose(() => this.#logIfServerFault());
    // Middleware may answer from a callback that has lost its async context, and would then be taken for the route.
    if (!isRouteWriting) response.unlock();
    response.withLock(() => runtime.errorMiddleware.offerError(req, res, this.#error, (left) => this.#answer(left)));
  }

  async #test(plan: ErrorHandlerPlan, attempt: Attempt, next: NextFunction): Promise<"handled" | "stop" | "pass"> {
    const { exchange } = this;
    const { res, response } = exchange;
    if (!plan.params.every((name) => attempt.hasParam(name))) return "pass";
    this.#show(attempt, next);
    try {
      for (const step of plan.steps) if (await response.withLock(() => supply(attempt, step))) return "pass";
    } catch {
      return "pass";
    }
    // The server has answered for error handlers that took too long.
    if (response.isSent) return "handled";

    this.#reset();
    let hasPassedOn = false;
    const passOn = (error?: unknown): void => {
      hasPassedOn = true;
      if (error) this.#error = asError(error);
    };
    this.#onNext = passOn;
    try {
      const invocation = new Invocation(attempt, plan.call, { makeNext: () => next });
      const result = await response.withLock(() => attempt.call(plan.call, invocation, this.#error));
      const answer = readResult(result, res);
      if (hasPassedOn) response.resume();
      if (response.state !== "open") {
        discard(exchange, result);
        return "handled";
      }
      if (hasPassedOn || result === undefined || result === false) return "pass";
      if (result === true) return "stop";
      await sendAnswer(exchange, answer);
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
    response.takeOver();
    if (!response.isExposed && !answer.headers) {
      res.statusCode = answer.body.code;
      return answer;
    }
    exchange.expose().response.write(() => {
      // Under a 5xx, the headers that are put back would count as meant for that answer.
      res.statusCode = 200;
      if (this.#replaced) restoreHeaders(res, this.#replaced);
      forgetContent(res);
      res.statusCode = answer.body.code;
      this.#replaced = answer.headers && addHeaders(res, answer.headers);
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
      sendValue(exchange, body);
    } catch (fault) {
      // Such as `details` that JSON cannot hold, or middleware whose wrapper of res.json throws.
      this.#isLogged = true;
      exchange.reportError("REQUEST_FAILED", "failed while its error was being sent", fault);
      response.write(() => sendBare(res, 500));
    }
  }

  #logIfServerFault(): void {
    const { exchange, original } = this;
    const error = this.#error;
    const { statusCode } = exchange.res;
    if (this.#isLogged || statusCode < 500 || (exchange.socket.destroyed && exchange.lifetime.isCausedByAbort(error)))
      return;
    this.#isLogged = true;
    const hidesOriginal = error !== original && (error as Error).cause !== original;
    const logged = hidesOriginal ? new AggregateError([error, original], "An error replaced an earlier one") : error;
    const running = this.origin === "timeout" && exchange.attempt?.running;
    exchange.reportError(
      "REQUEST_FAILED",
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

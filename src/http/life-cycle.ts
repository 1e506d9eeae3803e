// A request's way through the routes. It stays synchronous until user code returns a promise, and resumes from there.
import { ErrorNotFound, HttpError, withoutStack } from "../errors";
import { pathOf } from "../routing/path";
import type { Match } from "../routing/route-index";
import { isThenable } from "../thenable";
import type { Step } from "../wiring/plan";
import { respond } from "./output/result";
import { fail, failAttempt } from "./recovery/fail";
import { handlesErrors } from "./recovery/recovery";
import { setTimeLimit } from "./recovery/timeout";
import { hasStatus } from "./response/headers";
import type { Attempt } from "./state/attempt";
import type { Exchange } from "./state/exchange";
import { GuardRun } from "./steps/guard";
import { Interception } from "./steps/interceptors";
import { Invocation } from "./steps/invocation";
import { useMiddleware } from "./steps/middleware";
import { supply } from "./steps/supply";
import { wait } from "./steps/wait";

const notFound = (): Error => withoutStack(() => new ErrorNotFound());
/** Where no user code gets to see the error, one serves every request. */
const UNSEEN_NOT_FOUND = notFound();

/** Starts the best route that the request has not tried yet. */
export function dispatch(exchange: Exchange): void {
  if (exchange.phase !== "routing") return;
  const { req, response, runtime } = exchange;
  try {
    response.withdraw();
    const path = response.hasBegun ? undefined : pathOf(req);
    const match = path === undefined ? undefined : runtime.index.find(req.method, path, exchange.tried);
    if (!match) leaveRoutes(exchange);
    else if (exchange.trace) exchange.trace.enterRoute(match, startRoute.bind(undefined, exchange, match));
    else startRoute(exchange, match);
  } catch (error) {
    fail(exchange, error);
  }
}

function startRoute(exchange: Exchange, match: Match): void {
  const { timeout, readsBody, bodyLimit } = match.endpoint;
  const attempt = exchange.start(match, (signal?: unknown) => passOn(exchange, attempt, signal));
  if (timeout !== undefined) setTimeLimit(exchange, timeout);
  const reading = readsBody ? exchange.body.parse(bodyLimit) : undefined;
  if (reading) wait(exchange, attempt, reading, () => advance(exchange, attempt));
  else advance(exchange, attempt);
}

/** Runs the route's guards, middleware, checks and injectors, and then its handler. */
function advance(exchange: Exchange, attempt: Attempt): void {
  try {
    while (exchange.mayProceed(attempt)) {
      const step = attempt.takeStep();
      if (!step) return handle(exchange, attempt);
      if (!perform(exchange, attempt, step)) return;
    }
  } catch (error) {
    failAttempt(exchange, attempt, error);
  }
}

/** Returns true if the step is done. If not, it calls `advance` itself when it is. */
function perform(exchange: Exchange, attempt: Attempt, step: Step): boolean {
  if (step.kind === "guard") return new GuardRun(exchange, attempt, step, advance).start();
  if (step.kind === "middleware") {
    useMiddleware(exchange, attempt, step.middleware, () => advance(exchange, attempt));
    return false;
  }
  const pending = supply(exchange, attempt, step);
  if (!pending) return true;
  if (pending instanceof HttpError) {
    failAttempt(exchange, attempt, pending);
    return false;
  }
  wait(exchange, attempt, pending.promise, (value) => {
    pending.keep?.(value);
    advance(exchange, attempt);
  });
  return false;
}

function handle(exchange: Exchange, attempt: Attempt): void {
  const { handler, interceptors, defaultStatus } = attempt.endpoint!;
  if (defaultStatus !== undefined && !hasStatus(exchange.res)) exchange.res.statusCode = defaultStatus;
  if (interceptors.length > 0) return new Interception(exchange, attempt).start();

  const invocation = new Invocation(exchange, attempt, handler);
  const result = invocation.run();
  if (!isThenable(result)) respond(exchange, attempt, result, invocation.mayReply);
  else wait(exchange, attempt, result, (settled) => respond(exchange, attempt, settled, invocation.mayReply));
}

/** A route's `next`. */
function passOn(exchange: Exchange, attempt: Attempt, signal: unknown): void {
  const { res, response, phase, runtime } = exchange;
  if (signal && signal !== "route" && signal !== "router") return failAttempt(exchange, attempt, signal);
  // After its own reply, a handler may go on to what follows in the app, such as a logger. The reply still commits.
  if (phase === "running" ? response.isWritten : response.isSent && (phase === "committing" || phase === "succeeded")) {
    return leaveRoutes(exchange);
  }
  if (!exchange.isRunning(attempt)) return;

  exchange.passOn();
  // The default status of @Returns and the route's timeout belong to this route alone.
  const { defaultStatus, timeout } = attempt.endpoint!;
  if (res.statusCode === defaultStatus && !response.isSent) Reflect.deleteProperty(res, "statusCode");
  if (timeout !== undefined) setTimeLimit(exchange, runtime.timeout);
  if (signal === "router") leaveRoutes(exchange, signal);
  else dispatch(exchange);
}

function leaveRoutes(exchange: Exchange, signal?: "router"): void {
  const { req, onward } = exchange;
  if (!onward) return conclude(exchange);
  req.next = onward;
  onward(signal);
}

/** Ends a request that the routes, and the Express handlers after them, have all passed on. */
export function conclude(exchange: Exchange): void {
  const { phase, response } = exchange;
  if (phase === "failed" || (phase !== "routing" && !response.isWritten)) return;
  response.withdraw();
  if (exchange.isHosted) return exchange.returnToHost();
  if (response.hasBegun || answerKnownPath(exchange)) return;
  fail(exchange, handlesErrors(exchange.runtime) ? notFound() : UNSEEN_NOT_FOUND);
}

/** Answers OPTIONS, or a 405, where routes serve the path with other methods. Returns false where none do. */
export function answerKnownPath(exchange: Exchange): boolean {
  const { req, res, runtime } = exchange;
  try {
    const path = pathOf(req);
    const served = path === undefined ? [] : runtime.index.methodsAt(path);
    // A route that serves this method has passed the request on, so the method is not what is wrong.
    if (served.length === 0 || (served.includes(req.method) && req.method !== "OPTIONS")) return false;
    exchange.expose().res.setHeader("Allow", [...new Set([...served, "OPTIONS"])].sort().join(", "));
    if (req.method !== "OPTIONS") throw withoutStack(() => new HttpError(405));
    res.status(204).end();
  } catch (error) {
    fail(exchange, error);
  }
  return true;
}

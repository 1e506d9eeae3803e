// Finds the route for a request, and the next one if that passes it on.
import { ErrorNotFound, HttpError, withoutStack } from "../../errors";
import { pathOf } from "../../routing/path";
import type { Match } from "../../routing/route-index";
import type { Exchange } from "../exchange";
import { beforeEndpoint } from "../out/batch";
import { fail, failAttempt } from "../out/fail";
import { forgetStatus } from "../out/headers";
import { handlesErrors } from "../out/recovery";
import type { Pipeline } from "../runtime";
import { advance } from "./advance";
import { Attempt } from "./attempt";
import { setTimeLimit } from "./timeout";

const notFound = (): Error => withoutStack(() => new ErrorNotFound());
/** Where no user code gets to see the error, one serves every request. */
const UNSEEN_NOT_FOUND = notFound();

/** Starts the best route that the request has not tried yet. */
export function dispatch(exchange: Exchange): void {
  if (!exchange.isRouting) return;
  const { req, response, runtime, observer, attempt } = exchange;
  try {
    if (response.isExposed) response.resume();
    const path = response.state === "open" ? pathOf(req) : undefined;
    const tried = attempt && triedBy(attempt);
    const match =
      path === undefined ? undefined : runtime.index.find(req.method, path, tried, runtime.asksToSwitch?.(req));
    if (!match) leaveRoutes(exchange);
    else if (observer) observer.enterRoute(match, startRoute.bind(undefined, exchange, match));
    else startRoute(exchange, match);
  } catch (error) {
    fail(exchange, error);
  }
}

function triedBy({ pipeline, previous }: Attempt): Pipeline[] {
  return [pipeline!, ...(previous ? triedBy(previous) : [])];
}

function startRoute(exchange: Exchange, { target: pipeline, params, route }: Match<Pipeline>): void {
  const attempt: Attempt = new Attempt(exchange, pipeline, params, (signal?: unknown) => passOn(attempt, signal));
  const { timeout } = pipeline.endpoint;
  exchange.attempt = attempt;
  // Libraries for metrics reach req behind our back, and name the request after this.
  exchange.req.route = route;
  if (exchange.response.isExposed) attempt.show();
  if (timeout !== undefined) setTimeLimit(exchange, timeout);
  beforeEndpoint(pipeline);
  advance(attempt);
}

/** A route's `next`. */
function passOn(attempt: Attempt, signal: unknown): void {
  const { exchange } = attempt;
  const { res, response, runtime } = exchange;
  if (signal && signal !== "route" && signal !== "router")
    return exchange.inContext(() => failAttempt(attempt, signal));
  if (attempt.isRunning) response.resume();
  // After its own reply, a handler may go on to what follows in the app, such as a logger. The reply still commits.
  if (attempt.isRunning ? response.state !== "open" : response.isSent && attempt.isAnswering)
    return leaveRoutes(exchange);
  if (!attempt.isRunning) return;

  attempt.hasPassedOn = true;
  attempt.abort(new Error("The route passed the request on with next()"));
  exchange.observer?.leaveRoute();
  // The default status of @Returns and the route's timeout belong to this route alone.
  const { defaultStatus, timeout } = attempt.endpoint!;
  if (res.statusCode === defaultStatus) forgetStatus(res);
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
  const { response, lifetime, host, isRouting } = exchange;
  if (exchange.failure !== undefined) return;
  if (isRouting) response.resume();
  const isOpen = response.state === "open";
  if (isOpen && !isRouting) return;
  if (host) {
    exchange.isReturned = isRouting;
    lifetime.review();
    host();
  } else if (isOpen && !answerKnownPath(exchange)) {
    fail(exchange, handlesErrors(exchange.runtime) ? notFound() : UNSEEN_NOT_FOUND);
  }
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

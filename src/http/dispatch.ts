// Offers a request to each matching route in turn, and answers one that nothing has taken.
import { ErrorNotFound, HttpError } from "../errors";
import { pathOf } from "../routing/path";
import { failRun } from "./await";
import type { Exchange } from "./exchange";
import { fail } from "./failure";
import { withdrawReply } from "./middleware";
import { isCommitted } from "./response-state";
import { Run } from "./run";
import { startRun } from "./steps";

/** Runs the best route that the request has not tried yet. */
export function dispatch(exchange: Exchange): void {
  if (exchange.failure !== undefined) return;
  const { req, res, runtime } = exchange;
  try {
    withdrawReply(exchange);
    const path = exchange.observed && isCommitted(res) ? undefined : pathOf(req);
    const match = path === undefined ? undefined : runtime.index.find(req.method, path, exchange.tried);
    if (!match) return leaveRoutes(exchange);

    const run = (exchange.run = new Run(exchange, match, leaveRoute));
    // Tracing libraries reach req behind our back, and name their spans after this.
    req.route = match.route;
    if (exchange.observed) run.showOnRequest();
    startRun(run);
  } catch (error) {
    fail(exchange, error);
  }
}

/** A route's `next`. */
function leaveRoute(run: Run, signal: unknown): void {
  const { exchange } = run;
  const { res } = exchange;
  if (signal && signal !== "route" && signal !== "router") return failRun(run, signal);
  if (run.isOver()) return;
  run.left = true;
  (exchange.tried ??= []).push(run.endpoint!);
  // The default status of @Returns belongs to this route alone.
  if (res.statusCode === run.endpoint!.defaultStatus && !isCommitted(res)) Reflect.deleteProperty(res, "statusCode");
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
  if (exchange.failure !== undefined) return;
  withdrawReply(exchange);
  if (exchange.host) return exchange.host();
  if (!isCommitted(exchange.res) && !answerKnownPath(exchange)) fail(exchange, new ErrorNotFound());
}

/** Answers OPTIONS, or a 405, where routes serve the path with other methods. Returns false where none do. */
export function answerKnownPath(exchange: Exchange): boolean {
  const { req, res, runtime } = exchange.expose();
  try {
    const path = pathOf(req);
    const served = path === undefined ? [] : runtime.index.methodsAt(path);
    // A route that serves this method has passed the request on, so the method is not what is wrong.
    if (served.length === 0 || (served.includes(req.method) && req.method !== "OPTIONS")) return false;
    res.setHeader("Allow", [...new Set([...served, "OPTIONS"])].sort().join(", "));
    if (req.method !== "OPTIONS") throw new HttpError(405);
    res.status(204).end();
  } catch (error) {
    fail(exchange, error);
  }
  return true;
}

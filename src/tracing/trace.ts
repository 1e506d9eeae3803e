// What a request tells OpenTelemetry and Sentry. Neither is imported, and a request has a Trace only if one is listening.
import type { Request, Response } from "express";
import type { Observer } from "../http/runtime";
import { describeError } from "../log";
import type { Match } from "../routing/route-index";
import type { TaskObserver } from "../scope/scope";
import type { Task } from "../wiring/plan";
import { patternOf } from "./names";
import { registeredApi, type Api } from "./opentelemetry-api";
import { sentryErrors, SentryRequest } from "./sentry";
import { Spans } from "./spans";
import { startTaskSpans } from "./task-spans";

/** Room for the "close" listeners that tracing adds to a response. `pipeline` alone brings it near Node's leak warning. */
const EXTRA_LISTENERS = 10;

/** It looks for each request, since an SDK may be registered after the server has started. */
export function startTrace(req: Request, res: Response): Observer | undefined {
  const api = registeredApi();
  const hasSentry = sentryErrors.hasSubscribers;
  return api || hasSentry ? new Trace(req, res, api, hasSentry) : undefined;
}

export function startRunTrace(): TaskObserver | undefined {
  const api = registeredApi();
  return api && startTaskSpans(api);
}

class Trace implements Observer {
  readonly #spans: Spans | undefined;
  readonly #sentry: SentryRequest | undefined;
  #hasReported = false;

  constructor(
    req: Request,
    private readonly res: Response,
    api: Api | undefined,
    hasSentry: boolean,
  ) {
    if (res.getMaxListeners() > 0) res.setMaxListeners(res.getMaxListeners() + EXTRA_LISTENERS);
    this.#spans = api && new Spans(api, req, res);
    this.#sentry = hasSentry ? new SentryRequest(req, res) : undefined;
  }

  /** Names the request after a route's pattern, and runs that route. */
  enterRoute(match: Match, run: () => void): void {
    const pattern = patternOf(match);
    this.#spans?.enterRoute(pattern);
    if (this.#sentry) this.#sentry.enterRoute(pattern, run);
    else run();
  }

  /** The route has passed the request on. */
  leaveRoute(): void {
    this.#spans?.leaveRoute();
    this.#sentry?.leaveRoute();
  }

  /** Runs a guard, injector, interceptor, handler, commit or error handler in a span of its own. */
  within(task: Task, run: () => unknown): unknown {
    return this.#spans?.tasks ? this.#spans.tasks.within(task, run) : run();
  }

  /** Calls `action` when the response closes, before the server's span ends. */
  beforeEnd(action: () => void): void {
    this.res.prependOnceListener("close", action);
  }

  /** Reports the request's first fault. It never throws, as the client is still waiting for its answer. */
  report(error: unknown): void {
    if (this.#hasReported) return;
    this.#hasReported = true;
    try {
      this.#sentry?.report(error);
      this.#spans?.report(error);
    } catch (fault) {
      process.emitWarning(`An error could not be reported: ${describeError(fault)}`);
    }
  }
}

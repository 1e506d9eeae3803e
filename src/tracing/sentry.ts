// Sentry patches Express's router to publish each layer's run on a channel. Our routes are no layers, so they publish
// there themselves, in the shape of the layer that Express would have made.
import type { Request, Response } from "express";
import { AsyncResource } from "node:async_hooks";
import { tracingChannel } from "node:diagnostics_channel";
import { isError } from "../values";
import { hasLowStatus } from "./status";

const { start, end, asyncStart, asyncEnd, error: failure } = tracingChannel("orchestrion:router:handle");

/** Sentry is listening if this has subscribers. */
export const sentryErrors = failure;

export class SentryRequest {
  /** Sentry finds the request's user and breadcrumbs through the async context. */
  readonly #scope = new AsyncResource("FuseHttpSentry");
  /** The current route's message, on which Sentry keeps its span. */
  #run: object | undefined = undefined;

  constructor(
    private readonly req: Request,
    private readonly res: Response,
  ) {}

  enterRoute(path: string, run: () => void): void {
    // Sentry compares a pattern with this, which is not set until other code is handed `req`.
    this.req.originalUrl ??= this.req.url;
    const message = (this.#run = { self: { name: "handle", route: { path } }, arguments: [this.req, this.res] });
    start.runStores(message, run);
    end.publish(message);
  }

  leaveRoute(): void {
    const message = this.#run;
    this.#run = undefined;
    if (!message) return;
    asyncStart.publish(message);
    asyncEnd.publish(message);
  }

  report(thrown: unknown): void {
    // Sentry skips an error with a 4xx of its own, such as an HTTP client's, although we have answered it with a 5xx.
    const message = isError(thrown) ? thrown.message : "The request failed";
    const error = hasLowStatus(thrown) ? new Error(message, { cause: thrown }) : thrown;
    this.#scope.runInAsyncScope(() => failure.publish({ ...this.#run, arguments: [this.req, this.res], error }));
  }
}

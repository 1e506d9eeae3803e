// One request's OpenTelemetry spans. The server's own span is the HTTP instrumentation's, and is only named here.
// Its metrics take their route from the same place.
import type { Request, Response } from "express";
import { describeError } from "../log";
import { isError } from "../values";
import { mountOf } from "./names";
import { RPC_METADATA, SENTRY_SCOPES, SPAN, STATUS_ERROR } from "./opentelemetry-api";
import type { Api, Context, RpcMetadata, SentryScopes, Span } from "./opentelemetry-api";
import { startTaskSpans, summaryOf, type TaskSpans } from "./task-spans";

export class Spans {
  readonly tasks: TaskSpans | undefined;
  /** The context that the request came in with. */
  readonly #context: Context;
  readonly #rpc: RpcMetadata | undefined;
  readonly #hostRoute: string | undefined;
  readonly #mount: string;
  /** Sentry 10 names its error reports after this scope, and not after the span. */
  readonly #sentryScope: SentryScopes["isolationScope"];
  readonly #sentryName: string | undefined;
  #route: string | undefined = undefined;

  constructor(
    api: Api,
    private readonly req: Request,
    res: Response,
  ) {
    this.tasks = startTaskSpans(api, (action) => (res.closed ? action() : res.prependOnceListener("close", action)));
    this.#context = api.context.active();
    const rpc = this.#context.getValue(RPC_METADATA) as RpcMetadata | undefined;
    this.#rpc = rpc?.type === "http" ? rpc : undefined;
    this.#hostRoute = this.#rpc?.route;
    this.#mount = mountOf(req, this.#hostRoute);
    this.#sentryScope = (this.#context.getValue(SENTRY_SCOPES) as SentryScopes | undefined)?.isolationScope;
    this.#sentryName = this.#sentryScope?.getScopeData().transactionName;
    // The Express instrumentation overwrites the route in every later layer, such as a logger after the routes.
    if (this.#rpc) res.prependOnceListener("close", () => this.#route && (rpc!.route = this.#route));
  }

  enterRoute(pattern: string): void {
    this.#route = pattern === "/" ? this.#mount || "/" : this.#mount + pattern;
    if (this.#rpc) this.#rpc.route = this.#route;
    this.#sentryScope?.setTransactionName(`${this.req.method} ${this.#route}`);
  }

  leaveRoute(): void {
    this.#route = undefined;
    if (this.#rpc) this.#rpc.route = this.#hostRoute;
    this.#sentryScope?.setTransactionName(this.#sentryName);
  }

  /** Puts the exception on the server's span. That has ended if the client has left, so a new one stands in. */
  report(error: unknown): void {
    const server = this.#rpc?.span ?? (this.#context.getValue(SPAN) as Span | undefined);
    if (!server || !this.tasks) return;
    const span = server.isRecording() ? server : this.tasks.tracer.startSpan("late failure", {}, this.#context);
    const { name, message } = summaryOf(error);
    span.recordException({ name, message, stack: isError(error) ? describeError(error) : undefined });
    span.setStatus({ code: STATUS_ERROR, message });
    if (span !== server) span.end();
  }
}

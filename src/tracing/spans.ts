// One request's OpenTelemetry spans. The server's own span is the HTTP instrumentation's, and is only named here.
import type { Request, Response } from "express";
import { describeError } from "../log";
import { isError } from "../values";
import { mountOf } from "./names";
import { RPC_METADATA, SPAN, STATUS_ERROR } from "./opentelemetry-api";
import type { Api, Context, RpcMetadata, Span } from "./opentelemetry-api";
import { summaryOf, TaskSpans } from "./task-spans";

export class Spans {
  readonly tasks: TaskSpans;
  /** The context that the request came in with. */
  readonly #context: Context;
  readonly #rpc: RpcMetadata | undefined;
  readonly #hostRoute: string | undefined;
  readonly #mount: string;
  #route: string | undefined = undefined;

  constructor(api: Api, req: Request, res: Response) {
    this.tasks = new TaskSpans(api, (action) => (res.closed ? action() : res.prependOnceListener("close", action)));
    this.#context = api.context.active();
    const rpc = this.#context.getValue(RPC_METADATA) as RpcMetadata | undefined;
    this.#rpc = rpc?.type === "http" ? rpc : undefined;
    this.#hostRoute = this.#rpc?.route;
    this.#mount = mountOf(req, this.#hostRoute);
    // The Express instrumentation overwrites the route in every later layer, such as a logger after the routes.
    if (this.#rpc) res.prependOnceListener("close", () => this.#route && (rpc!.route = this.#route));
  }

  enterRoute(pattern: string): void {
    this.#route = pattern === "/" ? this.#mount || "/" : this.#mount + pattern;
    if (this.#rpc) this.#rpc.route = this.#route;
  }

  leaveRoute(): void {
    this.#route = undefined;
    if (this.#rpc) this.#rpc.route = this.#hostRoute;
  }

  /** Puts the exception on the server's span. That has ended if the client has left, so a new one stands in. */
  report(error: unknown): void {
    const server = this.#rpc?.span ?? (this.#context.getValue(SPAN) as Span | undefined);
    if (!server) return;
    const span = server.isRecording() ? server : this.tasks.tracer.startSpan("late failure", {}, this.#context);
    const { name, message } = summaryOf(error);
    span.recordException({ name, message, stack: isError(error) ? describeError(error) : undefined });
    span.setStatus({ code: STATUS_ERROR, message });
    if (span !== server) span.end();
  }
}

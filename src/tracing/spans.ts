// One request's OpenTelemetry spans. The server's own span is the HTTP instrumentation's, and is only named here.
import type { Request, Response } from "express";
import { inspect, types } from "node:util";
import { describeError } from "../log";
import { isThenable } from "../thenable";
import { isError } from "../values";
import type { Task } from "../wiring/plan";
import { mountOf } from "./names";
import { RPC_METADATA, SPAN, STATUS_ERROR } from "./opentelemetry-api";
import type { Api, Context, RpcMetadata, Span, Tracer } from "./opentelemetry-api";
import { claimsClientFault } from "./status";

export class Spans {
  readonly #tracer: Tracer;
  /** The context that the request came in with. */
  readonly #context: Context;
  readonly #rpc: RpcMetadata | undefined;
  readonly #hostRoute: string | undefined;
  readonly #mount: string;
  #route: string | undefined = undefined;
  /** The parents of the spans that may call `next`. What follows runs in their context, but is no part of them. */
  readonly #parents = new Map<Span, Span>();

  constructor(
    private readonly api: Api,
    req: Request,
    private readonly res: Response,
  ) {
    this.#tracer = api.trace.getTracer("fuse-http");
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

  /** Runs user code in a span that lasts until its result has settled. Outside a trace, it starts none. */
  within({ kind, name }: Task, run: () => unknown): unknown {
    const { context } = this.api;
    const active = context.active().getValue(SPAN) as Span | undefined;
    if (!active) return run();
    const parent = this.#parents.get(active) ?? active;
    const span = this.#tracer.startSpan(`${kind} ${name}`, {}, context.active().setValue(SPAN, parent));
    if (kind !== "interceptor") this.#parents.set(span, parent);

    const inside = context.active().setValue(SPAN, span);
    const onResult = (result: unknown): void => {
      if (kind === "handler" && types.isGeneratorObject(result)) this.#follow(result, span, inside);
      else end(span, isError(result) ? result : undefined);
    };
    return context.with(inside, () => {
      try {
        const result = run();
        // A query builder starts its work when it is awaited, so that has to happen in here, and only once.
        const promise = isThenable(result) ? Promise.resolve(result) : undefined;
        if (promise) promise.then(onResult, (error: unknown) => end(span, error));
        else onResult(result);
        return promise ?? result;
      } catch (error) {
        end(span, error);
        throw error;
      }
    });
  }

  /** Puts the exception on the server's span. That has ended if the client has left, so a new one stands in. */
  report(error: unknown): void {
    const server = this.#rpc?.span ?? (this.#context.getValue(SPAN) as Span | undefined);
    if (!server) return;
    const span = server.isRecording() ? server : this.#tracer.startSpan("late failure", {}, this.#context);
    const { name, message } = summaryOf(error);
    span.recordException({ name, message, stack: isError(error) ? describeError(error) : undefined });
    span.setStatus({ code: STATUS_ERROR, message });
    if (span !== server) span.end();
  }

  /** A generator's code runs while its reply is being sent. */
  #follow(generator: Generator, span: Span, inside: Context): void {
    generator.next = this.api.context.bind(inside, generator.next);
    if (this.res.closed) end(span, undefined);
    else this.res.prependOnceListener("close", () => end(span, undefined));
  }
}

/** It never throws, as a span processor's fault would otherwise become an unhandled rejection. */
function end(span: Span, error: unknown): void {
  try {
    if (isError(error) && !claimsClientFault(error)) {
      const { name, message } = summaryOf(error);
      span.setAttribute("error.type", name);
      span.setStatus({ code: STATUS_ERROR, message });
    }
    span.end();
  } catch (fault) {
    process.emitWarning(`A span could not be ended: ${describeError(fault)}`);
  }
}

function summaryOf(error: unknown): { name: string; message: string } {
  return isError(error)
    ? { name: String(error.name), message: String(error.message) }
    : { name: typeof error, message: inspect(error) };
}

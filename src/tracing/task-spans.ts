// A span for each piece of user code in one request or run.
import { inspect, types } from "node:util";
import { describeError } from "../log";
import type { TaskObserver } from "../scope/scope";
import { isThenable } from "../thenable";
import { isError } from "../values";
import type { Task } from "../wiring/plan";
import { SPAN, STATUS_ERROR, type Api, type Span, type Tracer } from "./opentelemetry-api";
import { claimsClientFault } from "./status";

/** Nothing without a tracer provider. */
export function startTaskSpans(
  { trace, context }: Api,
  afterReply?: (action: () => void) => void,
): TaskSpans | undefined {
  return trace && new TaskSpans(context, trace.getTracer("fuse-http"), afterReply);
}

export class TaskSpans implements TaskObserver {
  /** Code may run in the context of one of these without being a part of it, as after a guard's `next()`. */
  readonly #started = new Map<Span, { readonly kind: Task["kind"]; readonly parent: Span | undefined }>();

  constructor(
    private readonly context: Api["context"],
    readonly tracer: Tracer,
    /** Calls its argument when the reply has ended. */
    private readonly afterReply?: (action: () => void) => void,
  ) {}

  /** Runs user code in a span that lasts until its result has settled. Only a run starts a trace of its own. */
  within({ kind, name }: Task, run: () => unknown): unknown {
    const { context } = this;
    const active = context.active().getValue(SPAN) as Span | undefined;
    if (!active && kind !== "run") return run();
    const parent = this.#parentFor(kind, active);
    const span = this.tracer.startSpan(`${kind} ${name}`.trim(), {}, context.active().setValue(SPAN, parent));
    this.#started.set(span, { kind, parent });

    const inside = context.active().setValue(SPAN, span);
    const onResult = (result: unknown): void => {
      if (kind !== "handler" || !types.isGeneratorObject(result))
        return end(span, isError(result) ? result : undefined);
      // A generator's code runs while its reply is being sent.
      result.next = context.bind(inside, result.next);
      this.afterReply!(() => end(span, undefined));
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

  /** Only a run has spans within it, and an interceptor those of what it wraps. */
  #parentFor(kind: Task["kind"], span: Span | undefined): Span | undefined {
    const outer = span && this.#started.get(span);
    const isWrapped = outer?.kind === "interceptor" && (kind === "interceptor" || kind === "handler");
    return !outer || outer.kind === "run" || isWrapped ? span : this.#parentFor(kind, outer.parent);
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

export function summaryOf(error: unknown): { name: string; message: string } {
  return isError(error)
    ? { name: String(error.name), message: String(error.message) }
    : { name: typeof error, message: inspect(error) };
}

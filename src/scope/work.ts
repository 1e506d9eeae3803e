// One call of `run`, from its first injector to its last hook.
import { AsyncResource } from "node:async_hooks";
import { isThenable, type Eventually } from "../thenable";
import { asError, isError } from "../values";
import type { Call, RunPlan, RunPlanner, Source, SupplyStep } from "../wiring/plan";
import { follow } from "./follow";
import type { Runs } from "./runs";
import { Scope, type BuiltIns, type TaskObserver } from "./scope";
import type { RunOptions } from "./types";

/** The request, or the other run, that a run is started from. */
export interface Parent {
  readonly signal: AbortSignal;
  /** Why the runs that it has started may not commit. A client's leaving fires `signal`, but is no such reason. */
  readonly stopReason: unknown;
  readonly request: RequestNames | undefined;
}

/** Gives a run the names of its request. */
export interface RequestNames {
  hasParam(name: string): boolean;
  /** For any step but an injector's. Gives an error if the request's input is refused. */
  supply(step: SupplyStep): Eventually<Error | void>;
  read(source: Source, call: Call): unknown;
}

export class Work extends Scope implements Parent {
  readonly request: RequestNames | undefined;
  #controller: AbortController | undefined = undefined;
  #unfollow: (() => void)[] | undefined = undefined;
  #stopReason: unknown = undefined;
  /** The caller's async context, for the listeners and hooks that shutdown or a shared signal sets off. */
  readonly #context = new AsyncResource("FuseHttpRun");

  constructor(
    private readonly runs: Runs,
    values: readonly unknown[],
    observer: TaskObserver | undefined,
    private readonly planner: RunPlanner,
    readonly plan: RunPlan,
    private readonly options: RunOptions,
    private readonly parent: Parent | undefined,
  ) {
    super(values, observer);
    this.request = parent?.request;
  }

  get stopReason(): unknown {
    const { signal } = this.options;
    return this.#stopReason ?? (signal?.aborted ? asError(signal.reason) : this.parent?.stopReason);
  }

  /** It is made, and follows the signals above it, only if something asks for it. */
  get signal(): AbortSignal {
    if (this.#controller) return this.#controller.signal;
    const controller = (this.#controller = new AbortController());
    const fire = (reason: unknown): void => this.#fire(reason);
    if (this.#stopReason !== undefined) controller.abort(this.#stopReason);
    if (this.runs.active.has(this)) this.#unfollow = this.#signalsAbove().map((signal) => follow(signal, fire));
    return controller.signal;
  }

  /** Fires the signal, and rules out a commit that has not begun. */
  stop(reason: unknown): void {
    this.#stopReason ??= reason;
    if (this.state === "open") this.abort(reason);
    this.#fire(reason);
  }

  cleanUp(): Eventually<void> {
    const onError = (name: string, error: unknown): void =>
      this.runs.log.error("CLOSE_FAILED", `${this.plan.call.label} failed in onClose of "${name}"`, error);
    return this.#context.runInAsyncScope(() => this.close(onError));
  }

  async perform(fn: (...names: any[]) => unknown): Promise<unknown> {
    const { plan, runs } = this;
    const { timeout } = this.options;
    const timer = timeout ? setTimeout(() => this.stop(timedOut(plan, timeout)), timeout) : undefined;
    runs.active.add(this);
    try {
      for (const step of plan.steps) {
        this.#throwIfStopped();
        const supplying =
          step.kind === "inject" ? this.inject(step, this.#namesFor(step.call)) : this.request!.supply(step);
        const refusal = isThenable(supplying) ? await supplying : supplying;
        if (refusal) throw refusal;
      }
      this.#throwIfStopped();
      const result = await fn(...this.readAll(plan.call.sources, this.#namesFor(plan.call)));
      if (isError(result)) throw result;
      this.#throwIfStopped();
      const failure = await this.commit();
      if (failure !== undefined) throw failure;
      return result;
    } catch (thrown) {
      // Whatever was given the signal only says that it was aborted, and not why.
      const error = ((thrown as Error | undefined)?.name === "AbortError" && this.stopReason) || asError(thrown);
      this.abort(error);
      throw error;
    } finally {
      clearTimeout(timer);
      if (this.hasHooks) await this.cleanUp();
      runs.active.delete(this);
      this.#unfollow?.forEach((unfollow) => unfollow());
    }
  }

  /** All of them, since a run that has ended passes nothing on to those that it has left running. */
  #signalsAbove(): AbortSignal[] {
    const { options, parent } = this;
    const further = parent instanceof Work ? parent.#signalsAbove() : [];
    return [options.signal, parent?.signal, ...further].filter((signal) => signal !== undefined);
  }

  #fire(reason: unknown): void {
    this.#context.runInAsyncScope(() => this.#controller?.abort(reason));
  }

  #throwIfStopped(): void {
    const { stopReason } = this;
    if (stopReason !== undefined) throw stopReason;
  }

  /** What an inner run inherits. In another plugin, that is only the names that mean the same there. */
  #providedTo(inner: RunPlanner): RunOptions["provide"] {
    const { provide } = this.options;
    if (!provide || inner === this.planner) return provide;
    const isShared = (name: string): boolean =>
      inner.providers.has(name) && inner.providers.get(name) === this.planner.providers.get(name);
    return Object.fromEntries(Object.entries(provide).filter(([name]) => isShared(name)));
  }

  #namesFor(call: Call): BuiltIns {
    const read = (source: Source): unknown => {
      if (source.from === "signal") return this.signal;
      if (source.from === "closing") return this.runs.closing;
      if (source.from !== "run") return this.request!.read(source, call);
      const planner = source.planner!;
      return this.runs.bind(planner, this, this.#providedTo(planner));
    };
    return { instance: undefined, read, express: () => new ExpressInRun(call, this.request) };
  }
}

/** `this.express` of an injector, which has no `res` or `next` in a run, and a `req` only within a request. */
class ExpressInRun {
  readonly #call: Call;
  readonly #request: RequestNames | undefined;

  constructor(call: Call, request: RequestNames | undefined) {
    this.#call = call;
    this.#request = request;
  }

  get req(): unknown {
    return this.#request?.read({ from: "req" } as Source, this.#call) ?? this.#refuse("req");
  }

  get res(): never {
    return this.#refuse("res");
  }

  get next(): never {
    return this.#refuse("next");
  }

  #refuse(name: string): never {
    const { label, name: injected } = this.#call;
    throw new Error(
      `${label} reads this.express.${name}, which this run lacks. Give "${injected}" in the option provide`,
    );
  }
}

function timedOut({ call }: RunPlan, timeout: number): Error {
  return new DOMException(`${call.label} did not finish within ${timeout} ms`, "TimeoutError");
}

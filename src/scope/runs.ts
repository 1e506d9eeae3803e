// `run`: a unit of work for a job, a script or one message, with what a request has.
import type { Log } from "../log";
import { checkRunArguments } from "../wiring/names/run-plans";
import type { RunPlan, RunPlanner } from "../wiring/plan";
import type { TaskObserver } from "./scope";
import type { Run, RunOptions } from "./types";
import { Work, type Parent } from "./work";

/** The runs of one server. */
export class Runs {
  /** Those that have not ended, their hooks included. */
  readonly active = new Set<Work>();
  /** The provided values and singletons, for as long as they are open. */
  #values: readonly unknown[] | undefined;
  #refusal = "the singletons have not been built yet. Start the job once the server is ready";

  constructor(
    readonly closing: AbortSignal,
    readonly log: Log,
    private readonly observe: () => TaskObserver | undefined,
  ) {}

  open(values: readonly unknown[]): void {
    this.#values = values;
  }

  close(): void {
    this.#values = undefined;
    this.#refusal = "the server has closed. Stop taking work once `closing` has fired";
  }

  /** Makes the function that the name `run` gives. What an outer run was provided with is `inherited`. */
  bind(planner: RunPlanner, parent?: Parent, inherited?: RunOptions["provide"]): Run {
    const run = async (fn: (...names: any[]) => unknown, options: RunOptions = {}): Promise<any> => {
      checkRunArguments(fn, options, run);
      if (!this.#values) throw new Error(`Nothing can be run, as ${this.#refusal}.`);
      const provide = inherited ? { ...inherited, ...options.provide } : options.provide;
      const plan = planner.plan(fn, provide ? Object.keys(provide) : [], run);
      const missing = plan.params.find((name) => !parent?.request?.hasParam(name));
      if (missing) throw new Error(`${plan.call.label} needs "${missing}", which is not a parameter of this request`);
      const values = provide ? withProvided(this.#values, plan, provide) : this.#values;
      const observer = this.observe();
      const work = new Work(this, values, observer, planner, plan, { ...options, provide }, parent);
      return observer ? observer.within(plan.call, () => work.perform(fn)) : work.perform(fn);
    };
    return run;
  }
}

function withProvided(
  values: readonly unknown[],
  plan: RunPlan,
  provide: Readonly<Record<string, unknown>>,
): unknown[] {
  const copy = values.slice();
  for (const [name, slot] of plan.provided) copy[slot] = provide[name];
  return copy;
}

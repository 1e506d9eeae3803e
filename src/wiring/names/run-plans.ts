// Plans the functions that are given to `run`, which start-up cannot see, by the rules of start-up.
import { types } from "node:util";
import { captureSite, type Site } from "../../decorators/site";
import { readAsks, type Callable } from "../classes/callable";
import { checkOptions, delay, OBJECT, show, type Rule } from "../options";
import type { RunPlan, RunPlanner } from "../plan";
import { Report } from "../report";
import { readFunction, sourceOf } from "../source/read";

const LEAD = "The function cannot be run";
/** Only a program that makes up functions as it goes has more. */
const MAX_PLANS = 1000;

const OPTIONS: Record<string, Rule> = {
  provide: OBJECT,
  timeout: delay(0),
  signal: ["an AbortSignal", (signal) => typeof signal?.aborted === "boolean"],
};

/** Resolves the function's names, with those that are provided. It reports what is wrong with them. */
type Resolve = (report: Report, callable: Callable, name: string, provided: readonly string[]) => RunPlan;

/** Keeps its plans by the function's name and text, so that a fresh closure costs no new plan and leaves nothing behind. */
export function createRunPlanner(providers: RunPlanner["providers"], resolve: Resolve): RunPlanner {
  const plans = new Map<string, RunPlan>();
  return {
    providers,
    plan(fn, provided, run) {
      const key = fn.name || provided.length > 0 ? JSON.stringify([fn.name, provided]) + sourceOf(fn) : sourceOf(fn);
      const known = plans.get(key);
      if (known) return known;
      const report = new Report();
      const plan = resolve(report, readRunnable(report, captureSite(run), fn), fn.name, provided);
      report.throwIfAny(LEAD);
      if (plans.size === MAX_PLANS) plans.clear();
      plans.set(key, plan);
      return plan;
    },
  };
}

/** `run` is the function whose caller has made the mistake. */
export function checkRunArguments(fn: unknown, options: object, run: Function): void {
  if (typeof fn !== "function") throw new TypeError(`run() takes a function, not ${show(fn)}`);
  const isSound = ([name, value]: [string, unknown]): boolean =>
    Object.hasOwn(OPTIONS, name) && (value === undefined || OPTIONS[name][1](value));
  if (OBJECT[1](options) && Object.entries(options).every(isSound)) return;
  const report = new Report();
  checkOptions(report, captureSite(run), "run", options, OPTIONS);
  report.throwIfAny(LEAD);
}

function readRunnable(report: Report, site: Site, fn: Function): Callable {
  const label = `run(${fn.name || "…"})`;
  if (types.isGeneratorFunction(fn)) {
    const mistake = `${label} is given a generator, whose code would run only after the commit.`;
    report.problem("NEVER_RUNS", site, mistake, "Call run inside the generator, once for each step.");
  }
  const fix = (names: readonly string[]): string =>
    `Pass a function that names them, as in run(({ ${names.join(", ")} }) => …).`;
  const asks = readAsks(report, site, label, readFunction(fn), fix);
  // The plan outlives this closure, and so must not hold on to it.
  return {
    cls: Object,
    method: Object,
    needsInstance: false,
    takesLater: { res: false, next: false },
    constructorAsks: { ...asks, parameters: [] },
    asks,
  };
}

// zod's standard `validate` tries a schema synchronously and starts again if it meets a promise, so a refinement runs
// twice and its first rejection ends the process. This starts again too, but with what the functions have given so far.
import { isLarge, MAX_ISSUES, type Check, type Direction, type History, type Result } from "../library";
import { compile } from "./compile";
import { limitIssues } from "./limit";
import { callsUser, MAX_NODES, nodesOf, type Node, type Outcome, type Payload } from "./nodes";
import { Parse, type Step } from "./parse";
import { MUST_WAIT, supervise } from "./supervise";

/** zod's own `trim()` and the like, which look the same from outside as a user's `overwrite(fn)`. */
const BUILT_IN_OVERWRITE = /^\(?(\w+)\)? ?=> ?\1\.(trim|toLowerCase|toUpperCase|normalize)\(\w*\)$/;

export function planCheck(schema: Node, direction: Direction): Check {
  let check: Check | undefined;
  // Left to the first use, since compiling takes far longer than the rest of a route's start-up.
  return (value, history) => (check ??= prepare(schema, direction))(value, history);
}

function prepare(schema: Node, direction: Direction): Check {
  const nodes = nodesOf(schema);
  const hasFunctions = nodes.some(callsUser);
  const hasEffects = nodes.some(mayHaveEffects);
  const isEndless = nodes.length >= MAX_NODES;
  if (hasFunctions) supervise(nodes);
  // A compiled schema checks a bad value twice, the second time to find the problems.
  const runner = hasFunctions || hasEffects || isEndless ? schema : compile(schema);
  // A restart would repeat the functions that are not supervised.
  let isAsync = isEndless || (hasFunctions && hasEffects);
  const report = planReport(schema);

  const run = (value: unknown, parse: Parse): Outcome => {
    try {
      return runner._zod.run({ value, issues: [] }, parse);
    } catch (error) {
      if (error !== MUST_WAIT) throw error;
      isAsync = true;
      parse.restart();
      return run(value, parse);
    }
  };
  const finish = ({ value, issues }: Payload, parse: Parse, history: History | undefined): Result => {
    if (parse.failure) throw parse.failure.error;
    if (issues.length === 0) return { value };
    history?.push(parse.steps);
    return report(issues.slice(0, MAX_ISSUES));
  };
  return (value, history) => {
    const stopsEarly = direction === "input" && isLarge(value);
    if (stopsEarly) limitIssues([runner, ...nodes]);
    const parse = new Parse(isAsync, stopsEarly, history?.at(-1) as Step[] | undefined);
    const outcome = run(value, parse);
    return outcome instanceof Promise
      ? outcome.then((payload) => finish(payload, parse, history))
      : finish(outcome, parse, history);
  };
}

/** Whether it holds a function of the user's that is synchronous by contract. */
function mayHaveEffects({ _zod: { def } }: Node): boolean {
  const customFormat = def.check === "string_format" ? def.fn : undefined;
  return Boolean(def.catchValue ?? customFormat ?? (def.tx && !BUILT_IN_OVERWRITE.test(String(def.tx))));
}

/** Has zod word the issues, in the app's locale and with no ZodError: a copy of the schema fails with what it is given. */
function planReport({ _zod: { constr, def } }: Node): (issues: unknown[]) => Result {
  let reporter: any;
  return (issues) => {
    if (!reporter) {
      reporter = new constr(def);
      reporter._zod.run = ({ value }: Payload) => ({ value, issues: value });
    }
    return reporter["~standard"].validate(issues);
  };
}

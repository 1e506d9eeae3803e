// zod's standard `validate` tries a schema synchronously and starts again if it meets a promise, so a refinement runs
// twice and its first rejection ends the process. This runs a schema once, in the mode that its contents call for.
import { MAX_ISSUES, type Check, type Result } from "../library";
import { compile } from "./compile";
import { MAX_NODES, nodesOf, type Node, type Payload } from "./nodes";
import { callsUser, Parse, supervise } from "./parse";

/** zod's own `trim()` and the like, which look the same from outside as a user's `overwrite(fn)`. */
const BUILT_IN_OVERWRITE = /^\(?(\w+)\)? ?=> ?\1\.(trim|toLowerCase|toUpperCase|normalize)\(\w*\)$/;

export function planCheck(schema: Node): Check {
  let check: Check | undefined;
  // Left to the first use, since compiling takes far longer than the rest of a route's start-up.
  return (value, history) => (check ??= prepare(schema))(value, history);
}

function prepare(schema: Node): Check {
  const nodes = nodesOf(schema);
  const mayWait = nodes.length >= MAX_NODES || nodes.some(callsUser);
  if (mayWait) supervise(nodes);
  // A compiled schema checks a bad value twice, the second time to find the problems.
  const runner = mayWait || nodes.some(mayHaveEffects) ? schema : compile(schema);
  const report = planReport(schema);

  const finish = ({ value, issues }: Payload, parse: Parse): Result => {
    if (parse.failure) throw parse.failure.error;
    return issues.length === 0 ? { value } : report(issues.slice(0, MAX_ISSUES));
  };
  return (value, history) => {
    const parse = new Parse(nodes, value, mayWait, history);
    const outcome = runner._zod.run({ value, issues: [] }, parse);
    return outcome instanceof Promise ? outcome.then((payload) => finish(payload, parse)) : finish(outcome, parse);
  };
}

/** Whether it holds a function of the user's that is synchronous by contract. */
function mayHaveEffects({ _zod: { def } }: Node): boolean {
  return Boolean(def.catchValue ?? def.fn ?? (def.tx && !BUILT_IN_OVERWRITE.test(String(def.tx))));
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

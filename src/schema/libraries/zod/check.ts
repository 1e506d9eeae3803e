// Checks a value with zod 4. Its standard `validate` starts again when it meets a promise, which runs a user's function
// twice and leaves the first rejection to end the process. So a schema with such a function runs as a guarded copy.
import { andThen } from "../../../thenable";
import { isLarge, MAX_ISSUES, type Check, type PlanToJson, type Result } from "../library";
import { compile } from "./compile";
import { guardedCopy } from "./guard";
import { callsUser, nodesOf, type Node } from "./nodes";
import type { Parse, Payload } from "./parse";

/** zod's own `trim()` and the like, which look the same from outside as a user's `overwrite(fn)`. */
const BUILT_IN_OVERWRITE = /^\(?(\w+)\)? ?=> ?\1\.(trim|toLowerCase|toUpperCase|normalize)\(\w*\)$/;

export function planCheck(schema: Node, planToJson?: PlanToJson): Check {
  const nodes = nodesOf(schema);
  if (!nodes || nodes.some(callsUser) || (planToJson && nodes.some(({ _zod }) => _zod.def.type === "pipe"))) {
    return planCopy(guardedCopy(schema, nodes, planToJson), true, !planToJson);
  }
  // A compiled schema checks a bad value twice, the second time to find the problems.
  const hasEffects = nodes.some(mayHaveEffects);
  const fast = hasEffects ? schema : compile(schema);
  let checkLarge: Check | undefined;
  return (value) => {
    if (!planToJson && isLarge(value)) {
      checkLarge ??= planCopy(
        hasEffects ? guardedCopy(schema, nodes) : compile(guardedCopy(schema, nodes)),
        false,
        true,
      );
      return checkLarge(value);
    }
    // `validate` refuses five times faster, but starts again if anything throws, as a result's getter may.
    if (!planToJson && !hasEffects) return fast["~standard"].validate(value);
    const result = fast.safeParse(value);
    return result.success ? { value: result.data } : { issues: result.error.issues };
  };
}

/** Whether it holds a function of the user's that is synchronous by contract. */
export function mayHaveEffects({ _zod: { def } }: Node): boolean {
  const customFormat = def.check === "string_format" ? def.fn : undefined;
  return Boolean(def.catchValue ?? customFormat ?? (def.tx && !BUILT_IN_OVERWRITE.test(String(def.tx))));
}

/** Runs the copy as `safeParseAsync` would, but makes no promise unless one of the schema's functions does. */
function planCopy(copy: Node, async: boolean, isInput: boolean): Check {
  const report = planReport(copy);
  return (value, history) => {
    const parse: Parse = {
      async,
      abortEarly: isInput && isLarge(value),
      parent: undefined,
      failure: undefined,
      earlier: history?.pop() as Parse["earlier"],
      calls: history && new Map(),
    };
    history?.push(parse.calls);
    return andThen<Payload, Result>(copy._zod.run({ value, issues: [] }, parse), ({ value, issues }) => {
      if (parse.failure) throw parse.failure.error;
      return issues.length === 0 ? { value } : report(issues.slice(0, MAX_ISSUES));
    });
  };
}

/** Has zod word the issues in the app's locale, through one more copy that fails with whatever it is given. */
function planReport({ _zod: { constr, def } }: Node): (issues: unknown[]) => Result {
  const reporter = new constr(def);
  reporter._zod.run = ({ value }: Payload): Payload => ({ value, issues: value as unknown[] });
  return reporter["~standard"].validate;
}

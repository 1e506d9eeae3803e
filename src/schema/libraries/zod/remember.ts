// Text that a schema refuses may be converted and checked again. The functions of its other fields must not run again.
import { andThen } from "../../../thenable";
import type { Calls, Payload, Run } from "./parse";

export function remember(run: Run): Run {
  return (payload, parse) => {
    const { earlier, calls } = parse;
    if (!calls) return run(payload, parse);
    const results = resultsOf(calls, run, payload.value);
    // Each result serves once, so that no two places share an output.
    const known = earlier?.get(run)?.get(payload.value)?.pop();
    if (known) {
      results.push(known);
      return Object.assign(payload, known, { issues: payload.issues.concat(known.issues.map(copyIssue)) });
    }
    const start = payload.issues.length;
    return andThen(run(payload, parse), (result) => {
      results.push({ ...result, issues: result.issues.slice(start).map(copyIssue) });
      return result;
    });
  };
}

function resultsOf(calls: Calls, run: Run, input: unknown): Payload[] {
  const byInput = calls.get(run) ?? new Map<unknown, Payload[]>();
  if (!byInput.has(input)) calls.set(run, byInput.set(input, []));
  return byInput.get(input)!;
}

/** zod adds to an issue's path in place. */
function copyIssue(issue: any): unknown {
  return { ...issue, path: issue.path?.slice() };
}

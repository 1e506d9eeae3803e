// Keeps zod 4 from listing every problem of a large input.
import { andThen } from "../../../thenable";
import { MAX_ISSUES } from "../library";
import type { Payload, Run } from "./parse";

const CUT_SHORT = "The remaining items were not checked";

/** Skips a part if the list or object that holds it has already failed. */
export function stopEarly(run: Run): Run {
  return (payload, parse) => {
    if (!parse.abortEarly) return run(payload, parse);
    const { parent } = parse;
    if (parent && giveUp(parent)) return payload;
    parse.parent = payload;
    try {
      return andThen(run(payload, parse), cutShort);
    } finally {
      parse.parent = parent;
    }
  };
}

function giveUp({ issues }: Payload): boolean {
  const last = issues.at(-1);
  if (!last || isForgivable(last)) return false;
  // No check or pipe of the parent may go on to read the unchecked items, and a pipe overlooks unknown keys.
  last.continue = false;
  if (last.code === "unrecognized_keys") issues.push({ code: "custom", path: [], message: CUT_SHORT });
  return true;
}

/** zod spreads a part's issues into the arguments of a call, which overflows the stack if they are many. */
function cutShort(payload: Payload): Payload {
  const { issues } = payload;
  const final = issues.length > MAX_ISSUES ? issues.findIndex((issue) => !isForgivable(issue)) : -1;
  if (final === -1) return payload;
  issues[final].continue = false;
  issues.splice(final + MAX_ISSUES);
  return payload;
}

/** An intersection forgives a key that its other side knows. */
function isForgivable({ code, path = [] }: any): boolean {
  return (code === "unrecognized_keys" && path.length === 0) || (code === "invalid_key" && path.length === 1);
}

// `abortEarly` stops a list only at an item of the wrong type, and never stops a record. This covers the rest.
import { MAX_ISSUES } from "../library";
import type { Node, Payload } from "./nodes";
import { wrap, type Parse, type Run } from "./parse";

const CUT_SHORT = "The remaining items were not checked";

const limited = new WeakSet<Node>();

/** The innermost collection that each parse is in. */
const collections = new WeakMap<Parse, Payload | undefined>();

export function limitIssues(nodes: readonly Node[]): void {
  for (const node of nodes) {
    const item = itemOf(node);
    for (const part of item ? [node, item] : []) {
      if (limited.has(part)) continue;
      limited.add(part);
      wrap(part, "run", (run) => {
        const runWithin = itemOf(part) ? asCollection(run) : run;
        return (payload, parse) => {
          if (!parse.abortEarly) return run(payload, parse);
          return giveUp(collections.get(parse)) ? payload : runWithin(payload, parse);
        };
      });
    }
  }
}

function itemOf({ _zod: { def } }: Node): Node | undefined {
  return def.element ?? def.rest ?? def.valueType ?? def.catchall;
}

function asCollection(run: Run): Run {
  return (payload, parse) => {
    const outer = collections.get(parse);
    collections.set(parse, payload);
    try {
      const outcome = run(payload, parse);
      return outcome instanceof Promise ? outcome.then(cutShort) : cutShort(outcome);
    } finally {
      collections.set(parse, outer);
    }
  };
}

/** Whether the collection has failed for certain, so that its other items may go unchecked. */
function giveUp(collection: Payload | undefined): boolean {
  const last = collection?.issues.at(-1);
  if (!last || isForgivable(last)) return false;
  // No check or pipe of the collection may go on to read the unchecked items, and a pipe overlooks unknown keys.
  last.continue = false;
  if (last.code === "unrecognized_keys") collection!.issues.push({ code: "custom", path: [], message: CUT_SHORT });
  return true;
}

/** zod spreads a collection's issues into the arguments of a call, which overflows the stack if they are many. */
function cutShort(payload: Payload): Payload {
  const { issues } = payload;
  const final = issues.findIndex((issue) => !isForgivable(issue));
  if (final === -1 || issues.length <= final + MAX_ISSUES) return payload;
  issues[final].continue = false;
  issues.length = final + MAX_ISSUES;
  return payload;
}

/** An intersection forgives a key that its other side knows. */
function isForgivable({ code, path = [] }: any): boolean {
  return (code === "unrecognized_keys" && path.length === 0) || (code === "invalid_key" && path.length === 1);
}

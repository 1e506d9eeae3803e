// Checks a value with zod 3, whose standard `validate` also starts again when it meets a promise.
import { andThen, type Eventually } from "../../../thenable";
import { isLarge, type Check, type PlanToJson, type Result } from "../library";
import { copySchema } from "./copy";
import { callsUser, lateEntries, nodesOf, type Node } from "./nodes";

/** How many items of one list may be checked at a time in a large input. */
const MAX_PENDING = 1000;

export function planCheck3(schema: Node, planToJson?: PlanToJson, cannotWait = false): Check {
  const nodes = nodesOf(schema);
  const entries = lateEntries(planToJson && nodes);
  const hasFunction = !nodes || nodes.some(callsUser);
  const run = hasFunction && !cannotWait ? parseAsync : parseSync;
  const withToJson: Wrap = (parse, original) => (entries.has(original) ? prepend(planToJson!(original), parse) : parse);
  const usual = hasFunction || entries.size > 0 ? copyWith(schema, withToJson) : schema;
  let forLarge: Node;
  return (value) => run(!planToJson && isLarge(value) ? (forLarge ??= copyWith(schema, stopEarly)) : usual, value);
}

function parseAsync(schema: Node, value: unknown): Eventually<Result> {
  return andThen(schema.safeParseAsync(value), toResult);
}

function parseSync(schema: Node, value: unknown): Eventually<Result> {
  try {
    return toResult(schema.safeParse(value));
  } catch (error) {
    // A promise is how a check says that its schema is asynchronous.
    if (/^Async.* during synchronous parse/.test((error as Error)?.message)) return Promise.reject(error);
    throw error;
  }
}

function toResult(result: any): Result {
  return result.success ? { value: result.data } : { issues: result.error.issues };
}

/** The method that each kind of zod 3 schema implements. */
type Parse = (input: { data: unknown; path: unknown; parent: object }) => any;
type Wrap = (parse: Parse, original: Node) => Parse;

function copyWith(schema: Node, wrap: Wrap): Node {
  return copySchema(schema, (original, def) => {
    const name = def.effect?.type === "refinement" ? "refinement" : "transform";
    if (def.effect) def.effect = { ...def.effect, [name]: handleRejection(def.effect[name]) };
    const copy = new original.constructor(def);
    copy._parse = handleRejection(wrap(copy._parse.bind(copy), original));
    return copy;
  });
}

function prepend(change: (value: unknown) => unknown, parse: Parse): Parse {
  return ({ data, path, parent }) => parse({ data: change(data), path, parent });
}

/** An object awaits its fields in turn, and a synchronous parse awaits nothing. So nobody may listen to a rejection. */
function handleRejection(run: (input: any, context?: unknown) => unknown): typeof run {
  return (input, context) => {
    const outcome = run(input, context);
    if (outcome instanceof Promise) outcome.catch(() => {});
    return outcome;
  };
}

/** The parents within which a part has failed. A union gives each branch its own parent. */
const failed = new WeakSet<object>();

/** Skips a part if its parent has already failed. zod starts all items of a list at once, so later ones are made to wait. */
function stopEarly(parse: Parse): Parse {
  const started = new WeakMap<object, Promise<unknown>[]>();
  const run: Parse = (input) => {
    if (failed.has(input.parent)) return { status: "aborted" };
    return andThen<any, unknown>(parse(input), (outcome) => {
      if (outcome.status !== "valid") failed.add(input.parent);
      return outcome;
    });
  };
  return (input) => {
    const siblings = started.get(input.parent) ?? [];
    const outcome = siblings.at(-MAX_PENDING)?.then(() => run(input)) ?? run(input);
    if (outcome instanceof Promise && siblings.push(outcome) === 1) started.set(input.parent, siblings);
    return outcome;
  };
}

// Checks a value with zod 3, whose standard `validate` also starts again when it meets a promise.
import { andThen } from "../../../thenable";
import { isLarge, type Check, type PlanToJson, type Result } from "../library";
import { copySchema } from "./copy";
import { callsUser, definitionOf, nodesOf, type Node } from "./nodes";

export function planCheck3(schema: Node, planToJson?: PlanToJson): Check {
  const nodes = nodesOf(schema);
  const piped = new Set(planToJson && nodes?.map((node) => definitionOf(node).out).filter(Boolean));
  if (!nodes || nodes.some(callsUser) || piped.size > 0) {
    const copy = copyWith(schema, (parse, original) =>
      handleRejection(piped.has(original) ? prepend(planToJson!(original), parse) : parse),
    );
    return (value) => andThen(copy.safeParseAsync(value), toResult);
  }
  let hasty: Node;
  return (value) => toResult((!planToJson && isLarge(value) ? (hasty ??= hastyCopy(schema)) : schema).safeParse(value));
}

function toResult(result: any): Result {
  return result.success ? { value: result.data } : { issues: result.error.issues };
}

/** The method that each kind of zod 3 schema implements. */
type Parse = (input: { data: unknown; path: unknown; parent: object }) => any;

function copyWith(schema: Node, wrap: (parse: Parse, original: Node) => Parse): Node {
  return copySchema(schema, (original, def) => {
    const copy = new original.constructor(def);
    copy._parse = wrap(copy._parse.bind(copy), original);
    return copy;
  });
}

function prepend(change: (value: unknown) => unknown, parse: Parse): Parse {
  return ({ data, path, parent }) => parse({ data: change(data), path, parent });
}

/** An object starts all of its fields at once but awaits them in turn, so a later one may reject with nobody listening. */
function handleRejection(parse: Parse): Parse {
  return (input) => {
    const outcome = parse(input);
    if (outcome instanceof Promise) outcome.catch(() => {});
    return outcome;
  };
}

/** Once an item has failed, the others with the same parent are skipped. A union gives each branch its own parent. */
function hastyCopy(schema: Node): Node {
  const failed = new WeakSet<object>();
  return copyWith(schema, (parse) => (input) => {
    if (failed.has(input.parent)) return { status: "aborted" };
    const outcome = parse(input);
    if (outcome.status !== "valid") failed.add(input.parent);
    return outcome;
  });
}

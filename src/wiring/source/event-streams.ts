// Tells from a handler's text that it serves an event stream.
import type { AnyNode } from "acorn";
import { make, simple } from "acorn-walk";
import { parseFunction, sourceOf } from "./read";
import { keyOf } from "./syntax";

const OWN_BODY = make({ Function() {} });

/** Whether it returns something, and all that it returns is a call of `sse`, perhaps inside `reply()`. */
export function returnsOnlySse(handler: Function): boolean {
  const source = sourceOf(handler);
  const parsed = /\bsse\b/.test(source) ? parseFunction(source) : undefined;
  if (!parsed) return false;
  const results: (AnyNode | null | undefined)[] = [];
  simple(parsed.node.body, { ReturnStatement: ({ argument }) => void results.push(argument) }, OWN_BODY);
  return results.length > 0 && results.every(isSse);
}

function isSse(node: AnyNode | null | undefined): boolean {
  if (node?.type === "ConditionalExpression") return isSse(node.consequent) && isSse(node.alternate);
  if (node?.type !== "CallExpression") return false;
  const name = nameOf(node.callee);
  return name === "sse" || (name === "reply" && isSse(node.arguments[0]));
}

/** Compilers write an imported function as `(0, module.name)`. */
function nameOf(callee: AnyNode): string | undefined {
  if (callee.type === "SequenceExpression") return nameOf(callee.expressions.at(-1)!);
  return callee.type === "MemberExpression" ? keyOf(callee.property, callee.computed) : keyOf(callee, false);
}

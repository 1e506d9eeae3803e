// Small questions about acorn's nodes.
import type { AnyNode, Function as FunctionNode } from "acorn";
import { make, simple } from "acorn-walk";

/** A parameter: its name, the keys that it destructures, or `undefined` if it has neither. */
export type Parameter = string | readonly string[] | undefined;

const OWN_SCOPE = make({ FunctionExpression() {}, FunctionDeclaration() {} });

export function parameterOf(node: AnyNode): Parameter {
  if (node.type === "AssignmentPattern") return parameterOf(node.left);
  if (node.type === "Identifier") return node.name;
  if (node.type !== "ObjectPattern") return undefined;
  const keys = node.properties.map((entry) =>
    entry.type === "Property" ? keyOf(entry.key, entry.computed) : undefined,
  );
  return keys.every((key) => key !== undefined) ? keys : undefined;
}

export function keyOf(key: AnyNode, computed: boolean): string | undefined {
  if (key.type === "Literal") return String(key.value);
  if (key.type === "PrivateIdentifier") return `#${key.name}`;
  return key.type === "Identifier" && !computed ? key.name : undefined;
}

/** The nodes of a type in a function, without those of inner functions that have their own `this` and `arguments`. */
export function ownNodes<Type extends AnyNode["type"]>(
  fn: FunctionNode,
  type: Type,
): Extract<AnyNode, { type: Type }>[] {
  const found: AnyNode[] = [];
  simple(fn.body, { [type]: (node: AnyNode) => found.push(node) }, OWN_SCOPE);
  return found as Extract<AnyNode, { type: Type }>[];
}

export function isFunction(node: AnyNode | undefined): node is AnyNode & FunctionNode {
  return node?.type === "FunctionExpression" || node?.type === "ArrowFunctionExpression";
}

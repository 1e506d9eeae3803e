// Whether code ahead of a result may set the status, which chooses the result's schema.
import type * as TS from "typescript";
import type { Namespace } from "./namespaces";
import type { Method } from "../source/classes";
import { follow, UNKNOWN } from "../source/constants";
import { textIn } from "../source/evaluate";
import { type Item } from "../source/lists";
import { isAssignment, walk, type Project } from "../source/project";

/** The members of `res` that leave the status alone. */
const HARMLESS = /^(set|header|setHeader|append|get|type|cookie|clearCookie|vary|links|location|attachment|locals)$/;

/** The members of `res` that answer, so that no result follows. */
const ANSWERS = /^(json|jsonp|send|end|sendFile|render|redirect)$/;

/** The ways to `res` other than asking for it. */
export const TAKES_RES = /\b(express|req)\.res\b|=\s*this\.express\b/;

const methods = new WeakMap<Method, boolean>();

export function maySetStatus(project: Project, method: Method): boolean {
  if (!methods.has(method)) methods.set(method, usesRes(project, method));
  return methods.get(method)!;
}

/** Middleware from a package is taken not to, as only its user knows what the endpoint's statuses mean. */
export function middlewareSetsStatus(project: Project, { value }: Item, { providers }: Namespace): boolean {
  if (value === UNKNOWN) return false;
  const name = textIn(project, [value]);
  const node = name === undefined ? value.node : providers.get(name)?.node;
  return node !== undefined && setsStatus(project, node);
}

const functions = new WeakMap<TS.Node, boolean>();

/** Whether the code, or a function that it names, sets a status and does not answer with it. */
function setsStatus(project: Project, code: TS.Node): boolean {
  const { ts } = project;
  if (functions.has(code) || code.getSourceFile().isDeclarationFile) return functions.get(code) ?? false;
  functions.set(code, false);
  let found = false;
  walk(code, (node) => {
    if (ts.isPropertyAccessExpression(node)) {
      const { name, parent } = node;
      const isSet = name.text === "statusCode" && isAssignment(project, parent) && parent.left === node;
      found ||= isSet || (name.text === "status" && ts.isCallExpression(parent) && !endsInAnswer(project, parent));
    } else if (
      ts.isIdentifier(node) &&
      ((node.parent as TS.PropertyAssignment).name !== node || ts.isShorthandPropertyAssignment(node.parent))
    ) {
      const value = follow(project, node);
      found ||= (ts.isFunctionLike(value) || ts.isCallExpression(value)) && setsStatus(project, value);
    }
    return !found && !ts.isTypeNode(node);
  });
  functions.set(code, found);
  return found;
}

function endsInAnswer(project: Project, { parent }: TS.Node): boolean {
  if (!project.ts.isPropertyAccessExpression(parent)) return false;
  return ANSWERS.test(parent.name.text) || endsInAnswer(project, parent.parent);
}

function usesRes(project: Project, { node, asks }: Method): boolean {
  const { ts } = project;
  if (TAKES_RES.test(node.parent.getText())) return true;
  const taken = asks.filter(({ name }) => name === "res" || name === "_res");
  if (taken.length === 0) return false;

  const locals = taken.map(({ node }) => (node.parent as TS.BindingElement).name);
  let found = ts.isConstructorDeclaration(node) || !locals.every((local) => local && ts.isIdentifier(local));
  walk(node.body!, (inner) => {
    found ||=
      ts.isIdentifier(inner) && locals.some((local) => local.getText() === inner.text) && !isHarmless(project, inner);
  });
  return found;
}

/** Whether a use of `res` is only a chain of harmless calls, as in `res.type("csv").set(…)`. */
function isHarmless(project: Project, use: TS.Node): boolean {
  const { ts } = project;
  const { parent } = use;
  if (!ts.isPropertyAccessExpression(parent)) return ts.isExpressionStatement(parent);
  if (!HARMLESS.test(parent.name.text)) return false;
  const isChained = ts.isCallExpression(parent.parent) && !["get", "locals"].includes(parent.name.text);
  return !isChained || isHarmless(project, parent.parent);
}

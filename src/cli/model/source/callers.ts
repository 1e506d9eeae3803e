// Finds where the program calls one of its own functions.
import type * as TS from "typescript";
import { follow, unwrap } from "./constants";
import { declarationOf, symbolOf, type Project } from "./project";

export type Invocation = TS.CallExpression | TS.NewExpression;

const byName = new WeakMap<Project, Map<string, Invocation[]>>();

/** The calls that use the function's own name. One through an alias, or by a library, is not found. */
export function callersOf(project: Project, fn: TS.Node): Invocation[] {
  const { ts } = project;
  const target = ts.isConstructorDeclaration(fn) ? fn.parent : fn;
  const name = (target as TS.FunctionDeclaration).name ?? (target.parent as TS.VariableDeclaration).name;
  return callsNamed(project, name && (name as TS.Identifier).text).filter(
    ({ expression }) =>
      follow(project, expression) === target ||
      (ts.isMethodDeclaration(fn) && declarationOf(project, symbolOf(project, unwrap(project, expression))) === fn),
  );
}

/** The calls of anything by this name, as a function, a method or a class. */
export function callsNamed(project: Project, name: string | undefined): readonly Invocation[] {
  let index = byName.get(project);
  if (!index) {
    byName.set(project, (index = new Map()));
    for (const call of project.calls) {
      const callee = unwrap(project, call.expression);
      const { text } = (project.ts.isPropertyAccessExpression(callee) ? callee.name : callee) as TS.Identifier;
      if (!index.get(text)?.push(call)) index.set(text, [call]);
    }
  }
  return (name && index.get(name)) || [];
}

/** The innermost function that a node is in. */
export function functionAround(project: Project, { parent }: TS.Node): TS.FunctionLikeDeclaration | undefined {
  if (!parent) return undefined;
  return project.ts.isFunctionLike(parent) ? (parent as TS.FunctionLikeDeclaration) : functionAround(project, parent);
}

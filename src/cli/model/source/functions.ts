// Which of the program's own code a call runs.
import type * as TS from "typescript";
import { declarationOf, symbolOf, type Project } from "./project";

/** Of a function's overloads, the one that has a body. */
export function implementationOf(project: Project, fn: TS.FunctionDeclaration): TS.Node {
  const overloads = fn.body || !fn.name ? [] : (symbolOf(project, fn.name)?.declarations ?? []).map(project.resolve);
  return overloads.find((one) => project.ts.isFunctionDeclaration(one) && one.body) ?? fn;
}

/** The method or getter that is used, unless a subclass has another of that name, which may override it. */
export function memberBehind(project: Project, access: TS.PropertyAccessExpression): TS.Node | undefined {
  const { ts } = project;
  const member = declarationOf(project, symbolOf(project, access));
  if (!member || !(ts.isMethodDeclaration(member) || ts.isGetAccessorDeclaration(member)) || !member.body)
    return undefined;
  const isRival = (other: TS.ClassElement): boolean =>
    other !== member && (other.name as TS.Identifier | undefined)?.text === access.name.text;
  return project.classes.some(({ heritageClauses, members }) => heritageClauses && members.some(isRival))
    ? undefined
    : member;
}

/** For the parameter in `promise.then((value) => …)`, the promise. */
export function promiseBehind({ ts }: Project, parameter: TS.ParameterDeclaration): TS.Node | undefined {
  const call = parameter.parent.parent;
  if (!ts.isCallExpression(call) || call.arguments[0] !== parameter.parent) return undefined;
  const callee = call.expression;
  return ts.isPropertyAccessExpression(callee) && callee.name.text === "then" ? callee.expression : undefined;
}

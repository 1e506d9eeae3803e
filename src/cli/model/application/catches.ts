// What a `catch` on an error's way does with it.
import type * as TS from "typescript";
import { functionsBehind } from "../source/calls";
import { walk, type Project } from "../source/project";
import { typeOfProperty } from "../types/shape";
import { errorOfClass } from "./defined-errors";

/** What a `catch` may keep from going further: any error, or the errors of these names. */
export type Doubt = "all" | ReadonlySet<string>;

/** Nothing if an error that arises at `start` is sure to be caught. */
export function catchesAround(project: Project, start: TS.Node, root: TS.Node): Doubt[] | undefined {
  const { ts, checker } = project;
  const doubts: Doubt[] = [];
  let isAwaited = ts.isThrowStatement(start);
  for (let node = start; node !== root; node = node.parent) {
    const { parent } = node;
    isAwaited ||= ts.isAwaitExpression(parent);
    let doubt: Doubt | undefined = new Set();
    if (ts.isTryStatement(parent) && parent.tryBlock === node && parent.catchClause) {
      // A promise that is returned without `await` rejects after the block has been left.
      const escapes = !isAwaited && typeOfProperty(project, checker.getTypeAtLocation(start), "then");
      const { variableDeclaration, block } = parent.catchClause;
      doubt = escapes ? "all" : doubtOf(project, variableDeclaration?.name, block);
    } else if (ts.isPropertyAccessExpression(parent) && parent.name.text === "catch") {
      const [given] = ts.isCallExpression(parent.parent) ? parent.parent.arguments : [];
      const [handler] = given ? functionsBehind(project, given) : [];
      const rejects = typeOfProperty(project, checker.getTypeAtLocation(start), "then");
      doubt = handler && rejects ? doubtOf(project, handler.parameters[0]?.name, handler.body) : "all";
    } else if (ts.isCallExpression(parent) && /\.(allSettled|any)$/.test(parent.expression.getText())) {
      doubt = "all";
    }
    if (!doubt) return undefined;
    doubts.push(doubt);
  }
  return doubts;
}

/** For the code that gets a caught error as `variable`. Nothing if it cannot let that go further. */
function doubtOf(project: Project, variable: TS.Node | undefined, block: TS.Node): Doubt | undefined {
  const { ts } = project;
  if (!variable || !ts.isIdentifier(variable)) return undefined;
  const tested = new Set<string>();
  let [isThrown, isPassed, isRead] = [false, false, false];
  walk(block, (node) => {
    if (!ts.isIdentifier(node) || node.text !== variable.text) return;
    const { parent } = node;
    if (ts.isPropertyAccessExpression(parent) && parent.name === node) return;
    const isTest = ts.isBinaryExpression(parent) && parent.operatorToken.kind === ts.SyntaxKind.InstanceOfKeyword;
    const error = isTest ? errorOfClass(project, parent.right) : undefined;
    if (error) tested.add(error.name);
    else if (ts.isThrowStatement(parent)) isThrown = true;
    else if (isTest || ts.isPropertyAccessExpression(parent)) isRead = true;
    else isPassed ||= !(ts.isCallExpression(parent) && /^console\./.test(parent.expression.getText()));
  });
  if (!isThrown) return isPassed ? "all" : undefined;
  // Only a `throw` that no other test stands before is sure to be reached.
  const last = ts.isBlock(block) ? block.statements.at(-1) : undefined;
  return last && ts.isThrowStatement(last) && !isRead && !isPassed ? tested : "all";
}

// What an interceptor makes of the results inside it.
import type * as TS from "typescript";
import type { Returns } from "../../model/application/endpoints";
import { returnsOf, type Method } from "../../model/source/classes";
import { follow, unwrap } from "../../model/source/constants";
import { declarationOf, symbolOf, walk, type Project } from "../../model/source/project";
import { ANYTHING, branchesOf, either, type Shape } from "../../model/types/shape";
import { resultsOf, resultsOfType, type Result } from "./returned";

export interface Passage {
  readonly results: readonly Result[];
  /** Whether it has several ways to return, of which some may never be taken at this endpoint. */
  readonly isChoice: boolean;
}

const passers = new WeakMap<Method, boolean>();

/** Whether an interceptor returns nothing but what `proceed` gave it, and has no chance to change that in place. */
export function passesOn(project: Project, method: Method): boolean {
  if (!passers.has(method)) {
    const branches = branchesIn(project, method);
    const isPassed = (node: TS.Node | undefined): boolean => node !== undefined && isProceed(project, method, node);
    passers.set(method, branches.length > 0 && branches.every(isPassed) && !mayChangeInPlace(project, method));
  }
  return passers.get(method)!;
}

/** `inner` are the results of the handler, or of the next interceptor. `isPlain` if none of them may be a reply or a stream. */
export function passThrough(
  project: Project,
  method: Method,
  inner: readonly Result[],
  isPlain: boolean,
  returns: Returns,
): Passage {
  const { defaultStatus: status } = returns;
  const isKnown = !mayChangeInPlace(project, method);
  const given = isKnown && isPlain ? either(inner.map(({ shape }) => shape)) : ANYTHING;
  const fill = (shape: Shape): Shape => {
    // A spread's properties have the spread as their node, which is no expression.
    if (shape.node && isProceed(project, method, shape.node)) return given;
    if (shape.kind === "either") return { ...shape, options: shape.options.map(fill) };
    if (shape.kind === "list") return { ...shape, items: shape.items.map(fill) };
    if (shape.kind !== "object") return shape;
    return { ...shape, properties: new Map([...shape.properties].map(([name, value]) => [name, fill(value)])) };
  };

  const branches = branchesIn(project, method);
  const results = (branches.length > 0 ? branches : [undefined]).flatMap((node): readonly Result[] => {
    if (!node) return resultsOfType(project, project.checker.getUndefinedType(), status, method.node);
    if (isProceed(project, method, node)) return isKnown ? inner : [{ shape: ANYTHING, status, node }];
    return resultsOf(project, node, returns, status).map((result) => ({ ...result, shape: fill(result.shape) }));
  });
  return { results, isChoice: branches.length > 1 };
}

/** A bare `return` is `undefined`. */
function branchesIn(project: Project, method: Method): (TS.Node | undefined)[] {
  return returnsOf(project, method).flatMap(({ expression }) =>
    expression ? branchesOf(project, expression) : [undefined],
  );
}

function isProceed(project: Project, method: Method, expression: TS.Node): boolean {
  const { ts } = project;
  const node = follow(project, expression);
  if (ts.isAwaitExpression(node)) return isProceed(project, method, node.expression);
  if (!ts.isCallExpression(node)) return false;
  const callee = unwrap(project, node.expression);
  if (ts.isPropertyAccessExpression(callee))
    return callee.name.text === "finally" && isProceed(project, method, callee.expression);
  return ts.isIdentifier(callee) && callee.text === method.fixed[0]?.name;
}

/** Whether a variable that holds what `proceed` gave is used for more than to be returned, tested or shown to a library. */
function mayChangeInPlace(project: Project, method: Method): boolean {
  const { ts } = project;
  const isHarmless = ({ parent }: TS.Node): boolean => {
    if (ts.isCallExpression(parent)) {
      const callee = unwrap(project, parent.expression);
      const home = declarationOf(project, symbolOf(project, callee))?.getSourceFile();
      return Boolean(home?.isDeclarationFile) && !/^(Object|Reflect|_)\./.test(callee.getText());
    }
    if (ts.isBinaryExpression(parent)) return /^([=!]==?|instanceof)$/.test(parent.operatorToken.getText());
    return ts.isIfStatement(parent) || ts.isTypeOfExpression(parent) || ts.isPrefixUnaryExpression(parent);
  };
  let isTouched = false;
  walk(method.node.body!, (node) => {
    if (ts.isReturnStatement(node)) return false;
    const isUse = ts.isIdentifier(node) && (node.parent as TS.VariableDeclaration).name !== node;
    isTouched ||= isUse && isProceed(project, method, node) && !isHarmless(node);
  });
  return isTouched;
}

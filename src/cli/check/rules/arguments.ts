// Arguments that do not fit the `args` of a guard or an interceptor.
import type * as TS from "typescript";
import { readLink } from "../../model/application/links";
import { returnsOf, type Ask, type Method } from "../../model/source/classes";
import type { Mark } from "../../model/source/decorators";
import { symbolOf, walk, type Project } from "../../model/source/project";
import { findMisfit } from "../../model/types/fit";
import { membersOf, shapeOfItems, showType } from "../../model/types/shape";
import type { Findings } from "../findings";
import { describe, describeMisfit } from "./wording";

export function checkArguments(project: Project, findings: Findings, { definition, args, node }: Mark): void {
  const method = readLink(project, definition!)?.method;
  const ask = method?.asks.find(({ name }) => name === "args" || name === "_args");
  if (!method || !ask?.type) return;
  const shape = shapeOfItems(project, args, "inferred");
  const misfit = findMisfit(project, shape, ask.type);
  if (misfit) {
    const detail = misfit.path.length > 1 ? `: ${describeMisfit(project, misfit)}` : "";
    const mistake = `${method.label} declares "args" as ${showType(project, ask.type)}, but is given ${describe(project, shape)}${detail}.`;
    findings.add("WRONG_ARGS", node, mistake, 'Change the arguments, or the type of "args".');
  } else if (args.length === 0 && needsArgument(project, method, ask)) {
    const fix = "Pass one, or let the method test whether it has any.";
    findings.add("WRONG_ARGS", node, `${method.label} needs an argument, but is given none.`, fix);
  }
}

/** Whether the method relies on an item of `args` and never tests for one, or can only pass for one that it finds there. */
function needsArgument(project: Project, method: Method, { node }: Ask): boolean {
  const { ts } = project;
  const usesOf = (name: TS.Node): TS.Node[] => {
    const symbol = symbolOf(project, name);
    const uses: TS.Node[] = [];
    walk(method.node.body!, (inner) => {
      const isNamesake = inner !== name && ts.isIdentifier(inner) && inner.text === (name as TS.Identifier).text;
      if (isNamesake && symbolOf(project, inner) === symbol) uses.push(inner);
    });
    return uses;
  };
  const all = (uses: readonly TS.Node[], test: (use: TS.Node) => boolean): boolean =>
    uses.length > 0 && uses.every(test);

  const needsItem = (item: TS.Node): boolean => {
    const { parent } = item;
    if (ts.isVariableDeclaration(parent))
      return ts.isIdentifier(parent.name) ? all(usesOf(parent.name), needsItem) : true;
    if (ts.isAsExpression(parent) || ts.isNonNullExpression(parent) || ts.isParenthesizedExpression(parent))
      return needsItem(parent);
    return reliesOn(project, item);
  };
  const needsList = (name: TS.Node): boolean => {
    if (ts.isArrayBindingPattern(name)) {
      const { name: first, initializer, dotDotDotToken } = (name.elements[0] ?? {}) as Partial<TS.BindingElement>;
      if (!first || initializer || dotDotDotToken) return false;
      return !ts.isIdentifier(first) || all(usesOf(first), needsItem);
    }
    return ts.isIdentifier(name) && all(usesOf(name), needsUse);
  };
  const needsUse = (use: TS.Node): boolean => {
    const { parent } = use;
    if (ts.isElementAccessExpression(parent))
      return ts.isNumericLiteral(parent.argumentExpression) && needsItem(parent);
    return ts.isVariableDeclaration(parent) && needsList(parent.name);
  };
  const { name } = node.parent as TS.BindingElement;
  return (
    needsList(name) || (ts.isIdentifier(name) && usesOf(name).some((use) => refusesUnlessFound(project, method, use)))
  );
}

/** Whether every call ends in `return args.includes(…)` or `if (!args.includes(…)) throw …`, or is refused before. */
function refusesUnlessFound(project: Project, method: Method, { parent: access }: TS.Node): boolean {
  const { ts } = project;
  if (!ts.isPropertyAccessExpression(access) || !["includes", "some"].includes(access.name.text)) return false;
  const use = access.parent.parent;
  const isNegated = ts.isPrefixUnaryExpression(use) && use.operator === ts.SyntaxKind.ExclamationToken;
  const statement = isNegated ? use.parent : use;
  const refuses = (node: TS.Node | undefined): boolean =>
    node !== undefined &&
    (ts.isBlock(node)
      ? node.statements.length === 1 && refuses(node.statements[0])
      : ts.isThrowStatement(node) ||
        (ts.isReturnStatement(node) && node.expression?.kind === ts.SyntaxKind.FalseKeyword));
  const decides = isNegated
    ? ts.isIfStatement(statement) && refuses(statement.thenStatement)
    : ts.isReturnStatement(statement);
  // After `if (user.isAdmin) return true`, it makes sense without any.
  const earlier = returnsOf(project, method).filter(({ pos }) => pos < statement.pos);
  return decides && statement.parent === method.node.body && earlier.every(refuses);
}

/** Whether a use of a value would go wrong, rather than notice, if that were `undefined`. */
function reliesOn(project: Project, use: TS.Node): boolean {
  const { ts, checker } = project;
  const { Any, Unknown, Undefined, VoidLike, Null, Literal } = ts.TypeFlags;
  const mayBe = (type: TS.Type | undefined, flags: number): boolean =>
    !type || membersOf(project, type).some((one) => one.flags & flags);
  const { parent } = use;
  if (mayBe(checker.getTypeAtLocation(use), Undefined) && !ts.isNonNullExpression(use)) return false;
  if (ts.isPropertyAccessExpression(parent) || ts.isElementAccessExpression(parent))
    return parent.expression === use && !parent.questionDotToken;
  if (ts.isCallExpression(parent)) {
    return parent.expression === use
      ? !parent.questionDotToken
      : !mayBe(checker.getContextualType(use as TS.Expression), Any | Unknown | Undefined);
  }
  if (!ts.isBinaryExpression(parent)) return false;
  const other = parent.left === use ? parent.right : parent.left;
  const operator = parent.operatorToken.getText();
  // `args[0] === "strict"` is a test for the argument, and `args[0] === user.role` is not.
  if (/^[=!]==?$/.test(operator)) return !(checker.getTypeAtLocation(other).flags & (VoidLike | Null | Literal));
  return /^([<>]=?|[-*/%])$/.test(operator);
}

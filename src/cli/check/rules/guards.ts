// The mistakes that let a guard pass.
import type * as TS from "typescript";
import type { Link } from "../../model/application/links";
import { returnsOf } from "../../model/source/classes";
import { follow } from "../../model/source/constants";
import { declarationOf, symbolOf, walk, type Project } from "../../model/source/project";
import { awaited, branchesOf, membersOf, showType, typeOfProperty } from "../../model/types/shape";
import type { Findings } from "../findings";
import { isAnswer } from "./returned";

/** The methods of a list that take their callback's result as a condition. */
const SEARCHES = ["some", "every", "find", "findIndex", "findLast", "findLastIndex", "filter"];

export function checkGuard(project: Project, findings: Findings, { owner, style, method }: Link): void {
  if (style === "around") return;
  for (const { expression } of style === "init" ? returnsOf(project, method) : []) {
    const test = expression && branchesOf(project, expression).find((branch) => mayBeUndefined(project, branch));
    if (!test) continue;
    const mistake = `${method.label} returns a test that can be undefined, and undefined lets the request through.`;
    findings.add("UNDEFINED_PASSES", test, mistake, "Rename init to allow, which passes only for true.");
  }
  for (const level of owner.lineage) {
    walk(level, (node) => {
      const promise = conditionsIn(project, node).find((one) => isPromise(project, one) && !isStored(project, one));
      if (!promise) return;
      const mistake = `${owner.name} uses a promise as a condition, and a promise is always truthy.`;
      findings.add("PROMISE_AS_CONDITION", promise, mistake, "Await it, and test its result.");
    });
  }
}

/** Beside values that all refuse, as in `Error | undefined`, `undefined` is meant to pass. Otherwise it is an accident. */
function mayBeUndefined(project: Project, node: TS.Node): boolean {
  const { ts, checker } = project;
  const type = awaited(project, checker.getTypeAtLocation(node));
  const members = membersOf(project, type);
  const refuses = (member: TS.Type): boolean => showType(project, member) === "false" || isAnswer(project, member);
  if (members.every((member) => member.flags & ts.TypeFlags.VoidLike || refuses(member))) return false;
  if (members.some(({ flags }) => flags & ts.TypeFlags.Undefined)) return true;
  // Only the syntax tells where the type is `any`, or strictNullChecks is off.
  return checker.isTypeAssignableTo(checker.getUndefinedType(), type) && looksOptional(project, node);
}

function looksOptional(project: Project, node: TS.Node): boolean {
  const { ts } = project;
  if (ts.isBinaryExpression(node)) {
    const { operatorToken, left, right } = node;
    if (operatorToken.kind !== ts.SyntaxKind.AmpersandAmpersandToken) return false;
    return (
      ts.isIdentifier(left) ||
      ts.isPropertyAccessExpression(left) ||
      [left, right].some((side) => looksOptional(project, side))
    );
  }
  const isFind = ts.isCallExpression(node) && (node.expression as TS.PropertyAccessExpression).name?.text === "find";
  return isFind || Boolean(node.flags & ts.NodeFlags.OptionalChain);
}

/** The expressions whose truth a node tests. */
function conditionsIn(project: Project, node: TS.Node): TS.Node[] {
  const { ts, checker } = project;
  const { AmpersandAmpersandToken, BarBarToken, ExclamationToken } = ts.SyntaxKind;
  const isLogical = (one: TS.Node): one is TS.BinaryExpression =>
    ts.isBinaryExpression(one) && [AmpersandAmpersandToken, BarBarToken].includes(one.operatorToken.kind);
  const operands = (one: TS.Node): TS.Node[] => {
    if (ts.isParenthesizedExpression(one)) return operands(one.expression);
    return isLogical(one) ? [one.left, one.right].flatMap(operands) : [one];
  };

  if (ts.isIfStatement(node) || ts.isWhileStatement(node) || ts.isDoStatement(node)) return operands(node.expression);
  if (ts.isConditionalExpression(node)) return operands(node.condition);
  if (ts.isPrefixUnaryExpression(node)) return node.operator === ExclamationToken ? operands(node.operand) : [];
  if (isLogical(node)) return operands(node.left);
  if (!ts.isCallExpression(node) || node.arguments.length === 0) return [];
  const callee = node.expression;
  if (ts.isIdentifier(callee)) return callee.text === "Boolean" ? operands(node.arguments[0]) : [];
  const isSearch = ts.isPropertyAccessExpression(callee) && SEARCHES.includes(callee.name.text);
  return isSearch && checker.isArrayLikeType(checker.getTypeAtLocation(callee.expression)) ? [node.arguments[0]] : [];
}

/** A cache is fairly tested for having its promise yet, though the type of `cache[key]` or `let keys` says it has. */
function isStored(project: Project, condition: TS.Node): boolean {
  const { ts, checker } = project;
  const node = follow(project, condition);
  if (ts.isElementAccessExpression(node)) return true;
  if (ts.isCallExpression(node)) {
    const callee = node.expression;
    const owner = ts.isPropertyAccessExpression(callee) ? checker.getTypeAtLocation(callee.expression) : undefined;
    return /^(Readonly|Weak)?Map$/.test(owner?.getSymbol()?.name ?? "");
  }
  if (!ts.isIdentifier(node) && !ts.isPropertyAccessExpression(node)) return false;
  const declaration = declarationOf(project, symbolOf(project, node));
  // A key of a record has no declaration.
  if (!declaration) return true;
  return (ts.isVariableDeclaration(declaration) || ts.isPropertyDeclaration(declaration)) && !declaration.initializer;
}

/** For a callback, its result counts. A stored promise that may be absent is fairly tested for being there. */
function isPromise(project: Project, node: TS.Node): boolean {
  const { ts, checker } = project;
  const type = checker.getTypeAtLocation(node);
  const isCallback = ts.isCallExpression(node.parent) && ts.isPropertyAccessExpression(node.parent.expression);
  const [signature] = isCallback ? checker.getSignaturesOfType(type, ts.SignatureKind.Call) : [];
  const result = signature ? checker.getReturnTypeOfSignature(signature) : type;
  const isOptionalCall = ts.isCallExpression(node) && node.flags & ts.NodeFlags.OptionalChain;
  return membersOf(project, isOptionalCall ? checker.getNonNullableType(result) : result).every(
    (member) => typeOfProperty(project, member, "then") && awaited(project, member) !== member,
  );
}

// The values that a function may return, each with the status that it goes out with.
import type * as TS from "typescript";
import type { Returns } from "../../model/application/endpoints";
import { returnsOf, type Method } from "../../model/source/classes";
import { follow, numberOf } from "../../model/source/constants";
import { calleeOf } from "../../model/source/decorators";
import { casesOf, only, propertyIn, type Bound, type Frame } from "../../model/source/evaluate";
import type { Project } from "../../model/source/project";
import {
  ANYTHING,
  awaited,
  branchesOf,
  either,
  mappedBy,
  membersOf,
  shapeOf,
  typed,
  type Shape,
} from "../../model/types/shape";

export interface Result {
  readonly shape: Shape;
  /** `undefined` if it cannot be read. */
  readonly status: number | undefined;
  readonly node: TS.Node;
  /** Whether it is inside `reply()`, which is sent even by a handler that has taken `res`. */
  readonly isReplied?: boolean;
  /** Whether an interceptor gives it in place of an error, which may never come. */
  readonly isFallback?: boolean;
}

/** The members that tell an error, a Node stream, a web stream, a `Response` or `Blob`, and a generator. */
const SIGNS_OF_ANSWER = [["stack", "message"], ["pipe"], ["getReader"], ["arrayBuffer"], ["next", "throw"]];

/** Whether a value of the type is an answer in itself, which no schema sees as it is. */
export function isAnswer(project: Project, type: TS.Type): boolean {
  const { ts, checker, api } = project;
  if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return false;
  const names = checker.getPropertiesOfType(type).map(({ name }) => name);
  return (
    api.get(type.getSymbol()!) === "Reply" ||
    names.some((name) => name.startsWith("__@asyncIterator")) ||
    SIGNS_OF_ANSWER.some((signs) => signs.every((sign) => names.includes(sign)))
  );
}

export function mayBeNothing(project: Project, shape: Shape): boolean {
  if (shape.kind === "either") return shape.options.some((option) => mayBeNothing(project, option));
  const { VoidLike, Any, Unknown, Instantiable, Never } = project.ts.TypeFlags;
  const members = shape.kind === "type" ? membersOf(project, shape.type) : [];
  return members.some(({ flags }) => flags & (VoidLike | Any | Unknown | Instantiable | Never));
}

/** What its `return` statements give. */
export function returnedBy(project: Project, method: Method, returns: Returns): Result[] {
  return returnsOf(project, method).flatMap((statement) =>
    statement.expression
      ? resultsOf(project, statement.expression, returns, returns.defaultStatus)
      : resultsOfType(project, project.checker.getUndefinedType(), returns.defaultStatus, statement),
  );
}

export function resultsOf(project: Project, expression: TS.Node, returns: Returns, status: number): Result[] {
  const { ts, checker } = project;
  return branchesOf(project, expression).flatMap((node) => {
    const made = replyBehind(project, node);
    if (made) return resultsOfReply(project, made, returns, status, node);
    const results = resultsOfType(project, checker.getTypeAtLocation(node), status, node);
    const isWritten =
      ts.isObjectLiteralExpression(node) || ts.isArrayLiteralExpression(node) || mappedBy(project, node);
    return isWritten ? results.map((result) => ({ ...result, shape: shapeOf(project, node, "possible") })) : results;
  });
}

/** The call of `reply` that an expression comes down to, also through a function such as `created(order)`. */
function replyBehind(project: Project, expression: TS.Node): Bound | undefined {
  const { ts, checker, api } = project;
  const isReply = (node: TS.Node): boolean => ts.isCallExpression(node) && calleeOf(project, node) === "reply";
  const node = follow(project, expression);
  if (isReply(node)) return { node };
  const givesReply =
    ts.isCallExpression(node) && api.get(awaited(project, checker.getTypeAtLocation(node)).getSymbol()!) === "Reply";
  const made = givesReply ? only(casesOf(project, node)) : undefined;
  return made && isReply(made.node) ? made : undefined;
}

function resultsOfReply(project: Project, made: Bound, returns: Returns, status: number, node: TS.Node): Result[] {
  const [body, options] = (made.node as TS.CallExpression).arguments;
  const statuses = propertyIn(project, casesOf(project, options, made.frame), "status");
  const given = only(statuses);
  const own = given ? numberOf(project, given.node) : statuses.some(Boolean) ? undefined : status;
  if (own === undefined) return [{ shape: ANYTHING, status: own, node }];
  const value = body && argumentFor(project, body, made.frame);
  const results = value
    ? resultsOf(project, value, returns, own)
    : resultsOfType(project, project.checker.getUndefinedType(), own, node);
  // With no status and no body, a reply is the 204 that the handler declares.
  const is204 = ({ shape }: Result): boolean => !given && returns.inputs.has(204) && mayBeNothing(project, shape);
  const isShared = made.frame !== undefined && value === body;
  return results
    .filter((result) => !is204(result))
    .map((result) => ({ ...result, node: isShared ? node : result.node, isReplied: true }));
}

/** What the caller has passed, if the expression is a parameter that is only handed on. Otherwise the expression. */
function argumentFor(project: Project, expression: TS.Node, frame: Frame | undefined): TS.Node {
  const { ts } = project;
  const call = frame?.depth === 1 ? (frame.call as TS.CallExpression) : undefined;
  if (!call || !ts.isIdentifier(expression) || call.arguments.some(ts.isSpreadElement)) return expression;
  const { parameters, body } = frame!.fn as TS.FunctionLikeDeclaration;
  const index = [...parameters].findIndex(
    ({ name, initializer }) => !initializer && name.getText() === expression.text,
  );
  const isOnlyUse =
    body!
      .getText()
      .split(/[^\w$]+/)
      .filter((word) => word === expression.text).length === 1;
  return (isOnlyUse && call.arguments[index]) || expression;
}

export function resultsOfType(project: Project, type: TS.Type, status: number, node: TS.Node): Result[] {
  const value = awaited(project, type);
  const members = membersOf(project, value);
  const answers = members.filter((member) => isAnswer(project, member));
  if (answers.length === 0) return [{ shape: typed(value, "possible"), status, node }];
  // The status of a reply that is made elsewhere is not in its type.
  if (answers.some((answer) => project.api.get(answer.getSymbol()!) === "Reply"))
    return [{ shape: ANYTHING, status: undefined, node }];
  const values = members.filter((member) => !answers.includes(member)).map((member) => typed(member, "possible"));
  // It may always be the answer, so the rest is only there to be proved.
  return values.length > 0
    ? [{ shape: either([typed(project.checker.getNeverType()), ...values], true), status, node }]
    : [];
}

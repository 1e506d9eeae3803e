// The values that a function may return, each with the status that it goes out with.
import type * as TS from "typescript";
import type { Returns } from "../../model/application/endpoints";
import { returnsOf, type Method } from "../../model/source/classes";
import { follow, numberOf, propertyOf } from "../../model/source/constants";
import { calleeOf } from "../../model/source/decorators";
import type { Project } from "../../model/source/project";
import { ANYTHING, awaited, branchesOf, either, membersOf, shapeOf, typed, type Shape } from "../../model/types/shape";

export interface Result {
  readonly shape: Shape;
  /** `undefined` if it cannot be read. */
  readonly status: number | undefined;
  readonly node: TS.Node;
  /** Whether it is inside `reply()`, which is sent even by a handler that has taken `res`. */
  readonly isReplied?: boolean;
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
    const call = follow(project, node);
    if (ts.isCallExpression(call) && calleeOf(project, call) === "reply") {
      const [body, options] = call.arguments;
      const given = propertyOf(project, options, "status");
      const own = given ? numberOf(project, given) : status;
      if (own === undefined) return [{ shape: ANYTHING, status: own, node }];
      const results = body
        ? resultsOf(project, body, returns, own)
        : resultsOfType(project, checker.getUndefinedType(), own, node);
      // With no status and no body, a reply is the 204 that the handler declares.
      const is204 = ({ shape }: Result): boolean => !given && returns.inputs.has(204) && mayBeNothing(project, shape);
      return results.filter((result) => !is204(result)).map((result) => ({ ...result, isReplied: true }));
    }
    const results = resultsOfType(project, checker.getTypeAtLocation(node), status, node);
    const isLiteral = ts.isObjectLiteralExpression(node) || ts.isArrayLiteralExpression(node);
    return isLiteral ? results.map((result) => ({ ...result, shape: shapeOf(project, node, "possible") })) : results;
  });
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

// Whether what a handler returns can fit its @Returns.
import type * as TS from "typescript";
import { isSuccess } from "../../../wiring/plan";
import type { Endpoint, Returns } from "../../model/application/endpoints";
import type { Findings } from "../findings";
import { returnsOf, type Method } from "../../model/source/classes";
import { follow, numberOf, propertyOf, unwrap } from "../../model/source/constants";
import { calleeOf, marksOn } from "../../model/source/decorators";
import { symbolOf, walk, type Project } from "../../model/source/project";
import { findMisfit } from "../../model/types/fit";
import { awaited, branchesOf, membersOf, shapeOf, typed, type Shape } from "../../model/types/shape";
import { describeMisfit } from "./wording";

/** A value that a handler may return, and the status that it goes out with. */
interface Result {
  readonly shape: Shape;
  readonly status: number;
  readonly node: TS.Node;
  /** Whether it is inside `reply()`, which is sent even by a handler that has taken `res`. */
  readonly isReplied?: boolean;
}

/** The members of `res` that leave the status alone. */
const HARMLESS = /^(set|header|setHeader|append|get|type|cookie|clearCookie|vary|links|location|attachment|locals)$/;

/** The ways to `res` other than asking for it. */
const TAKES_RES = /\b(express|req)\.res\b|=\s*this\.express\b/;

/** The members that tell an error, a Node stream, a web stream, a `Response` or `Blob`, and a generator. */
const SIGNS_OF_ANSWER = [["stack", "message"], ["pipe"], ["getReader"], ["arrayBuffer"], ["next", "throw"]];

/** `methods` are all that run for the endpoint, and `arounds` are its interceptors'. */
export function checkResults(
  project: Project,
  findings: Findings,
  { handler, returns, route }: Endpoint,
  { methods, arounds }: { methods: readonly Method[]; arounds: readonly Method[] },
): void {
  if (!returns || handler.node.asteriskToken || mayBeWrapped(project, handler)) return;
  const classText = route.owner.lineage.map((level) => level.getText()).join("");
  if (TAKES_RES.test(classText)) return;
  if (methods.some((method) => maySetStatus(project, method)) || !arounds.every((one) => passesOn(project, one)))
    return;

  // With `res` or `next`, a handler that returns nothing answers for itself.
  const mayAnswer = handler.asks.some(({ name = "" }) => /^_?(res|next)$/.test(name)) || /\.express\b/.test(classText);
  const report = (result: Result): boolean => {
    const isOwnAnswer = mayAnswer && !result.isReplied && mayBeNothing(project, result.shape);
    const fault = isOwnAnswer ? undefined : faultOf(project, returns, result);
    if (!fault) return false;
    const fix = `${fault.fix} As it is, the client gets a 500.`;
    findings.add("WRONG_RESULT", result.node, `${handler.label} returns ${fault.mistake}.`, fix);
    return true;
  };

  const { checker } = project;
  const statements = returnsOf(project, handler);
  const results = statements.flatMap((statement) =>
    statement.expression
      ? resultsOf(project, statement.expression, returns, returns.defaultStatus)
      : resultsOfType(project, checker.getUndefinedType(), returns.defaultStatus, statement),
  );
  if (results.filter(report).length > 0 || (statements.length === 0 && mayThrow(project, handler))) return;
  // The signature knows more than the expressions where they are `any` or generic, but less than a literal or a variable
  // that is added to.
  if (!handler.node.type && results.some(({ shape, node }) => shape.kind !== "type" || isChanged(project, node)))
    return;
  const declared = checker.getReturnTypeOfSignature(handler.signature);
  resultsOfType(project, declared, returns.defaultStatus, handler.node.name!).forEach(report);
}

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

function faultOf(
  project: Project,
  { inputs }: Returns,
  { shape, status, node }: Result,
): { mistake: string; fix: string } | undefined {
  if (!inputs.has(status)) {
    const needsOne = isSuccess(status) && [...inputs].some(([other, input]) => input && isSuccess(other));
    if (!needsOne || mayBeNothing(project, shape)) return undefined;
    return {
      mistake: `a value with the status ${status}, for which it has no @Returns`,
      fix: "Declare that status too.",
    };
  }
  const input = inputs.get(status);
  const misfit = input && findMisfit(project, shape, input, { viaJson: true, mayHaveMore: isChanged(project, node) });
  if (!misfit) return undefined;
  const fix = "Change the value or the schema.";
  if (shape.kind !== "type" || !(shape.type.flags & project.ts.TypeFlags.VoidLike)) {
    return { mistake: `a value that cannot fit @Returns(${status}): ${describeMisfit(project, misfit)}`, fix };
  }
  const mistake = `nothing, which cannot fit @Returns(${status})`;
  return { mistake, fix: inputs.has(204) ? "For the 204, return reply()." : fix };
}

function mayBeNothing(project: Project, shape: Shape): boolean {
  const { VoidLike, Any, Unknown, Instantiable, Never } = project.ts.TypeFlags;
  const members = shape.kind === "type" ? membersOf(project, shape.type) : [];
  return members.some(({ flags }) => flags & (VoidLike | Any | Unknown | Instantiable | Never));
}

/** After `Object.assign(order, extras)`, a variable has more properties than its type. */
function isChanged(project: Project, node: TS.Node): boolean {
  return project.ts.isIdentifier(node) && project.changed.has(symbolOf(project, node));
}

function resultsOf(project: Project, expression: TS.Node, returns: Returns, status: number): Result[] {
  const { ts, checker } = project;
  return branchesOf(project, expression).flatMap((node) => {
    const call = follow(project, node);
    if (ts.isCallExpression(call) && calleeOf(project, call) === "reply") {
      const [body, options] = call.arguments;
      const given = propertyOf(project, options, "status");
      const own = given ? numberOf(project, given) : status;
      if (own === undefined) return [];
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

function resultsOfType(project: Project, type: TS.Type, status: number, node: TS.Node): Result[] {
  const value = awaited(project, type);
  const mayBeAnswer = membersOf(project, value).some((member) => isAnswer(project, member));
  return mayBeAnswer ? [] : [{ shape: typed(value, "possible"), status, node }];
}

/** Another library's decorator may change the result. One that wraps the method makes `@Inject` necessary. */
function mayBeWrapped(project: Project, { node }: Method): boolean {
  const kinds = marksOn(project, node).map(({ kind }) => kind);
  return kinds.includes(undefined) && kinds.includes("Inject");
}

/** A method that only throws has the type `void`, like one that forgets to return. */
function mayThrow({ ts, checker }: Project, { node }: Method): boolean {
  let throws = false;
  walk(node.body!, (inner) => {
    const isNever =
      ts.isExpressionStatement(inner) && checker.getTypeAtLocation(inner.expression).flags & ts.TypeFlags.Never;
    if (ts.isThrowStatement(inner) || isNever) throws = true;
  });
  return throws;
}

/** The status chooses the schema, so code that may set it leaves the schema unknown. */
function maySetStatus(project: Project, { node, asks }: Method): boolean {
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

/** Whether an interceptor returns nothing but what `proceed` gave it, and has no chance to change that in place. */
function passesOn(project: Project, method: Method): boolean {
  const { ts } = project;
  const statements = returnsOf(project, method);
  const isProceed = (expression: TS.Node): boolean => {
    const node = follow(project, expression);
    if (ts.isAwaitExpression(node)) return isProceed(node.expression);
    return ts.isCallExpression(node) && unwrap(project, node.expression).getText() === method.fixed[0]?.name;
  };
  if (statements.length === 0 || !statements.every(({ expression }) => expression && isProceed(expression)))
    return false;

  let isTouched = false;
  walk(method.node.body!, (node) => {
    if (ts.isReturnStatement(node) && statements.includes(node)) return false;
    const isUse = ts.isIdentifier(node) && (node.parent as TS.VariableDeclaration).name !== node;
    isTouched ||= isUse && isProceed(node);
  });
  return !isTouched;
}

// What an interceptor does with the result of `proceed`.
import type * as TS from "typescript";
import type { Method } from "../source/classes";
import { follow, unwrap } from "../source/constants";
import { promiseBehind } from "../source/functions";
import { declarationOf, returnsIn, symbolOf, walk, type Project } from "../source/project";
import { branchesOf } from "../types/shape";

/** An expression whose value a function may return. `undefined` is a bare `return`. */
export type Outcome = TS.Node | undefined;

const ANSWERS = /\b(Reply|Readable|Stream|ReadableStream|Response|Blob)$/;

const passers = new WeakMap<Method, boolean>();

/** Whether an interceptor returns nothing but what `proceed` gave it, and has no chance to change that in place. */
export function passesOn(project: Project, method: Method): boolean {
  if (!passers.has(method)) {
    const outcomes = outcomesOf(project, method);
    const isPassed = (node: Outcome): boolean => node !== undefined && isProceeded(project, method, node);
    passers.set(method, outcomes.length > 0 && outcomes.every(isPassed) && !mayChangeInPlace(project, method));
  }
  return passers.get(method)!;
}

/** What an interceptor returns, through the methods of a promise and through functions such as a `transaction`. */
export function outcomesOf(project: Project, method: Method): Outcome[] {
  const { ts } = project;
  const ofFunction = (fn: TS.FunctionLikeDeclaration): Outcome[] => {
    const body = fn.body!;
    if (!ts.isBlock(body)) return ofExpression(body);
    const returns = returnsIn(project, body);
    if (returns.length === 0) return body.statements.some(ts.isThrowStatement) ? [] : [undefined];
    return returns.flatMap(({ expression }) => (expression ? ofExpression(expression) : [undefined]));
  };
  const ofCallback = (node: TS.Node | undefined): Outcome[] | undefined => {
    if (node && (ts.isArrowFunction(node) || ts.isFunctionExpression(node))) return ofFunction(node);
    return node && isProceed(project, method, node) ? [node] : undefined;
  };
  const ofCall = (call: TS.CallExpression): Outcome[] | undefined => {
    const callee = unwrap(project, call.expression);
    const [first, second] = call.arguments;
    const member = ts.isPropertyAccessExpression(callee) ? callee : undefined;
    const name = member?.name.text;
    if (name === "finally") return ofExpression(member!.expression);
    if (name === "then")
      return !second && isProceeded(project, method, member!.expression) ? ofCallback(first) : undefined;
    if (name === "catch") {
      const fallbacks = ofCallback(first);
      return fallbacks && [...ofExpression(member!.expression), ...fallbacks];
    }
    if (/^Promise\.(race|any)$/.test(callee.getText()) && first && ts.isArrayLiteralExpression(first)) {
      return first.elements.some(ts.isSpreadElement) ? undefined : [...first.elements].flatMap(ofExpression);
    }
    return ofCallback(awaitedCallbackOf(project, call));
  };
  const ofExpression = (expression: TS.Node): Outcome[] =>
    branchesOf(project, expression).flatMap((node) => (ts.isCallExpression(node) && ofCall(node)) || [node]);
  return ofFunction(method.node);
}

/** Whether an expression has the value that `proceed` gave. */
export function isProceeded(project: Project, method: Method, expression: TS.Node): boolean {
  const { ts } = project;
  const node = follow(project, expression);
  if (ts.isAwaitExpression(node)) return isProceeded(project, method, node.expression);
  if (ts.isIdentifier(node)) return isProceed(project, method, node) || isGivenByThen(project, method, node);
  if (!ts.isCallExpression(node)) return false;
  const callee = unwrap(project, node.expression);
  if (!ts.isPropertyAccessExpression(callee)) return isProceed(project, method, callee);
  return callee.name.text === "finally" && isProceeded(project, method, callee.expression);
}

/** Whether a variable that holds what `proceed` gave is used for more than to be returned, tested or shown to a library. */
export function mayChangeInPlace(project: Project, method: Method): boolean {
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
  const outcomes = new Set(outcomesOf(project, method));
  let isTouched = false;
  walk(method.node.body!, (node) => {
    if (outcomes.has(node)) return false;
    const isUse = ts.isIdentifier(node) && (node.parent as TS.VariableDeclaration).name !== node;
    isTouched ||= isUse && !isProceed(project, method, node) && isProceeded(project, method, node) && !isHarmless(node);
  });
  return isTouched;
}

/** Whether it tests what `proceed` gave for being there, as one does that turns nothing into a 404. */
export function testsForNothing(project: Project, method: Method): boolean {
  const { ts } = project;
  const isTest = (node: TS.Node): boolean =>
    ts.isIfStatement(node) ||
    ts.isPrefixUnaryExpression(node) ||
    ts.isTypeOfExpression(node) ||
    ts.isConditionalExpression(node) ||
    (ts.isBinaryExpression(node) && /^[=!]==?$/.test(node.operatorToken.getText()));
  let found = false;
  walk(method.node.body!, (node) => {
    found ||= ts.isIdentifier(node) && isTest(node.parent) && isProceeded(project, method, node);
  });
  return found;
}

/** Whether an outcome takes the place of an error. */
export function isFallback(project: Project, method: Method, node: TS.Node): boolean {
  const { ts } = project;
  const { parent } = node;
  if (node === method.node) return false;
  const isHandler =
    ts.isCallExpression(parent) && parent.expression !== node && /\.catch$/.test(parent.expression.getText());
  return isHandler || ts.isCatchClause(parent) || isFallback(project, method, parent);
}

/** Whether an outcome is only reached if `proceed` gave a reply or a stream, as under `if (result instanceof Reply)`. */
export function isOnlyForAnswers(project: Project, method: Method, node: TS.Node): boolean {
  const { ts } = project;
  const { parent } = node;
  if (node === method.node) return false;
  const testsForAnswer = (test: TS.Node): boolean =>
    ts.isBinaryExpression(test) &&
    (test.operatorToken.kind === ts.SyntaxKind.BarBarToken
      ? testsForAnswer(test.left) && testsForAnswer(test.right)
      : test.operatorToken.kind === ts.SyntaxKind.InstanceOfKeyword &&
        isProceeded(project, method, test.left) &&
        ANSWERS.test(test.right.getText()));
  const isGuarded = ts.isIfStatement(parent)
    ? parent.thenStatement === node && testsForAnswer(parent.expression)
    : ts.isConditionalExpression(parent) && parent.whenTrue === node && testsForAnswer(parent.condition);
  return isGuarded || isOnlyForAnswers(project, method, parent);
}

function isProceed({ ts }: Project, { fixed }: Method, node: TS.Node): boolean {
  return ts.isIdentifier(node) && node.text === fixed[0]?.name;
}

/** As `result` is in `proceed().then((result) => …)`. */
function isGivenByThen(project: Project, method: Method, name: TS.Identifier): boolean {
  const { ts } = project;
  const symbol = symbolOf(project, name);
  const parameter = project.reassigned.has(symbol) ? undefined : declarationOf(project, symbol);
  const promise = parameter && ts.isParameter(parameter) ? promiseBehind(project, parameter) : undefined;
  return promise !== undefined && isProceeded(project, method, promise);
}

/** The argument for `work` in a call of `<T>(work: () => Promise<T>) => Promise<T>`, which can only give what that gives. */
function awaitedCallbackOf(project: Project, call: TS.CallExpression): TS.Node | undefined {
  const { ts, checker } = project;
  const declaration = call.arguments.length > 0 ? checker.getResolvedSignature(call)?.declaration : undefined;
  const fn = declaration && (project.resolve(declaration) as TS.SignatureDeclaration);
  const signature = fn?.typeParameters && checker.getSignatureFromDeclaration(fn);
  // With a type assertion it could give anything.
  if (!signature || /\b(as|any)\b/.test((fn as TS.FunctionDeclaration).body?.getText() ?? "")) return undefined;
  const settledResultOf = (one: TS.Signature): string =>
    checker.typeToString(checker.getReturnTypeOfSignature(one)).replace(/\b(Promise|PromiseLike|Awaited)<|>/g, "");
  const result = settledResultOf(signature);
  const givers = signature.getParameters().flatMap((parameter, index) => {
    const type = checker.getTypeOfSymbol(parameter);
    const [callback] = checker.getSignaturesOfType(type, ts.SignatureKind.Call);
    const gives =
      callback &&
      settledResultOf(callback)
        .split(" | ")
        .every((one) => one === result);
    return gives || result === `ReturnType<${checker.typeToString(type)}` ? [call.arguments[index]] : [];
  });
  const isGeneric = fn.typeParameters!.some(({ name }) => result === name.text || result === `ReturnType<${name.text}`);
  return isGeneric && givers.length === 1 ? givers[0] : undefined;
}

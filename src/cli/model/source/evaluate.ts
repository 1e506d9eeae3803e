// Works out all that an expression may stand for, through the program's own functions, spreads and conditions.
import type * as TS from "typescript";
import { amendedKeysOf, assignmentsTo, type Amendment } from "./amendments";
import type { Invocation } from "./callers";
import { couldHave, follow, keyOf, textOf, UNKNOWN, type Unknown } from "./constants";
import { implementationOf, memberBehind, promiseBehind } from "./functions";
import { declarationOf, returnsIn, symbolOf, type Project } from "./project";

/** An expression, with the arguments of the calls that have led to it. */
export interface Bound {
  readonly node: TS.Node;
  readonly frame?: Frame;
}

/** One call that is being followed. */
export interface Frame {
  readonly fn: TS.Node;
  /** None if it is the framework that calls it. */
  readonly call?: TS.Node;
  readonly args: readonly Cases[];
  /** That of the code which has made the function. */
  readonly closure: Frame | undefined;
  readonly depth: number;
}

/** What a value may be, one for each way that the conditions can go. `undefined` stands for null too. */
export type Cases = readonly (Bound | Unknown | undefined)[];

/** Functions and constants can refer to each other in a circle. */
export const MAX_DEPTH = 24;

/** Nothing stands for an argument that is left out. A case that cannot be followed further is the expression itself. */
export function casesOf(project: Project, written: TS.Node | undefined, frame?: Frame, depth = 0): Cases {
  const { ts } = project;
  if (!written) return [undefined];
  if (depth > MAX_DEPTH) return [UNKNOWN];
  const node = follow(project, written);
  const self = [{ node, frame }];
  const inner = (one: TS.Node | undefined): Cases => casesOf(project, one, frame, depth + 1);

  if (node.kind === ts.SyntaxKind.NullKeyword || (ts.isIdentifier(node) && node.text === "undefined"))
    return [undefined];
  if (ts.isAwaitExpression(node)) return inner(node.expression);
  if (ts.isConditionalExpression(node)) {
    const truth = truthOf(project, inner(node.condition));
    return [...(truth === false ? [] : inner(node.whenTrue)), ...(truth ? [] : inner(node.whenFalse))];
  }
  if (ts.isFunctionDeclaration(node)) return [{ node: implementationOf(project, node), frame }];
  if (ts.isBinaryExpression(node)) return casesOfOperator(project, node, inner) ?? self;

  let found: Cases = [UNKNOWN];
  if (ts.isIdentifier(node)) {
    const symbol = symbolOf(project, node);
    const declaration = project.changed.has(symbol) ? undefined : declarationOf(project, symbol);
    const isFollowed = declaration && (ts.isVariableDeclaration(declaration) || !project.reassigned.has(symbol));
    if (isFollowed) found = casesOfVariable(project, declaration, frame, depth + 1);
  } else if (ts.isPropertyAccessExpression(node)) {
    const objects = inner(node.expression);
    // Of anything else, only the type is known.
    const isWritten = (one: Cases[number]): boolean =>
      typeof one !== "object" || ts.isObjectLiteralExpression(one.node) || ts.isClassLike(one.node);
    found = propertyIn(
      project,
      objects.map((one) => (isWritten(one) ? one : UNKNOWN)),
      node.name.text,
      depth + 1,
    );
    const member = found.includes(UNKNOWN) ? memberBehind(project, node) : undefined;
    if (member)
      found = ts.isGetAccessorDeclaration(member)
        ? resultsOf(project, [{ node: member }], [], depth + 1)
        : [{ node: member }];
  } else if (ts.isElementAccessExpression(node)) {
    // As in `settings[process.env.NODE_ENV]`, which may be any of them.
    const table = only(inner(node.expression));
    const key = textIn(project, inner(node.argumentExpression));
    const keys =
      table &&
      entriesOf(project, table.node)?.map((entry) => ("spread" in entry ? undefined : keyOf(project, entry.name)));
    if (keys?.every((one) => one !== undefined)) {
      found = (key === undefined ? keys : [key]).flatMap((one) => propertyIn(project, [table], one, depth + 1));
    }
  } else if (ts.isCallExpression(node)) {
    if (node.expression.getText() === "Object.freeze") return inner(node.arguments[0]);
    const callees = inner(node.expression);
    const hasBody = callees.some((callee) => isFunction(project, callee));
    if (hasBody)
      found = resultsOf(project, callees, argumentsOf(project, node, frame, depth), depth + 1, { node, frame });
  }
  // The expression's own type says more than nothing.
  return found.includes(UNKNOWN) ? [...self, ...found.filter((one) => one !== UNKNOWN)] : found;
}

/** What calling a function gives. */
export function resultsOf(project: Project, callees: Cases, args: readonly Cases[], depth = 0, call?: Bound): Cases {
  const { ts } = project;
  const caller = call?.frame;
  return callees.flatMap((callee): Cases => {
    if (!callee) return [undefined];
    if (callee === UNKNOWN || !isFunction(project, callee)) return [UNKNOWN];
    const fn = callee.node as TS.FunctionLikeDeclaration;
    if (fn.asteriskToken || caller?.fn === fn || (caller?.depth ?? 0) > MAX_DEPTH / 3) return [UNKNOWN];
    const frame = { fn, call: call?.node, args, closure: callee.frame, depth: (caller?.depth ?? 0) + 1 };
    const results = ts.isBlock(fn.body!) ? returnsIn(project, fn.body).map(({ expression }) => expression) : [fn.body];
    return results.length === 0 ? [undefined] : results.flatMap((one) => casesOf(project, one, frame, depth + 1));
  });
}

export function argumentsOf(project: Project, call: Invocation, frame?: Frame, depth = 0): Cases[] {
  const nodes = [...(call.arguments ?? [])];
  // After a spread, no argument's position is known.
  const spread = nodes.findIndex(project.ts.isSpreadElement);
  const known = (spread === -1 ? nodes : nodes.slice(0, spread)).map((node) =>
    casesOf(project, node, frame, depth + 1),
  );
  return spread === -1 ? known : [...known, ...Array<Cases>(MAX_DEPTH).fill([UNKNOWN])];
}

export function propertyIn(project: Project, objects: Cases, key: string, depth = 0): Cases {
  const { ts } = project;
  const found = objects.flatMap((object): Cases => {
    if (!object || object === UNKNOWN) return [object];
    const { node, frame } = object;
    if (ts.isClassLike(node)) return [staticMethodOf(project, node, key)];
    const amended = depth < MAX_DEPTH ? amendedKeysOf(project, node) : undefined;
    if (amended) {
      const initial = propertyIn(project, casesOf(project, amended.initial, frame, depth + 1), key, depth + 1);
      return after(project, initial, amended.byKey.get(key) ?? [], frame, depth);
    }
    const entries = entriesOf(project, node);
    if (!entries) return [couldHave(project, node, key) ? UNKNOWN : undefined];

    const later: Cases[number][] = [];
    for (const entry of entries.reverse()) {
      if ("spread" in entry) {
        const spread = propertyIn(project, casesOf(project, entry.spread, frame, depth + 1), key, depth + 1);
        later.push(...spread.filter(Boolean));
        if (!spread.includes(undefined) && !spread.includes(UNKNOWN)) return later;
        continue;
      }
      const name = keyOf(project, entry.name);
      if (name === undefined) later.push(UNKNOWN);
      else if (name === key) return [...later, ...casesOfEntry(project, entry, frame, depth + 1)];
    }
    return [...later, undefined];
  });
  return distinct(found);
}

/** A key of an object, or another object whose keys it takes. */
export type Entry = Exclude<TS.ObjectLiteralElementLike, TS.SpreadAssignment> | { readonly spread: TS.Node };

/** Nothing unless it is an object literal, or a call of `Object.assign`. */
export function entriesOf({ ts }: Project, node: TS.Node): Entry[] | undefined {
  if (ts.isObjectLiteralExpression(node)) {
    return [...node.properties].map((entry) => (ts.isSpreadAssignment(entry) ? { spread: entry.expression } : entry));
  }
  const isMerge =
    ts.isCallExpression(node) &&
    node.expression.getText() === "Object.assign" &&
    !node.arguments.some(ts.isSpreadElement);
  return isMerge ? [...node.arguments].map((spread) => ({ spread })) : undefined;
}

/** Nothing unless every case is the same text. */
export function textIn(project: Project, cases: Cases, ifAbsent?: string): string | undefined {
  const { ts } = project;
  const texts = cases.map((one) => {
    if (!one || one === UNKNOWN) return one ? undefined : ifAbsent;
    const { node, frame } = one;
    const isSum = ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken;
    if (!frame || !(isSum || ts.isTemplateExpression(node))) return textOf(project, node);
    const textOfPiece = (piece: TS.Node): string | undefined => textIn(project, casesOf(project, piece, frame));
    const pieces = ts.isTemplateExpression(node)
      ? [
          node.head.text,
          ...[...node.templateSpans].flatMap((span) => [textOfPiece(span.expression), span.literal.text]),
        ]
      : [node.left, node.right].map(textOfPiece);
    return pieces.includes(undefined) ? undefined : pieces.join("");
  });
  return new Set(texts).size === 1 ? texts[0] : undefined;
}

/** The expression, if there is just one case and it is known. */
export function only(cases: Cases): Bound | undefined {
  const [first, ...others] = distinct(cases);
  return others.length === 0 && first !== UNKNOWN ? first : undefined;
}

export function isFunction({ ts }: Project, value: Cases[number]): boolean {
  return typeof value === "object" && ts.isFunctionLike(value.node) && Boolean((value.node as TS.ArrowFunction).body);
}

/** Whether it adds nothing where it is spread, or is dropped by `filter(Boolean)`. */
export function isAbsent({ ts }: Project, value: Cases[number]): boolean {
  return !value || (value !== UNKNOWN && value.node.kind === ts.SyntaxKind.FalseKeyword);
}

function casesOfOperator(
  project: Project,
  { left, operatorToken: { kind }, right }: TS.BinaryExpression,
  inner: (node: TS.Node) => Cases,
): Cases | undefined {
  const { AmpersandAmpersandToken, BarBarToken, QuestionQuestionToken } = project.ts.SyntaxKind;
  if (kind !== AmpersandAmpersandToken && kind !== BarBarToken && kind !== QuestionQuestionToken) return undefined;
  const first = inner(left);
  const truth = truthOf(project, first);
  if (kind === AmpersandAmpersandToken)
    return truth === false ? first : [...(truth ? [] : [undefined]), ...inner(right)];
  const kept = first.filter((one) => (kind === BarBarToken ? !isAbsent(project, one) : one));
  const isSettled = kept.length === first.length && first.every((one) => truthOf(project, [one]) !== undefined);
  return isSettled ? kept : [...kept, ...inner(right)];
}

/** Nothing if it is only known once the program runs. */
function truthOf(project: Project, cases: Cases): boolean | undefined {
  const { ts } = project;
  if (cases.every((one) => isAbsent(project, one))) return false;
  const isTruthy = ({ node }: Bound): boolean =>
    node.kind === ts.SyntaxKind.TrueKeyword ||
    ts.isObjectLiteralExpression(node) ||
    ts.isArrayLiteralExpression(node) ||
    ts.isFunctionLike(node) ||
    (ts.isStringLiteral(node) && node.text !== "");
  return cases.every((one) => typeof one === "object" && isTruthy(one)) || undefined;
}

/** For a parameter, a constant, or a name that is destructured from either. */
export function casesOfVariable(
  project: Project,
  declaration: TS.Node,
  frame: Frame | undefined,
  depth: number,
): Cases {
  const { ts } = project;
  let given: Cases;
  if (ts.isVariableDeclaration(declaration)) {
    const { initializer, parent } = declaration;
    const assignments = parent.flags & ts.NodeFlags.Const ? [] : assignmentsTo(project, declaration);
    if (!initializer && assignments.length === 0) return [UNKNOWN];
    return after(project, casesOf(project, initializer, frame, depth), assignments, frame, depth);
  } else if (ts.isParameter(declaration) && !declaration.dotDotDotToken) {
    const promise = promiseBehind(project, declaration);
    if (promise) return casesOf(project, promise, frame, depth + 1);
    while (frame && frame.fn !== declaration.parent) frame = frame.closure;
    given = frame ? (frame.args[[...declaration.parent.parameters].indexOf(declaration)] ?? [undefined]) : [UNKNOWN];
  } else if (ts.isBindingElement(declaration) && ts.isObjectBindingPattern(declaration.parent)) {
    const key = declaration.dotDotDotToken ? undefined : keyOf(project, declaration.propertyName ?? declaration.name);
    if (key === undefined) return [UNKNOWN];
    given = propertyIn(project, casesOfVariable(project, declaration.parent.parent, frame, depth), key, depth);
  } else {
    return [UNKNOWN];
  }
  const { initializer } = declaration;
  return given.flatMap((one) => (one ? [one] : casesOf(project, initializer, frame, depth)));
}

/** What a variable or a key may hold once its assignments have had their chance. */
function after(
  project: Project,
  initial: Cases,
  amendments: readonly Amendment[],
  frame: Frame | undefined,
  depth: number,
): Cases {
  return amendments.reduce<Cases>(
    (earlier, { value, isSure }) =>
      value ? [...(isSure ? [] : earlier), ...casesOf(project, value, frame, depth + 4)] : [...earlier, UNKNOWN],
    initial,
  );
}

function casesOfEntry(
  project: Project,
  entry: TS.ObjectLiteralElementLike,
  frame: Frame | undefined,
  depth: number,
): Cases {
  const { ts } = project;
  if (ts.isPropertyAssignment(entry)) return casesOf(project, entry.initializer, frame, depth);
  if (ts.isShorthandPropertyAssignment(entry)) return casesOf(project, entry.name, frame, depth);
  return [ts.isMethodDeclaration(entry) ? { node: entry, frame } : UNKNOWN];
}

function staticMethodOf(project: Project, { members }: TS.ClassLikeDeclaration, key: string): Bound | Unknown {
  const { ts } = project;
  const node = [...members]
    .filter(ts.isMethodDeclaration)
    .filter(({ modifiers }) => modifiers?.some(({ kind }) => kind === ts.SyntaxKind.StaticKeyword))
    .find(({ name, body }) => body && keyOf(project, name) === key);
  return node ? { node } : UNKNOWN;
}

export function isSame(a: Cases[number], b: Cases[number]): boolean {
  return typeof a === "object" && typeof b === "object" ? a.node === b.node && a.frame === b.frame : a === b;
}

export function distinct(cases: Cases): Cases {
  return cases.filter((one, index) => cases.findIndex((other) => isSame(one, other)) === index);
}

// Works out what an expression stands for without running it. Each function gives up rather than guess.
import type * as TS from "typescript";
import { declarationOf, symbolOf, type Project } from "./project";

/** Stands for a value that is only known once the program runs. */
export const UNKNOWN = Symbol("unknown");
export type Unknown = typeof UNKNOWN;

/** The expression given for an option, or `undefined` if it is surely absent. */
export type Option = TS.Node | Unknown | undefined;

/** Constants can refer to each other in a circle. */
const MAX_DEPTH = 32;

/** Without the parentheses and type assertions around it. */
export function unwrap(project: Project, node: TS.Node): TS.Node {
  const { ts } = project;
  const isWrapper =
    ts.isParenthesizedExpression(node) ||
    ts.isAsExpression(node) ||
    ts.isSatisfiesExpression(node) ||
    ts.isNonNullExpression(node);
  return isWrapper ? unwrap(project, node.expression) : node;
}

/** Follows names to the expression, class or function behind them, as far as they are constant. */
export function follow(project: Project, start: TS.Node, depth = 0): TS.Node {
  const { ts } = project;
  const node = unwrap(project, start);
  if (depth > MAX_DEPTH || !(ts.isIdentifier(node) || ts.isPropertyAccessExpression(node))) return node;
  const symbol = symbolOf(project, node);
  if (!symbol || project.api.has(symbol)) return node;

  const declaration = declarationOf(project, symbol);
  if (declaration && (ts.isClassLike(declaration) || ts.isFunctionDeclaration(declaration))) return declaration;
  let next = declaration && !project.changed.has(symbol) ? initialValue(project, declaration) : undefined;
  if (!next && ts.isPropertyAccessExpression(node)) {
    const value = propertyOf(project, node.expression, node.name.text, depth + 1);
    if (value !== UNKNOWN) next = value;
  }
  return next ? follow(project, next, depth + 1) : node;
}

/** The name under which fuse-http exports what an expression stands for. */
export function apiNameOf(project: Project, expression: TS.Node): string | undefined {
  const node = follow(project, expression);
  const isName = project.ts.isIdentifier(node) || project.ts.isPropertyAccessExpression(node);
  return isName ? project.api.get(symbolOf(project, node)!) : undefined;
}

/** The expression that an object has for a key. */
export function propertyOf(project: Project, object: Option, key: string, depth = 0): Option {
  const { ts } = project;
  if (!object || object === UNKNOWN) return object;
  const node = follow(project, object, depth);
  if (depth > MAX_DEPTH) return UNKNOWN;
  if (!ts.isObjectLiteralExpression(node)) return couldHave(project, object, key) ? UNKNOWN : undefined;

  for (const entry of [...node.properties].reverse()) {
    if (ts.isSpreadAssignment(entry)) {
      const value = propertyOf(project, entry.expression, key, depth + 1);
      if (value) return value;
      continue;
    }
    const name = keyOf(project, entry.name);
    if (name === undefined) return UNKNOWN;
    if (name !== key) continue;
    return ts.isPropertyAssignment(entry)
      ? entry.initializer
      : ts.isShorthandPropertyAssignment(entry)
        ? entry.name
        : UNKNOWN;
  }
  return undefined;
}

/** The items of a list, with its spreads laid flat. */
export function itemsOf(project: Project, list: TS.Node | Unknown, depth = 0): (TS.Node | Unknown)[] {
  const node = list === UNKNOWN || depth > MAX_DEPTH ? undefined : follow(project, list);
  return node && project.ts.isArrayLiteralExpression(node) ? spreadOut(project, node.elements, depth) : [UNKNOWN];
}

export function spreadOut(project: Project, nodes: readonly TS.Node[], depth = 0): (TS.Node | Unknown)[] {
  return [...nodes].flatMap((node) =>
    project.ts.isSpreadElement(node) ? itemsOf(project, node.expression, depth + 1) : [node],
  );
}

export function textOf(project: Project, expression: TS.Node | Unknown, depth = 0): string | undefined {
  const { ts } = project;
  if (expression === UNKNOWN || depth > MAX_DEPTH) return undefined;
  const node = follow(project, expression);
  const join = (pieces: (string | TS.Node)[]): string | undefined => {
    const texts = pieces.map((piece) => (typeof piece === "string" ? piece : textOf(project, piece, depth + 1)));
    return texts.includes(undefined) ? undefined : texts.join("");
  };
  if (ts.isStringLiteral(node) || ts.isNoSubstitutionTemplateLiteral(node)) return node.text;
  if (ts.isTemplateExpression(node)) {
    return join([node.head.text, ...[...node.templateSpans].flatMap((span) => [span.expression, span.literal.text])]);
  }
  if (ts.isBinaryExpression(node) && node.operatorToken.kind === ts.SyntaxKind.PlusToken) {
    return join([node.left, node.right]);
  }
  const type = project.checker.getTypeAtLocation(node);
  return type.flags & ts.TypeFlags.StringLiteral ? (type as TS.StringLiteralType).value : undefined;
}

export function numberOf(project: Project, expression: TS.Node | Unknown): number | undefined {
  if (expression === UNKNOWN) return undefined;
  const type = project.checker.getTypeAtLocation(follow(project, expression));
  return type.flags & project.ts.TypeFlags.NumberLiteral ? (type as TS.NumberLiteralType).value : undefined;
}

/** Nothing unless the option is absent, `true` or `false`. */
export function flagOf(project: Project, option: Option, ifAbsent: boolean): boolean | undefined {
  if (!option || option === UNKNOWN) return option ? undefined : ifAbsent;
  const { kind } = follow(project, option);
  const { TrueKeyword, FalseKeyword } = project.ts.SyntaxKind;
  return kind === TrueKeyword || kind === FalseKeyword ? kind === TrueKeyword : undefined;
}

/** The name of a property or a member. */
export function keyOf(project: Project, name: TS.Node): string | undefined {
  return project.ts.isComputedPropertyName(name) ? textOf(project, name.expression) : (name as TS.Identifier).text;
}

function initialValue({ ts }: Project, declaration: TS.Node): TS.Node | undefined {
  if (ts.isExportAssignment(declaration)) return declaration.expression;
  const isConstant = ts.isVariableDeclaration(declaration) && declaration.parent.flags & ts.NodeFlags.Const;
  return isConstant ? declaration.initializer : undefined;
}

/** Whether the type of an expression leaves room for a key. */
export function couldHave(project: Project, object: TS.Node, key: string): boolean {
  const { ts, checker, partsOf } = project;
  const type = checker.getTypeAtLocation(object);
  const { Any, Unknown, NonPrimitive, Instantiable, Union, Object } = ts.TypeFlags;
  return (type.flags & Union ? partsOf(type) : [type]).some(
    (part) =>
      part.flags & (Any | Unknown | NonPrimitive | Instantiable) ||
      // A parameter such as `options = {}` takes any object.
      (part.flags & Object &&
        checker.getPropertiesOfType(part).length === 0 &&
        !ts.isConditionalExpression(follow(project, object))) ||
      checker.getPropertyOfType(part, key) ||
      checker.getIndexTypeOfType(part, ts.IndexKind.String),
  );
}

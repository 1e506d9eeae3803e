// What the program does to a variable after it has declared it.
import type * as TS from "typescript";
import { keyOf, textOf } from "./constants";
import { declarationOf, isAssignment, symbolOf, type Project } from "./project";

export interface Amendment {
  /** None if only something inside the old value is changed. */
  readonly value: TS.Node | undefined;
  /** Whether it follows the declaration whichever way the conditions go. */
  readonly isSure: boolean;
  readonly node: TS.Node;
}

export interface Amended {
  readonly initial: TS.Node;
  readonly byKey: ReadonlyMap<string, readonly Amendment[]>;
}

/** For a constant whose keys are set one by one, as in `options.prefix = "/api"`. Nothing if any key may be changed. */
export function amendedKeysOf(project: Project, name: TS.Node): Amended | undefined {
  const { ts } = project;
  const symbol = ts.isIdentifier(name) ? symbolOf(project, name) : undefined;
  const changes = symbol && !project.reassigned.has(symbol) ? project.changed.get(symbol) : undefined;
  const declaration = changes && declarationOf(project, symbol);
  if (!declaration || !ts.isVariableDeclaration(declaration) || !declaration.initializer) return undefined;

  const isAccess = (node: TS.Node): node is TS.PropertyAccessExpression | TS.ElementAccessExpression =>
    ts.isPropertyAccessExpression(node) || ts.isElementAccessExpression(node);
  const byKey = new Map<string, Amendment[]>();
  for (const { node, target } of changes) {
    let access = target;
    while (isAccess(access) && isAccess(access.expression)) access = access.expression;
    if (!isAccess(access)) return undefined;
    const key = ts.isPropertyAccessExpression(access)
      ? keyOf(project, access.name)
      : textOf(project, access.argumentExpression);
    if (key === undefined) return undefined;
    const amendment = amendmentOf(project, declaration, node);
    byKey.set(key, [...(byKey.get(key) ?? []), access === target ? amendment : { ...amendment, value: undefined }]);
  }
  return { initial: declaration.initializer, byKey };
}

/** The assignments to a variable itself. */
export function assignmentsTo(project: Project, declaration: TS.VariableDeclaration): Amendment[] {
  const assignments = project.reassigned.get(symbolOf(project, declaration.name)) ?? [];
  return assignments.map((node) => amendmentOf(project, declaration, node));
}

function amendmentOf(project: Project, declaration: TS.VariableDeclaration, node: TS.Node): Amendment {
  const isPlain = isAssignment(project, node) && node.operatorToken.kind === project.ts.SyntaxKind.EqualsToken;
  // A value that is made from the old one would lead in a circle.
  const isFresh =
    isPlain &&
    !node.right
      .getText()
      .split(/[^\w$]+/)
      .includes(declaration.name.getText());
  const isSure = isPlain && node.parent.parent === declaration.parent.parent.parent;
  return { value: isFresh ? node.right : undefined, isSure, node };
}

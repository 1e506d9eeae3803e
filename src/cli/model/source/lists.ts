// The items that a list may have, through spreads, conditions and `push`.
import type * as TS from "typescript";
import { UNKNOWN, type Unknown } from "./constants";
import {
  casesOf,
  casesOfVariable,
  distinct,
  isAbsent,
  isSame,
  MAX_DEPTH,
  type Bound,
  type Cases,
  type Frame,
} from "./evaluate";
import { declarationOf, symbolOf, type Project } from "./project";

export interface Item {
  readonly value: Bound | Unknown;
  /** Whether the list has it whichever way the conditions go. */
  readonly isSure: boolean;
}

/** The items of a list, with its spreads laid flat. An item that is one of two is there as both. */
export function itemsIn(project: Project, lists: Cases, depth = 0): Item[] {
  const items = distinct(lists).map((list) => (isAbsent(project, list) ? [] : itemsOfList(project, list!, depth)));
  if (items.length === 1) return items[0];
  const has = (list: readonly Item[], { value }: Item): boolean => list.some((other) => isSame(other.value, value));
  return items.flatMap((list, index) =>
    list
      .filter((item) => !items.slice(0, index).some((earlier) => has(earlier, item)))
      .map((item) => ({ ...item, isSure: item.isSure && items.every((other) => has(other, item)) })),
  );
}

/** The same for the elements of a list, or the arguments of a call. */
export function itemsAmong(project: Project, nodes: readonly TS.Node[], frame?: Frame, depth = 0): Item[] {
  return [...nodes].flatMap((node) => {
    if (project.ts.isSpreadElement(node))
      return itemsIn(project, casesOf(project, node.expression, frame, depth + 1), depth + 1);
    const cases = distinct(casesOf(project, node, frame, depth + 1));
    return cases.flatMap((value) => (isAbsent(project, value) ? [] : { value: value!, isSure: cases.length === 1 }));
  });
}

/** Lays flat the items that are lists themselves. */
export function flatten(project: Project, items: readonly Item[], depth = 0): Item[] {
  const { ts, checker } = project;
  const isList = (node: TS.Node): boolean => {
    const type = checker.getTypeAtLocation(node);
    return !(type.flags & ts.TypeFlags.Any) && checker.isArrayLikeType(type);
  };
  return items.flatMap((item) => {
    const { value, isSure } = item;
    if (value === UNKNOWN || !isList(value.node)) return item;
    const inner = flatten(project, itemsOfList(project, value, depth + 1), depth + 1);
    return inner.map((one) => ({ ...one, isSure: isSure && one.isSure }));
  });
}

function itemsOfList(project: Project, list: Bound | Unknown, depth: number): Item[] {
  const { ts } = project;
  const unknown: Item[] = [{ value: UNKNOWN, isSure: false }];
  if (list === UNKNOWN || depth > MAX_DEPTH) return unknown;
  const { node, frame } = list;
  if (ts.isArrayLiteralExpression(node)) return itemsAmong(project, node.elements, frame, depth);

  if (ts.isCallExpression(node) && ts.isPropertyAccessExpression(node.expression)) {
    const { name, expression } = node.expression;
    if (name.text !== "filter" && name.text !== "concat") return unknown;
    const items = itemsIn(project, casesOf(project, expression, frame, depth + 1), depth + 1);
    if (name.text === "concat")
      return [...items, ...flatten(project, itemsAmong(project, node.arguments, frame, depth + 1), depth + 1)];
    return node.arguments[0]?.getText() === "Boolean" ? items : items.map((item) => ({ ...item, isSure: false }));
  }
  // As in `if (isProduction) plugins.push(Metrics())`.
  const symbol = ts.isIdentifier(node) ? symbolOf(project, node) : undefined;
  const [declaration, changes] = [
    declarationOf(project, symbol),
    project.changed.get(symbol)?.map((change) => change.node),
  ];
  const isPush = (change: TS.Node): change is TS.CallExpression =>
    ts.isCallExpression(change) && change.expression.getText() === `${node.getText()}.push`;
  if (!declaration || !changes?.every(isPush) || !ts.isVariableDeclaration(declaration)) return unknown;
  const pushed = changes.flatMap((push) => itemsAmong(project, push.arguments, frame, depth + 1));
  const initial = itemsIn(project, casesOfVariable(project, declaration, frame, depth + 1), depth + 1);
  return [...initial, ...pushed.map((item) => ({ ...item, isSure: false }))];
}

// Finds the project's own functions that a call may run.
import type * as TS from "typescript";
import { follow, keyOf, unwrap } from "./constants";
import { returnsIn, symbolOf, walk, type Project } from "./project";

export type OwnFunction = TS.FunctionLikeDeclaration & { readonly body: TS.Node };

export function isOwnFunction({ ts }: Project, node: TS.Node): node is OwnFunction {
  return ts.isFunctionLike(node) && (node as OwnFunction).body !== undefined;
}

/** The functions that an expression stands for, as it is declared. */
export function functionsBehind(project: Project, expression: TS.Node): OwnFunction[] {
  const { ts, checker, resolve } = project;
  const node = follow(project, expression);
  if (isOwnFunction(project, node)) return [node];
  const isOwn = (one: TS.Node): one is OwnFunction => isOwnFunction(project, one);
  // The symbol has the implementation of an overloaded function, and the type what a variable or a field holds.
  const name = unwrap(project, expression);
  const symbol = ts.isIdentifier(name) || ts.isPropertyAccessExpression(name) ? symbolOf(project, name) : undefined;
  if (symbol && symbol.flags & (ts.SymbolFlags.Function | ts.SymbolFlags.Method))
    return (symbol.declarations ?? []).map(resolve).filter(isOwn);
  const type = checker.getNonNullableType(checker.getTypeAtLocation(expression));
  const declared = checker.getSignaturesOfType(type, ts.SignatureKind.Call).flatMap((one) => one.declaration ?? []);
  const field = symbol?.valueDeclaration && (resolve(symbol.valueDeclaration) as TS.PropertyDeclaration).initializer;
  return [...new Set([...declared.map(resolve), ...(field ? [unwrap(project, field)] : [])])].filter(isOwn);
}

/** The methods of that name in all classes and object literals that could stand before the dot. */
export function implementationsOf(project: Project, access: TS.PropertyAccessExpression): OwnFunction[] {
  const { ts, checker } = project;
  const namesakes = membersByName(project).get(access.name.text) ?? [];
  if (namesakes.length === 0) return [];
  const receiver = checker.getNonNullableType(checker.getTypeAtLocation(access.expression));
  const wanted = checker.getApparentType(receiver);
  if (wanted.flags & (ts.TypeFlags.Any | ts.TypeFlags.Unknown)) return [];
  const isClass = (wanted.getSymbol()?.flags ?? 0) & ts.SymbolFlags.Class;
  if ((wanted.getSymbol()?.flags ?? 0) & ts.SymbolFlags.ObjectLiteral) return [];

  return namesakes.flatMap(({ holder, code }) => {
    const type = checker.getTypeAtLocation(holder);
    const instance = ts.isClassLike(holder) ? checker.getDeclaredTypeOfSymbol(type.getSymbol()!) : type;
    // Many classes have the same shape, so for a class only its subclasses count.
    const fits = isClass ? descendsFrom(project, instance, wanted) : checker.isTypeAssignableTo(instance, wanted);
    return fits ? [code] : [];
  });
}

/** The expressions that a function returns, with `undefined` for a bare `return`. */
export function returnedBy(project: Project, { body }: OwnFunction): (TS.Node | undefined)[] {
  return project.ts.isBlock(body) ? returnsIn(project, body).map(({ expression }) => expression) : [body];
}

function descendsFrom(project: Project, type: TS.Type, ancestor: TS.Type): boolean {
  const { ts, checker } = project;
  const symbol = type.getSymbol();
  if (symbol === ancestor.getSymbol()) return true;
  if (!symbol || !(symbol.flags & ts.SymbolFlags.Class)) return false;
  const bases = checker.getBaseTypes(checker.getDeclaredTypeOfSymbol(symbol) as TS.InterfaceType);
  return bases.some((base) => descendsFrom(project, base, ancestor));
}

type Members = Map<string, { holder: TS.Node; code: OwnFunction }[]>;

const members = new WeakMap<Project, Members>();

/** The methods and getters of the project's classes and object literals, and their fields that hold a function. */
export function membersByName(project: Project): Members {
  const { ts } = project;
  if (members.has(project)) return members.get(project)!;
  const found: Members = new Map();
  const visit = (node: TS.Node): void => {
    if (!isOwnFunction(project, node)) return;
    const isField = ts.isPropertyAssignment(node.parent) || ts.isPropertyDeclaration(node.parent);
    const { name, parent: holder } = (isField ? node.parent : node) as TS.MethodDeclaration;
    const key = name && (ts.isClassLike(holder) || ts.isObjectLiteralExpression(holder)) && keyOf(project, name);
    if (key) (found.get(key) ?? found.set(key, []).get(key)!).push({ holder, code: node });
  };
  for (const file of project.sources) walk(file, visit);
  members.set(project, found);
  return found;
}

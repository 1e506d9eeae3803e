// Finds the calls of `run`, and traces each to the code that has asked for it.
import type * as TS from "typescript";
import { callersOf } from "../source/callers";
import { follow, textOf, unwrap } from "../source/constants";
import { apiNameOfType, declarationOf, isAssignment, symbolOf, walk, type Project } from "../source/project";

export interface RunSite {
  readonly call: TS.CallExpression;
  /** The parameters and keys through which its `run` has passed. One that the framework fills has asked for it. */
  readonly parameters: ReadonlySet<TS.Node>;
  /** The calls of `server.resolve("run")` that its `run` may come from. */
  readonly resolves: readonly TS.Node[];
  /** Whether its `run` is declared as one, and so is none of the user's own functions. */
  readonly isTyped: boolean;
}

export interface RunSites {
  readonly all: readonly RunSite[];
  readonly byParameter: ReadonlyMap<TS.Node, readonly RunSite[]>;
}

const found = new WeakMap<Project, RunSites>();

export function runSitesOf(project: Project): RunSites {
  if (found.has(project)) return found.get(project)!;
  const files = new Set(project.sources.filter(({ text }) => /\b_?[Rr]un\b/.test(text)));
  const all = project.calls.flatMap((call) => (files.has(call.getSourceFile()) && readSite(project, call)) || []);
  const byParameter = new Map<TS.Node, RunSite[]>();
  for (const site of all) {
    for (const parameter of site.parameters)
      if (!byParameter.get(parameter)?.push(site)) byParameter.set(parameter, [site]);
  }
  found.set(project, { all, byParameter });
  return { all, byParameter };
}

/** The expressions that a function's callers pass for one of its parameters, and theirs in turn. */
export function originsOf(project: Project, expression: TS.Node): { ends: TS.Node[]; parameters: Set<TS.Node> } {
  const { ts } = project;
  const parameters = new Set<TS.Node>();
  const ends: TS.Node[] = [];
  const pending = new Set([expression]);
  for (const written of pending) {
    const node = follow(project, written);
    const isName = ts.isIdentifier(node) || ts.isPropertyAccessExpression(node);
    const declaration = isName ? declarationOf(project, symbolOf(project, node)) : undefined;
    if (declaration && (ts.isParameter(declaration) || ts.isBindingElement(declaration))) parameters.add(declaration);
    const earlier = ts.isAwaitExpression(node) ? [node.expression] : declaration ? valuesOf(project, declaration) : [];
    for (const one of earlier) pending.add(one);
    if (earlier.length === 0) ends.push(node);
  }
  return { ends, parameters };
}

function readSite(project: Project, call: TS.CallExpression | TS.NewExpression): RunSite | undefined {
  const { ts, checker } = project;
  if (!ts.isCallExpression(call) || call.arguments.length === 0 || ts.isDecorator(call.parent)) return undefined;
  const callee = unwrap(project, call.expression);
  const isMember = ts.isPropertyAccessExpression(callee);
  const isNamed = /^[_#]?run$/.test(((isMember ? callee.name : callee) as TS.Identifier).text ?? "");
  // Looking a method up means working out its object's type, which is too slow to do for every call of a program.
  if (isMember && !isNamed && callee.expression.kind !== ts.SyntaxKind.ThisKeyword) return undefined;
  const isTyped = apiNameOfType(project, checker.getTypeAtLocation(callee)) === "Run";
  if (!isTyped && !isNamed) return undefined;

  const { ends, parameters } = originsOf(project, callee);
  const resolves = ends.filter(
    (end) =>
      ts.isCallExpression(end) &&
      (end.expression as TS.PropertyAccessExpression).name?.text === "resolve" &&
      end.arguments.length === 1 &&
      textOf(project, end.arguments[0]) === "run",
  );
  return { call, parameters, resolves, isTyped };
}

/** What the program passes for a parameter, or assigns to a field or a variable. */
function valuesOf(project: Project, declaration: TS.Node): TS.Node[] {
  const { ts } = project;
  if (ts.isParameter(declaration)) {
    const index = [...declaration.parent.parameters].indexOf(declaration);
    return callersOf(project, declaration.parent).flatMap((call) => call.arguments?.[index] ?? []);
  }
  const isField = ts.isPropertyDeclaration(declaration);
  if (!(isField || ts.isVariableDeclaration(declaration)) || declaration.getSourceFile().isDeclarationFile) return [];
  const values: TS.Node[] = declaration.initializer ? [declaration.initializer] : [];
  const name = `${isField ? "this." : ""}${declaration.name.getText()}`;
  walk(isField ? declaration.parent : declaration.getSourceFile(), (node) => {
    if (!isAssignment(project, node) || node.left.getText() !== name) return;
    if (declarationOf(project, symbolOf(project, node.left)) === declaration) values.push(node.right);
  });
  return values;
}

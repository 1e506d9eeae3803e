// Where the program makes a server, from which calls, and which modules have been loaded by then.
import type * as TS from "typescript";
import { callersOf, functionAround, type Invocation } from "../source/callers";
import { classBehind } from "../source/classes";
import { apiNameOf } from "../source/constants";
import { argumentsOf, type Frame } from "../source/evaluate";
import { importsOf, isTest, mayBeFake } from "../source/imports";
import type { Project } from "../source/project";
import { declaredIn, ROLES } from "./declarations";

/** How many functions deep a server's options are traced to their callers. */
const MAX_CALLERS = 3;

/** Nothing if the call makes no server. */
export function makerOf(project: Project, call: Invocation): "Server" | "subclass" | undefined {
  const { ts } = project;
  const { expression } = call;
  const isStart = ts.isPropertyAccessExpression(expression) && expression.name.text === "start";
  const cls = ts.isNewExpression(call) ? expression : isStart ? expression.expression : undefined;
  if (!cls) return undefined;
  if (apiNameOf(project, cls) === "Server") return "Server";
  const bases = classBehind(project, cls)?.lineage.flatMap((level) => [...(level.heritageClauses ?? [])]) ?? [];
  const isSubclass = bases.some(
    ({ token, types }) =>
      token === ts.SyntaxKind.ExtendsKeyword && apiNameOf(project, types[0].expression) === "Server",
  );
  return isSubclass ? "subclass" : undefined;
}

/** Each way in which the program calls the function around a node. A test's calls count only within that test. */
export function contextsOf(project: Project, node: TS.Node, depth: number): { entry: TS.Node; frame?: Frame }[] {
  const fn = functionAround(project, node);
  const callers = (fn?.parameters.length && depth < MAX_CALLERS ? callersOf(project, fn) : []).filter(
    (call) => !mayBeFake(project, call) || call.getSourceFile() === node.getSourceFile(),
  );
  if (callers.length === 0) return [{ entry: node }];
  return callers.flatMap((call) =>
    contextsOf(project, call, depth + 1).map(({ entry, frame }) => ({
      entry,
      frame: { fn: fn!, call, args: argumentsOf(project, call, frame), closure: undefined, depth: 1 },
    })),
  );
}

/** The server's file and the programs that import it, as `main.ts` may import routes and then a server factory. */
export function entriesOf(project: Project, home: TS.SourceFile): TS.SourceFile[] {
  const { ts } = project;
  const importers = new Set([home]);
  const others = project.sources.filter((file) => isTest(project, home) || !isTest(project, file));
  for (const file of importers) {
    for (const other of others) if (importsOf(project, other).files.includes(file)) importers.add(other);
  }
  // A module of routes that takes a logger from the server's file is no program.
  const declaring = new Set(
    ROLES.flatMap((role) => declaredIn(project, importers, role)).map(({ owner }) => owner.node.getSourceFile()),
  );
  const onlyDeclares = (file: TS.SourceFile): boolean =>
    declaring.has(file) && !file.statements.some(ts.isExpressionStatement);
  return [...importers].filter((file) => file === home || !onlyDeclares(file));
}

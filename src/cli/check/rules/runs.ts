// What can be wrong with a call of `run`, which start-up never sees.
import type * as TS from "typescript";
import { isBuiltIn, isYieldingBuiltIn } from "../../../wiring/names/lookup";
import { runSitesOf } from "../../model/application/runs";
import type { Call, Planner, Question } from "../../model/application/steps";
import { walk, type Project } from "../../model/source/project";
import type { Coverage, Doubt } from "../coverage";
import type { Findings } from "../findings";

/** Says which calls of `run` have not been followed. */
export function leaveOutRuns(project: Project, coverage: Coverage, planners: readonly Planner[]): void {
  for (const site of runSitesOf(project).all) {
    const outcomes = planners.flatMap(({ runs }) => runs.get(site) ?? []);
    const isLoaded = planners.some(({ application }) => application.loaded.has(site.call.getSourceFile()));
    if (outcomes.includes(false)) {
      const doubt = {
        reason: "its function cannot be read",
        fix: "Pass a function that is written here, or a constant.",
      };
      coverage.leaveOut(site.call, "This run", doubt);
    } else if (outcomes.length === 0 && site.isTyped && isLoaded) {
      const fix = 'Call it in the class that asks for "run", or pass it straight to a function or a constructor.';
      coverage.leaveOut(site.call, "This run", { reason: "it is not known whose names it has", fix });
    }
  }
}

/** `call` is that of the function which is given to `run`. */
export function checkRunnable(project: Project, findings: Findings, { method, scope }: Call): void {
  const { ts } = project;
  for (const { name, node } of method.asks) {
    // A key keeps its name, whatever happens to its variable.
    if (!name || !ts.isParameter(node.parent)) continue;
    if (!isDeclaredAround(project, method.node, name)) continue;
    const mistake = `${method.label} has the parameter "${name}", which shadows an outer name, so esbuild and tsx rename it.`;
    findings.add("SHADOWED_NAME", node, mistake, `Ask by key: run(({ ${name} }: Injections) => …).`);
  }

  const { namespace, provided } = scope.run!;
  for (const [name, { node }] of provided.values) {
    const known = namespace.providers.get(name);
    const taken = known
      ? (known.scope === "singleton" || known.scope === "provided") &&
        `a ${known.scope === "singleton" ? "singleton" : "provided value"} of the server`
      : scope.endpoint?.paths.params.has(name)
        ? "a path parameter"
        : (isBuiltIn(name) || isYieldingBuiltIn(name)) && "a built-in name";
    if (!taken) continue;
    const mistake = `The option "provide" of ${method.label} has "${name}", which is ${taken}.`;
    findings.add("RESERVED_NAME", node, mistake, "It can replace only request injectors. Choose another name.");
  }
}

/** Why a run cannot give a name that it knows. */
export function refusalInRun({ scope, role, name: asker }: Call, { name, kind }: Question): Doubt | undefined {
  const { run, isOutside } = scope;
  if (!run || role === "injectorOrSingleton" || (kind !== "builtIn" && kind !== "param")) return undefined;
  const isOwn = kind === "builtIn" && (name === "signal" || isYieldingBuiltIn(name));
  if (isOutside ? isOwn : kind === "param" || (name !== "res" && name !== "next")) return undefined;
  const replaced = kind === "param" ? name : role === "injector" ? asker : undefined;
  return {
    reason: isOutside ? "this run is outside any request" : "only the request itself can answer",
    fix: replaced
      ? `Give "${replaced}" a value, as in run(fn, { provide: { ${replaced} } }).`
      : "Take what is needed from outside the function.",
  };
}

/** Whether a scope around the function has a variable of this name. Globals do not count, as no tool renames for those. */
function isDeclaredAround(project: Project, { parent: scope }: TS.Node, name: string): boolean {
  const { ts } = project;
  if (!scope) return false;
  const isLoop = (node: TS.Node): boolean =>
    ts.isForStatement(node) || ts.isForOfStatement(node) || ts.isForInStatement(node);
  let found = false;
  scope.forEachChild((child) =>
    walk(child, (node) => {
      const isBinding =
        ts.isVariableDeclaration(node) ||
        ts.isParameter(node) ||
        ts.isBindingElement(node) ||
        ts.isFunctionDeclaration(node) ||
        ts.isClassDeclaration(node) ||
        ts.isImportSpecifier(node) ||
        ts.isImportClause(node) ||
        ts.isNamespaceImport(node);
      found ||= isBinding && (node.name as TS.Identifier | undefined)?.text === name;
      const hasOwnScope = ts.isFunctionLike(node) || ts.isBlock(node) || isLoop(node) || ts.isCatchClause(node);
      return !hasOwnScope && !ts.isTypeNode(node);
    }),
  );
  return found || isDeclaredAround(project, scope, name);
}

// Decorators that no server ever acts on.
import { dirname, relative, sep } from "node:path";
import type * as TS from "typescript";
import { allDeclared, declaredIn, ROLES } from "../../model/application/declarations";
import { definedPlugins } from "../../model/application/plugins";
import type { Application } from "../../model/application/servers";
import { showPath } from "../../model/places";
import type { Findings } from "../findings";
import { classBehind, isInFunction, readClass } from "../../model/source/classes";
import { unwrap } from "../../model/source/constants";
import { calleeOf, marksOn, type Mark } from "../../model/source/decorators";
import { isTest } from "../../model/source/imports";
import type { Project } from "../../model/source/project";
import { classesOf } from "./plugins";

const NEEDS_ROUTE: Record<string, string | undefined> = {
  MethodDecorator: "a guard",
  Interceptor: "an interceptor",
  Use: "@Use",
  Validate: "@Validate",
  Returns: "@Returns",
};

export function checkImports(project: Project, findings: Findings, all: readonly Application[]): void {
  // That a test imports a module does not put it into production.
  const servers = all.filter(({ site }) => !isTest(project, site!.getSourceFile()));
  if (servers.length === 0) return;
  const home = servers[0].site!.getSourceFile().fileName;

  const listers = new Map(
    definedPlugins(project).flatMap((plugin) => classesOf(plugin).map(({ owner }) => [owner, plugin] as const)),
  );
  const seen = new Set<TS.SourceFile>();

  for (const first of ROLES.flatMap((role) => allDeclared(project, role)).sort(
    (a, b) => a.mark.node.pos - b.mark.node.pos,
  )) {
    const file = first.owner.node.getSourceFile();
    if (seen.has(file) || isTest(project, file) || servers.some(({ loaded }) => loaded.has(file))) continue;
    seen.add(file);
    const plugin = listers.get(first.owner);
    const mistake = `${showPath(home)} never imports this module for its effect, so its server does not have ${first.owner.name}.`;
    const fix = plugin
      ? `Add the plugin "${plugin.name}" to its option "plugins".`
      : `Add import "${specifierOf(project, home, file.fileName)}" there. TypeScript drops an import that is only used for types.`;
    findings.add("NOT_IMPORTED", first.mark.node, mistake, fix);
  }
}

export function checkUnusedClasses(project: Project, findings: Findings): void {
  const routes = declaredIn(project, new Set(project.sources), "Route").map(({ owner }) => owner);
  const used = new Set(routes.flatMap(({ lineage }) => lineage));
  // A class made in a function, as by a mixin, may be a route's ancestor without showing in its type.
  const suspects = project.classes
    .filter((node) => !used.has(node) && !isInFunction(project, node))
    // A decorator that is not ours may make a class a route.
    .filter((node) => marksOn(project, node).every(({ kind }) => kind))
    .flatMap((node) => {
      const mark = marksWithin(project, node).find(({ kind = "" }) => NEEDS_ROUTE[kind]);
      return mark ? { node, mark } : [];
    });
  if (suspects.length === 0) return;

  const handedOn = classesHandedOn(project);
  for (const { node, mark } of suspects.filter(({ node }) => !handedOn.has(node))) {
    const mistake = `${readClass(project, node).name} has ${NEEDS_ROUTE[mark.kind!]}, but is neither a route nor a route's base class.`;
    findings.add(
      "NEVER_RUNS",
      mark.node,
      mistake,
      "Give the class a @Route, or move the decorator to a route's handler.",
    );
  }
}

/** The decorators on a class and on its members. */
export function marksWithin(project: Project, node: TS.ClassLikeDeclaration): Mark[] {
  return [node, ...node.members].flatMap((one) => marksOn(project, one));
}

/** The classes that reach a function other than ours, which may decorate them or copy their methods. */
function classesHandedOn(project: Project): Set<TS.Node> {
  const { ts } = project;
  const namesIn = (argument: TS.Node): TS.Node[] => {
    const node = unwrap(project, argument);
    return ts.isArrayLiteralExpression(node) ? [...node.elements].flatMap(namesIn) : [node];
  };
  const calls = project.calls.filter((call) => !calleeOf(project, call));
  const passed = calls.flatMap((call) => [...(call.arguments ?? [])].flatMap(namesIn));
  const copied = project.sources.flatMap(({ text }) => text.match(/\b\w+(?=\.prototype\b)/g) ?? []);
  return new Set([
    ...passed.flatMap((node) => classBehind(project, node)?.lineage ?? []),
    ...project.classes.filter(({ name }) => name && copied.includes(name.text)),
  ]);
}

/** With an extension if the server's file writes them. */
function specifierOf(project: Project, from: string, to: string): string {
  const path = relative(dirname(from), to).replaceAll(sep, "/");
  const needsExtension = /\.[cm]ts$/.test(to) || /["']\.[^"']*\.js["']/.test(project.file(from).text);
  return (path.startsWith("../") ? path : `./${path}`).replace(/\.([cm]?)tsx?$/, needsExtension ? ".$1js" : "");
}

// The injectors that do not show as a decorated class.
import type * as TS from "typescript";
import { callersOf, functionAround, type Invocation } from "../source/callers";
import { textOf } from "../source/constants";
import { calleeOf } from "../source/decorators";
import { importsOf } from "../source/imports";
import type { Project } from "../source/project";
import { allDeclared } from "./declarations";
import { unknownProvider, type Namespace } from "./namespaces";

/** Those that are declared by hand, through a wrapper that cannot be followed, or by code without source. */
export function addUnseenInjectors(project: Project, host: Namespace, loaded: ReadonlySet<TS.SourceFile>): void {
  for (const call of unseenInjectorsOf(project)) {
    if (!loaded.has(call.getSourceFile())) continue;
    const [node] = call.arguments!;
    const name = textOf(project, node);
    if (name === undefined) host.openedBy ??= node;
    else if (!host.providers.has(name)) host.providers.set(name, unknownProvider(name, node, host));
  }
  for (const file of loaded) host.openedBy ??= importsOf(project, file).foreign;
}

const unseenInjectors = new WeakMap<Project, Invocation[]>();

function unseenInjectorsOf(project: Project): Invocation[] {
  if (!unseenInjectors.has(project)) {
    const marks = allDeclared(project, "Injector").map(({ mark }) => mark);
    const [seen, uses] = [
      new Set<TS.Node | undefined>(marks.map(({ call }) => call)),
      new Set(marks.map(({ node }) => node)),
    ];
    // A wrapper that has been followed counts only if it is used nowhere else than as a decorator.
    const isSeen = (call: Invocation): boolean => {
      const wrapper = uses.has(call.parent) ? undefined : functionAround(project, call);
      return seen.has(call) && (!wrapper || callersOf(project, wrapper).every(({ parent }) => uses.has(parent)));
    };
    const calls = project.calls.filter((call) => call.arguments?.length && calleeOf(project, call) === "Injector");
    unseenInjectors.set(
      project,
      calls.filter((call) => !isSeen(call)),
    );
  }
  return unseenInjectors.get(project)!;
}

// The classes of each role: those that a list names, or those that importing a file registers.
import type * as TS from "typescript";
import { classBehind, marksByLevel, readClass, type UserClass } from "../source/classes";
import { UNKNOWN } from "../source/constants";
import { marksOn, type Mark } from "../source/decorators";
import { type Cases } from "../source/evaluate";
import { itemsIn } from "../source/lists";
import type { Project } from "../source/project";
import type { Namespace } from "./namespaces";

export const ROLES = ["Route", "Injector", "ErrorHandler"] as const;
export type Role = (typeof ROLES)[number];

/** A class in one role, with the decorator that gives it that role. */
export interface Declaration {
  readonly owner: UserClass;
  readonly mark: Mark;
  /** Whose names it uses, once a server has it. */
  readonly namespace?: Namespace;
}

export interface Listing {
  readonly declarations: readonly Declaration[];
  /** Whether the list may have more. */
  readonly isPartial: boolean;
}

const registered = new WeakMap<Project, Map<Role, Declaration[]>>();

/** The classes that importing these files registers. A decorator that may hide `@Route` counts as one. */
export function declaredIn(project: Project, files: ReadonlySet<TS.SourceFile>, role: Role): Declaration[] {
  return allDeclared(project, role).filter(({ owner }) => files.has(owner.node.getSourceFile()));
}

export function allDeclared(project: Project, role: Role): readonly Declaration[] {
  const byRole = registered.get(project) ?? new Map<Role, Declaration[]>();
  registered.set(project, byRole);
  const read = (node: TS.ClassLikeDeclaration): Declaration[] =>
    withRole(marksOn(project, node), role).map((mark) => ({ owner: readClass(project, node), mark }));
  if (!byRole.has(role)) byRole.set(role, project.classes.flatMap(read));
  return byRole.get(role)!;
}

/** The classes that an option lists, whichever way its conditions go. */
export function listedIn(project: Project, list: Cases, role: Role): Listing {
  const owners = new Set(
    itemsIn(project, list).map(({ value }) => (value === UNKNOWN ? undefined : classBehind(project, value.node))),
  );
  const declarations = [...owners].flatMap((owner) => {
    const levels = owner ? marksByLevel(project, owner).map((marks) => withRole(marks, role)) : [];
    return (levels.find(({ length }) => length > 0) ?? []).map((mark) => ({ owner: owner!, mark }));
  });
  return { declarations, isPartial: new Set(declarations.map(({ owner }) => owner)).size < owners.size };
}

function withRole(marks: readonly Mark[], role: Role): Mark[] {
  const own = marks.filter(({ kind }) => kind === role);
  return own.length > 0 ? own : marks.filter(({ hides }) => role === "Route" && hides?.has(role)).slice(0, 1);
}

import { decoratedClasses, ownNotes, type Class, type Note, type NoteKind } from "../decorators/notes";
import type { Site } from "../decorators/site";
import type { Subject } from "./callable";
import { lineageOf, nameOf, nearestNotes } from "./lineage";
import type { Report } from "./report";

const ROLES = ["Route", "Injector", "ErrorHandler"] as const;
type Role = (typeof ROLES)[number];

/** A class in one role, with the decorator that gave it that role. */
export interface Declaration<Kind extends Role> extends Subject {
  readonly note: Note<Kind>;
}

/** The classes of a role: those `listed` in the server's options, or else all that have been imported. */
export function findDeclarations<Kind extends Role>(
  report: Report,
  site: Site,
  kind: Kind,
  listed: readonly Class[] | undefined,
): Declaration<Kind>[] {
  return [...new Set(listed ?? importedClasses(kind))].flatMap((cls) => {
    const lineage = lineageOf(cls);
    const name = nameOf(lineage) ?? "(anonymous class)";
    const notes = nearestNotes(lineage, kind);
    if (notes.length === 0) {
      const mistake = `${name} is listed in the server's options, but has no @${kind} decorator.`;
      report.problem("INVALID_OPTION", site, mistake, `Add @${kind}(…) to it, or take it off the list.`);
    }
    return notes.map((note) => ({ cls, name, lineage, site: note.site, note }));
  });
}

function importedClasses(kind: Role): Class[] {
  // A class and its stand-in share their notes. The stand-in is decorated later, and is what the user's name holds.
  const byNotes = new Map([...decoratedClasses].map((cls) => [ownNotes(cls)!, cls]));
  return [...byNotes]
    .filter(([notes]) => notes.some((note) => note.kind === kind && !note.member))
    .map(([, cls]) => cls);
}

/** Reports decorators that do nothing where they stand. `runs` tells those that do. */
export function checkPlacement(
  report: Report,
  subject: Subject,
  runs: (note: Note, inherited: boolean) => boolean,
): void {
  for (const [depth, { notes }] of subject.lineage.entries()) {
    for (const note of notes) {
      const isRole = isRoleKind(note.kind);
      if (isRole ? !note.member : note.kind === "Inject" || runs(note, depth > 0)) continue;
      const what = note.kind === "Guard" ? "A guard" : `@${note.kind}`;
      const place = note.member ? `${subject.name}.${note.member}` : `the class ${subject.name}`;
      const fix = isRole
        ? "Put it on the class."
        : "Put it on a method that a @Route class serves, such as get or post.";
      report.problem("NEVER_RUNS", note.site, `${what} on ${place} would never run.`, fix);
    }
  }
}

/** For injectors, guards and error handlers, which cannot be guarded themselves unless they are routes too. */
export function checkHasNoChain(report: Report, subject: Subject): void {
  const isRoute = nearestNotes(subject.lineage, "Route").length > 0;
  checkPlacement(report, subject, () => isRoute);
}

/**
 * Finds a guard that was left on a subclass of a route while the route itself is what gets served. That happens when
 * another library's legacy decorator, between the guard and `@Route`, swaps the class for a subclass.
 */
export function checkStrandedGuards(report: Report, routes: readonly Subject[]): void {
  const served = new Map(routes.map((route) => [route.cls.prototype, route]));
  const classes = [...routes.map(({ cls }) => cls), ...importedClasses("Route")];
  const inUse = new Set(classes.flatMap(lineageOf).map(({ prototype }) => prototype));
  for (const cls of decoratedClasses) {
    if (inUse.has(cls.prototype)) continue;
    const [own, ...ancestors] = lineageOf(cls);
    const guard = own.notes.find(({ kind, member }) => (kind === "Guard" || kind === "Use") && !member);
    const route = ancestors.map(({ prototype }) => served.get(prototype)).find(Boolean);
    if (!guard || !route) continue;
    const mistake = `A guard is on a subclass of ${route.name} that is not a route, so it would never run.`;
    const fix = "Give the subclass a @Route. If another decorator made the subclass, put @Route above all the others.";
    report.problem("NEVER_RUNS", guard.site, mistake, fix);
  }
}

function isRoleKind(kind: NoteKind): boolean {
  return ROLES.some((role) => role === kind);
}

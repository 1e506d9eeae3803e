import {
  decoratedClasses,
  isLink,
  ownAnnotations,
  type Class,
  type Annotation,
  type AnnotationKind,
} from "../../decorators/metadata";
import { listersOf } from "../../decorators/plugin";
import type { Site } from "../../decorators/site";
import type { UserClass } from "./callable";
import { otherCopyHint } from "./copies";
import { lineageOf, nameOf, nearestAnnotations } from "./lineage";
import type { Report } from "../report";

const ROLES = ["Route", "Injector", "ErrorHandler"] as const;
type Role = (typeof ROLES)[number];

/** A class in one role, with the decorator that gave it that role. */
export interface Declaration<Kind extends Role> extends UserClass {
  readonly annotation: Annotation<Kind>;
}

/** The classes of a role: those that `lister` has `listed`, or else all that have been imported and are no plugin's. */
export function findDeclarations<Kind extends Role>(
  report: Report,
  site: Site,
  kind: Kind,
  listed: readonly Class[] | undefined,
  lister = "the server's options",
): Declaration<Kind>[] {
  return [...new Set(listed ?? importedClasses(kind).filter((cls) => listersOf(cls).length === 0))].flatMap((cls) => {
    const lineage = lineageOf(cls);
    const name = nameOf(lineage) ?? "(anonymous class)";
    const annotations = nearestAnnotations(lineage, kind);
    if (annotations.length === 0) {
      const mistake = `${name} is listed in ${lister}, but has no @${kind} decorator.`;
      report.problem(
        "INVALID_OPTION",
        site,
        mistake,
        `Add @${kind}(…) to it, or take it off the list.${otherCopyHint()}`,
      );
    }
    return annotations.map((annotation) => ({ cls, name, lineage, site: annotation.site, annotation }));
  });
}

export function importedClasses(kind: Role): Class[] {
  // Another library's decorator may swap a class for a stand-in, which shares its annotations.
  // The stand-in is decorated later and so wins here, as it should: it is what the user's variable holds.
  const byAnnotations = new Map([...decoratedClasses].map((cls) => [ownAnnotations(cls)!, cls]));
  return [...byAnnotations]
    .filter(([annotations]) => annotations.some((annotation) => annotation.kind === kind && !annotation.member))
    .map(([, cls]) => cls);
}

/** Reports decorators that do nothing where they stand. `runs` tells those that do. */
export function checkPlacement(
  report: Report,
  userClass: UserClass,
  runs: (annotation: Annotation, inherited: boolean) => boolean,
): void {
  for (const [depth, { annotations }] of userClass.lineage.entries()) {
    for (const annotation of annotations) {
      const isRole = isRoleKind(annotation.kind);
      if (isRole ? !annotation.member : annotation.kind === "Inject" || runs(annotation, depth > 0)) continue;
      const place = annotation.member ? `${userClass.name}.${annotation.member}` : `the class ${userClass.name}`;
      const fix = isRole
        ? "Put it on the class."
        : "Put it on a method that a @Route class serves, such as get or post.";
      report.problem("NEVER_RUNS", annotation.site, `${describe(annotation)} on ${place} would never run.`, fix);
    }
  }
}

/** For a class in any other role than a route, which cannot be guarded itself unless it is a route too. */
export function checkHasNoChain(report: Report, userClass: UserClass): void {
  const isRoute = nearestAnnotations(userClass.lineage, "Route").length > 0;
  checkPlacement(report, userClass, () => isRoute);
}

/**
 * Finds a guard that was left on a subclass of a route while the route itself is what gets served. That happens when
 * another library's legacy decorator, between the guard and `@Route`, swaps the class for a subclass.
 */
export function checkStrandedGuards(report: Report, routes: readonly UserClass[]): void {
  const served = new Map(routes.map((route) => [route.cls.prototype, route]));
  const subclasses = [...decoratedClasses].filter((cls) => nearestOf(served, cls));
  if (subclasses.length === 0) return;
  const classes = [...routes.map(({ cls }) => cls), ...importedClasses("Route")];
  const inUse = new Set(classes.flatMap(lineageOf).map(({ prototype }) => prototype));
  for (const cls of subclasses) {
    if (inUse.has(cls.prototype)) continue;
    const link = lineageOf(cls)[0].annotations.find((annotation) => isLink(annotation) && !annotation.member);
    if (!link) continue;
    const route = nearestOf(served, cls)!;
    const mistake = `${describe(link)} is on a subclass of ${route.name} that is not a route, so it would never run.`;
    const fix = "Give the subclass a @Route. If another decorator made the subclass, put @Route above all the others.";
    report.problem("NEVER_RUNS", link.site, mistake, fix);
  }
}

/** The nearest ancestor of `cls` among `classes`, which are keyed by their prototypes. */
function nearestOf(classes: ReadonlyMap<object, UserClass>, cls: Class): UserClass | undefined {
  let prototype = Object.getPrototypeOf(cls.prototype);
  while (prototype && !classes.has(prototype)) prototype = Object.getPrototypeOf(prototype);
  return classes.get(prototype);
}

function describe({ kind }: Annotation): string {
  return kind === "Guard" ? "A guard" : kind === "Interceptor" ? "An interceptor" : `@${kind}`;
}

function isRoleKind(kind: AnnotationKind): boolean {
  return ROLES.some((role) => role === kind);
}

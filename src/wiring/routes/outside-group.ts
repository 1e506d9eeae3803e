// Finds the routes that a guarded group was meant to cover, but does not.
import { isDeepStrictEqual } from "node:util";
import { origins, type Annotation, type LinkAnnotation } from "../../decorators/metadata";
import { locate } from "../../decorators/site";
import { flatten, layersOf } from "../chain/order";
import { annotationsAt, findMethod, nameOf, nearestAnnotations } from "../classes/lineage";
import type { RoutingFlags } from "../plan";
import type { Report } from "../report";
import { readGroups, type Group } from "./groups";
import type { ParsedRoute } from "./parse";
import { coveredShapes, liesUnder, shapesOf } from "./prefixes";

/** The paths under one guarded prefix. */
interface Area {
  readonly group: Group;
  /** With the server's prefix. */
  readonly prefix: string;
  readonly covered: readonly string[];
  /** The same for prefixes that match the same URLs. */
  readonly identity: string;
}

/** Refuses each route that lies under a guarded group's prefix without being declared through such a group. */
export class GuardedAreas {
  /** The innermost comes first, as it is the group to suggest. */
  readonly #areas: Area[];

  constructor(
    private readonly report: Report,
    routes: readonly ParsedRoute[],
    serverPrefix: string,
    private readonly flags: RoutingFlags,
  ) {
    const areas = new Map<string, Area>();
    for (const route of routes.filter(({ isBroken }) => !isBroken)) {
      for (const group of route.groups.filter(({ layer }) => layer.some(isProtection))) {
        // The two differ for a route with `prefix: false`, which takes its group outside the server's prefix too.
        for (const base of [serverPrefix, route.serverPrefix]) {
          const prefix = base + group.prefix;
          if (areas.get(prefix)?.covered.length) continue;
          const covered = coveredShapes(base, group.prefix, flags);
          areas.set(prefix, { group, prefix, covered, identity: this.#identify(prefix) });
        }
      }
    }
    this.#areas = [...areas.values()].sort((a, b) => b.prefix.length - a.prefix.length);
  }

  checkRoute(route: ParsedRoute): void {
    this.#check(route, route.name, ({ group }) => {
      const open = `If it is meant to be open, declare it through a second Route.group("${group.prefix}") with no guard.`;
      return `Declare it through that group. ${open}`;
    });
  }

  checkPage(page: ParsedRoute): void {
    this.#check(page, "An OpenAPI page", () => "Give the pages guards with the option openapi.guards, or [] for none.");
  }

  #check(route: ParsedRoute, name: string, fix: (area: Area) => string): void {
    const { patterns, groups, serverPrefix, site, isBroken } = route;
    for (const area of isBroken ? [] : this.#areas) {
      const pattern = patterns.find((other) => liesUnder(other, area.covered));
      if (!pattern || groups.some(({ prefix }) => this.#identify(serverPrefix + prefix) === area.identity)) continue;
      const where = `the guarded group "${area.prefix}" (${locate(area.group.definition.site)})`;
      const mistake = `${name} serves "${pattern.path}", which lies under ${where}, but is not declared through it.`;
      return this.report.problem("OUTSIDE_GROUP", site, mistake, fix(area), name);
    }
  }

  #identify(prefix: string): string {
    return JSON.stringify(shapesOf(prefix, this.flags));
  }
}

/** A group is not inherited, so a handler that comes from a class in a guarded group would lose those guards. */
export function checkInheritedGuards(report: Report, route: ParsedRoute, verb: string): void {
  const ancestors = findAncestors(route, verb);
  if (ancestors.length === 0) return;
  const ownLayers = layersOf(route.lineage, verb);
  const chain = flatten([...route.outer, ...ownLayers]);
  const skips = [...route.groups.map(({ layer }) => layer), ...ownLayers].map((layer) =>
    layer.filter(({ kind }) => kind === "Skip"),
  );

  for (const { annotation, relation } of ancestors) {
    const groups = readGroups(report, annotation.group);
    const owed = flatten([...groups.map(({ layer }) => layer), ...skips]).filter(isProtection);
    const lost = owed.find((link) => !isIn(chain, link));
    if (!lost) continue;
    const { prefix, definition } = groups.find(({ layer }) => layer.includes(lost))!;
    const [what, remedy] =
      lost.kind === "Use"
        ? ["its middleware", "give it the same @Use"]
        : [`its guard ${nameOfGuard(lost)}`, "say with @Skip that the guard is not wanted"];
    const where = `the guarded group "${prefix}" (${locate(definition.site)})`;
    const mistake = `${route.name} ${relation}, which is declared through ${where}, but lacks ${what}.`;
    return report.problem("OUTSIDE_GROUP", route.site, mistake, `Declare it through that group, or ${remedy}.`);
  }
}

/** How the route's base classes were declared, and any class that a mixin has copied the handler from. */
function findAncestors(
  { lineage }: ParsedRoute,
  verb: string,
): { annotation: Annotation<"Route">; relation: string }[] {
  const own = nearestAnnotations(lineage, "Route");
  const bases = lineage.flatMap((level, depth) =>
    annotationsAt(level, "Route").map((annotation) => ({
      annotation,
      relation: `extends ${nameOf(lineage.slice(depth)) ?? "a class"}`,
    })),
  );
  const donors = lineage
    .flatMap((level) => findMethod([level], verb) ?? [])
    .flatMap(({ method }) => origins.get(method)?.annotations ?? [])
    .filter((annotation) => annotation.kind === "Route")
    .filter((annotation) => !bases.some((base) => base.annotation === annotation))
    .map((annotation) => ({ annotation, relation: `takes ${verb} from the class at ${locate(annotation.site)}` }));
  return [...bases, ...donors].filter(({ annotation }) => !own.includes(annotation));
}

function isProtection({ kind }: Annotation): boolean {
  return kind === "Guard" || kind === "Use";
}

/** `Role("user")` does not stand in for `Role("admin")`, so the arguments count. */
function isIn(chain: readonly LinkAnnotation[], link: LinkAnnotation): boolean {
  if (link.kind === "Use") {
    const used = chain.flatMap((other) => (other.kind === "Use" ? other.middleware : []));
    return link.middleware.every((middleware) => used.includes(middleware));
  }
  return chain.some(
    (other) =>
      other.kind === "Guard" && other.definition === link.definition && isDeepStrictEqual(other.args, link.args),
  );
}

function nameOfGuard({ definition }: Annotation<"Guard" | "Interceptor">): string {
  return (definition.cls as Function | undefined)?.name || `at ${locate(definition.site)}`;
}

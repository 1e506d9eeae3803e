// Finds the routes that a guarded group was meant to cover, but does not.
import { isDeepStrictEqual } from "node:util";
import { origins, type Annotation, type LinkAnnotation } from "../../decorators/metadata";
import { locate } from "../../decorators/site";
import { flatten, layersOf } from "../chain/order";
import { annotationsAt, findMethod, nameOf, nearestAnnotations } from "../classes/lineage";
import type { Pattern, RoutingFlags, Variant } from "../plan";
import type { Namespace, Namespaces } from "../plugins/namespaces";
import { Report } from "../report";
import { readGroups, type Group } from "./groups";
import { findReach } from "./overlap";
import type { ParsedRoute } from "./parse";
import { coveredShapes, liesUnder, shapesOf } from "./prefixes";
import { findVerbs } from "./verbs";

/** The paths under one guarded prefix. */
interface Area {
  readonly group: Group;
  /** The part whose routes are declared through the group. */
  readonly author: Namespace;
  /** With the server's prefix. */
  readonly prefix: string;
  readonly covered: readonly string[];
  /** The same for prefixes that match the same URLs. */
  readonly identity: string;
}

/**
 * Refuses each route that lies under a guarded group's prefix without being declared through such a group, and warns of
 * one that reaches under it through a wildcard.
 */
export class GuardedAreas {
  /** The innermost comes first, as it is the group to suggest. */
  readonly #areas: Area[];

  constructor(
    private readonly report: Report,
    private readonly routes: readonly ParsedRoute[],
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
          areas.set(prefix, { group, author: route.namespace, prefix, covered, identity: this.#identify(prefix) });
        }
      }
    }
    this.#areas = [...areas.values()].sort((a, b) => b.prefix.length - a.prefix.length);
  }

  checkRoute(route: ParsedRoute): void {
    const { plugin } = route.namespace;
    this.#check(route, plugin ? `${route.name} of the plugin "${plugin.name}"` : route.name, ({ group, author }) => {
      if (plugin && author !== route.namespace) {
        const at = `Begin with .at("${group.prefix}", …) and that group's guards, or with none if the plugin is meant to be open.`;
        return `${at} A second .at() adds the rest of its prefix.`;
      }
      const open = `If it is meant to be open, declare it through a second Route.group("${group.prefix}") with no guard.`;
      return `Declare it through that group. ${open}`;
    });
    for (const pattern of route.isBroken ? [] : route.patterns.filter(isOpenEnded)) this.#checkReach(route, pattern);
  }

  checkPage(page: ParsedRoute): void {
    this.#check(page, "An OpenAPI page", () => "Give the pages guards with the option openapi.guards, or [] for none.");
  }

  #check(route: ParsedRoute, name: string, fix: (area: Area) => string): void {
    const { patterns, site, isBroken } = route;
    for (const area of isBroken ? [] : this.#areas) {
      const pattern = patterns.find((other) => liesUnder(other, area.covered));
      if (!pattern || this.#isThrough(route, area)) continue;
      const mistake = `${name} serves "${pattern.path}", which lies under ${describe(area)}, but is not declared through it.`;
      return this.report.problem("OUTSIDE_GROUP", site, mistake, fix(area), name);
    }
  }

  #checkReach(route: ParsedRoute, pattern: Pattern): void {
    if (isDeclaredOpen(route, pattern)) return;
    for (const area of this.#areas) {
      const reach = (rivals: readonly Variant[]): string | undefined =>
        area.covered.map((prefix) => findReach(pattern, prefix, rivals, this.flags)).find(Boolean);
      if (liesUnder(pattern, area.covered) || !reach([]) || this.#isThrough(route, area)) continue;
      for (const verb of verbsOf(route)) {
        const lost = findLost(route, verb, [area.group]);
        const url = lost && reach(this.#variantsIn(area, verb));
        if (!url) continue;
        const doubt = `${route.name} serves "${pattern.label}", which also matches "${url}" under ${describe(area)}`;
        const [what, remedy] =
          lost.kind === "Use"
            ? ["its middleware", `declare it as "/" of a Route.group with no guard, whose prefix has the wildcard`]
            : [`its guard ${nameOfGuard(lost)}`, "say so with @Skip of that guard"];
        const open = lost.kind === "Use" && pattern.path instanceof RegExp ? "put it on server.app" : remedy;
        const fix = `Narrow the path, or declare it through that group. If it is meant to be open, ${open}.`;
        return this.report.warn(route.site, `${doubt}, but lacks ${what}. ${fix}`);
      }
    }
  }

  /** What the area's own routes serve with that method. */
  #variantsIn(area: Area, verb: string): Variant[] {
    return this.routes
      .filter((route) => !route.isBroken && this.#isThrough(route, area) && verbsOf(route).includes(verb))
      .flatMap(({ patterns }) => patterns.flatMap(({ variants }) => variants));
  }

  #isThrough({ groups, serverPrefix }: ParsedRoute, area: Area): boolean {
    return groups.some(({ prefix }) => this.#identify(serverPrefix + prefix) === area.identity);
  }

  #identify(prefix: string): string {
    return JSON.stringify(shapesOf(prefix, this.flags));
  }
}

function describe({ prefix, group }: Area): string {
  return `the guarded group "${prefix}" (${locate(group.definition.site)})`;
}

function isOpenEnded({ path, variants }: Pattern): boolean {
  return path instanceof RegExp || variants.some(({ segments }) => segments.some(({ kind }) => kind === "wildcard"));
}

/** An unguarded group whose prefix is the whole path says that it is open, as a second group does under a guarded prefix. */
function isDeclaredOpen({ groups }: ParsedRoute, { path, prefix }: Pattern): boolean {
  const group = groups.at(-1);
  return path === prefix && group !== undefined && !group.layer.some(isProtection);
}

/** Whatever is wrong with them is reported when the route is planned. */
function verbsOf(route: ParsedRoute): string[] {
  return findVerbs(new Report(), route, route.options.methods);
}

/** The first guard or middleware of `groups` that a handler neither has nor skips. */
function findLost(route: ParsedRoute, verb: string, groups: readonly Group[]): LinkAnnotation | undefined {
  const ownLayers = layersOf(route.lineage, verb);
  const chain = flatten([...route.outer, ...ownLayers]);
  const skips = [...route.groups.map(({ layer }) => layer), ...ownLayers].map((layer) =>
    layer.filter(({ kind }) => kind === "Skip"),
  );
  const owed = flatten([...groups.map(({ layer }) => layer), ...skips]).filter(isProtection);
  return owed.find((link) => !isIn(chain, link));
}

/** A group is not inherited, so a handler that comes from a class in a guarded group would lose those guards. */
export function checkInheritedGuards(report: Report, namespaces: Namespaces, route: ParsedRoute, verb: string): void {
  const own = nearestAnnotations(route.lineage, "Route");
  for (const { annotation, relation, member } of findAncestors(route, verb)) {
    const around = readGroups(report, namespaces.listing(member)[0]?.plugin!.group);
    const groups = own.includes(annotation) ? around : readGroups(report, annotation.group, around);
    const lost = findLost(route, verb, groups);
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

/**
 * How the route's base classes were declared, and any class that a mixin has copied the handler from. `member` is what a
 * plugin knows that class by.
 */
function findAncestors(
  { lineage }: ParsedRoute,
  verb: string,
): { annotation: Annotation<"Route">; relation: string; member: object }[] {
  const bases = lineage.flatMap((level, depth) =>
    annotationsAt(level, "Route").map((annotation) => ({
      annotation,
      relation: `extends ${nameOf(lineage.slice(depth)) ?? "a class"}`,
      member: level.cls,
    })),
  );
  const donors = lineage
    .flatMap((level) => findMethod([level], verb) ?? [])
    .map(({ method }) => origins.get(method)?.annotations ?? [])
    .flatMap((member) =>
      member
        .filter((annotation) => annotation.kind === "Route")
        .filter((annotation) => !bases.some((base) => base.annotation === annotation))
        .map((annotation) => ({
          annotation,
          relation: `takes ${verb} from the class at ${locate(annotation.site)}`,
          member,
        })),
    );
  return [...bases, ...donors];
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

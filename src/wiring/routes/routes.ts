import type { RouteOptions } from "../../decorators/classes";
import { locate } from "../../decorators/site";
import { readCallable } from "../classes/callable";
import { checkParamsSchema, readContract } from "./contract";
import { readDoc } from "./doc";
import { checkPlacement, type Declaration } from "../classes/declarations";
import type { Link, Links } from "../chain/links";
import { layersOf, type Layer } from "../chain/order";
import { BOOLEAN, BYTES, checkOptions, listOf, show } from "../options";
import { parsePattern, patternFix } from "./patterns";
import { PARTS, VERBS, type Endpoint, type Pattern, type RoutingFlags, type Step } from "../plan";
import type { Report } from "../report";
import { Resolver, type Names } from "../names/resolver";
import { checkRareVerbs, findVerbs } from "./verbs";

/** A route class with its paths parsed. */
export interface ParsedRoute extends Declaration<"Route"> {
  readonly patterns: readonly Pattern[];
  /** What stands before the class's own decorators, from the outside in. */
  readonly outer: readonly Layer[];
  /** Whether a path was invalid, which leaves its parameters unknown. */
  readonly isBroken: boolean;
}

/** What the server puts before a route. */
export interface Mount {
  readonly prefix: string;
  readonly links: Layer;
}

const ROUTE_OPTIONS = {
  methods: listOf('HTTP methods in lower case, such as ["get", "purge"]', (verb) => VERBS.includes(verb)),
  bodyLimit: BYTES,
  body: BOOLEAN,
};

export function parseRoute(
  report: Report,
  route: Declaration<"Route">,
  { prefix, links }: Mount,
  flags: RoutingFlags,
): ParsedRoute {
  const paths: unknown[] = [route.annotation.path].flat(Infinity);
  const refuse = (mistake: string, fix: string): [] => {
    report.problem("INVALID_PATTERN", route.site, `${route.name} has ${mistake}.`, fix);
    return [];
  };
  if (paths.length === 0) refuse("an empty list of paths", "List at least one.");
  const patterns = paths.flatMap((path) => {
    if (typeof path !== "string" && !(path instanceof RegExp)) {
      return refuse(`the path ${show(path)}`, "Pass a string, a RegExp or a list of them.");
    }
    try {
      return parsePattern(path, prefix, flags);
    } catch (error) {
      // path-to-regexp follows the reason with the path and a link.
      return refuse(
        `the invalid path "${path}": ${(error as Error).message.split(/: |; /)[0]}`,
        patternFix(String(path)),
      );
    }
  });
  return { ...route, patterns, outer: [links], isBroken: patterns.length < paths.length };
}

/** Plans each method that the route serves. */
export function planRoute(names: Names, links: Links, route: ParsedRoute, bodyLimit: number): Endpoint[] {
  const { report } = names;
  const options = checkOptions<RouteOptions>(
    report,
    route.site,
    `@Route on ${route.name}`,
    route.annotation.options,
    ROUTE_OPTIONS,
  );
  const verbs = findVerbs(report, route, options.methods);
  const chains = new Map(
    verbs.map((verb) => [verb, links.of(route, [...route.outer, ...layersOf(route.lineage, verb)])]),
  );
  if (!options.methods) checkRareVerbs(report, route, chains);

  checkPlacement(report, route, ({ kind, member }, inherited) => {
    if (!member) return kind !== "Returns";
    // A subclass may choose to serve only some of its base's handlers.
    return verbs.includes(member) || (inherited && options.methods !== undefined && VERBS.includes(member));
  });
  return [...chains].flatMap(
    ([verb, chain]) => planEndpoint(names, route, verb, chain, { bodyLimit, ...options }) ?? [],
  );
}

function planEndpoint(
  names: Names,
  route: ParsedRoute,
  verb: string,
  chain: readonly Link[],
  { bodyLimit, body: readsBody = true }: RouteOptions & { bodyLimit: number },
): Endpoint | undefined {
  const callable = readCallable(names.report, route, verb);
  const contract = readContract(names.report, route, verb);
  const doc = readDoc(names.report, route, verb);
  if (!callable) return undefined;

  const label = route.patterns.map(({ path }) => `"${path}"`).join(" or ") || route.name;
  const params = new Set(route.isBroken ? intendedParams(route) : route.patterns.flatMap((pattern) => pattern.names));
  checkParamsSchema(names.report, callable.asks, contract, params);
  const fallible = PARTS.filter((part) => contract.validators[part] ?? (part === "body" && readsBody));
  const resolver = new Resolver(names, { route: { label, params, readsBody }, fallible });
  const steps: Step[] = [];

  for (const link of chain) {
    if (link.kind === "middleware") {
      steps.push(link);
      resolver.forgetBody();
    } else if (link.kind === "guard") {
      const { callable: method, ...guard } = link;
      const call = resolver.call(method, true);
      steps.push(...resolver.takeSteps(), { ...guard, call });
    }
  }
  resolver.afterGuards = true;
  const handler = resolver.call(callable);
  for (const part of fallible) resolver.check(part);
  const interceptors = chain
    .filter((link) => link.kind === "interceptor")
    .map(({ name, callable: around, args }) => ({ name, call: resolver.call(around, true), args }));
  steps.push(...resolver.takeSteps());

  const { patterns, site } = route;
  return {
    method: verb.toUpperCase(),
    patterns,
    site,
    steps,
    interceptors,
    timeout: undefined,
    handler,
    readsBody,
    bodyLimit,
    doc,
    ...contract,
  };
}

/** The parameters that an invalid path was meant to have, so that asking for them is not a second mistake. */
function intendedParams({ annotation }: ParsedRoute): string[] {
  return String(annotation.path).match(/(?<=[:*])\w+/g) ?? [];
}

export function checkDuplicates(report: Report, endpoints: readonly Endpoint[]): void {
  const seen = new Map<string, { endpoint: Endpoint; pattern: Pattern }>();
  for (const endpoint of endpoints) {
    for (const pattern of endpoint.patterns) {
      const shapes = [...new Set(pattern.variants.map(({ shape }) => shape))].sort();
      const key = `${endpoint.method} ${shapes.length > 0 ? JSON.stringify(shapes) : pattern.path}`;
      const first = seen.get(key);
      if (!first) seen.set(key, { endpoint, pattern });
      if (!first || first.endpoint === endpoint) continue;
      const other = `${first.endpoint.handler.label} ("${first.pattern.path}", ${locate(first.endpoint.site)})`;
      const mistake = `${endpoint.handler.label} ("${pattern.path}") and ${other} serve the same ${endpoint.method} requests.`;
      report.problem("DUPLICATE_ROUTE", endpoint.site, mistake, "Remove one, or change its path.");
    }
  }
}

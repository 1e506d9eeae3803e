// Reads where a route is served: its paths, its groups and its options.
import type { RouteOptions } from "../../decorators/classes";
import { isObject } from "../../values";
import type { Layer } from "../chain/order";
import type { Declaration } from "../classes/declarations";
import { BOOLEAN, BYTES, checkOptions, delay, listOf, show, type Rule } from "../options";
import { VERBS, type Pattern, type RoutingFlags } from "../plan";
import type { Namespace } from "../plugins/namespaces";
import type { Report } from "../report";
import { readGroups, type Group } from "./groups";
import { reasonOf, warnOfUnescaped } from "./path-checks";
import { parsePattern, patternFix } from "./patterns";
import { parseInGroup } from "./prefixes";

/** What the server puts before a route. */
export interface Mount {
  readonly prefix: string;
  readonly links: Layer;
  readonly namespace: Namespace;
}

/** A route class with its paths parsed. */
export interface ParsedRoute extends Declaration<"Route"> {
  readonly options: RouteOptions;
  readonly patterns: readonly Pattern[];
  /** Empty under `prefix: false`. */
  readonly serverPrefix: string;
  /** The outermost first. */
  readonly groups: readonly Group[];
  /** Those of them that the host has put around a plugin's routes. */
  readonly hostGroups: readonly Group[];
  readonly namespace: Namespace;
  /** What stands before the class's own decorators: the server's options, and then each group. */
  readonly outer: readonly Layer[];
  /** Whether a path or a prefix was invalid, which leaves the parameters unknown. */
  readonly isBroken: boolean;
}

const WEBSOCKET: Rule = ["true, false or { origins }", (value) => typeof value === "boolean" || isObject(value)];
const ROUTE_OPTIONS = {
  methods: listOf('HTTP methods in lower case, such as ["get", "purge"]', (verb) => VERBS.includes(verb)),
  bodyLimit: BYTES,
  body: BOOLEAN,
  prefix: BOOLEAN,
  timeout: delay(0),
  websocket: WEBSOCKET,
};

export function parseRoute(
  report: Report,
  route: Declaration<"Route">,
  mount: Mount,
  flags: RoutingFlags,
): ParsedRoute {
  const { cls, name, lineage, site, annotation } = route;
  const options = checkOptions<RouteOptions>(report, site, `@Route on ${name}`, annotation.options, ROUTE_OPTIONS);
  const { namespace } = mount;
  const hostGroups = readGroups(report, namespace.plugin?.group);
  const groups = readGroups(report, annotation.group, hostGroups);
  const serverPrefix = options.prefix === false ? "" : mount.prefix;
  const groupPrefix = groups.at(-1)?.prefix ?? "";
  const refuse = (mistake: string, fix: string): [] => {
    report.problem("INVALID_PATTERN", site, `${name} has ${mistake}.`, fix);
    return [];
  };

  const paths: unknown[] = [annotation.path].flat(Infinity);
  if (paths.length === 0) refuse("an empty list of paths", "List at least one.");
  const patterns = paths.flatMap((path) => {
    if (typeof path !== "string" && !(path instanceof RegExp)) {
      return refuse(`the path ${show(path)}`, "Pass a string, a RegExp or a list of them.");
    }
    let pattern: Pattern;
    try {
      pattern = parseInGroup(path, serverPrefix, groupPrefix, flags);
    } catch (error) {
      return refuse(`the invalid path "${path}": ${reasonOf(error)}`, patternFix(String(path)));
    }
    // The last value would win, so a guard of the group, or of a plugin's host, would check another one than it was written for.
    const inPrefix = groupPrefix || namespace.plugin ? parsePattern("", serverPrefix + groupPrefix, flags).names : [];
    const twice = inPrefix.find((param) => pattern.names.indexOf(param) !== pattern.names.lastIndexOf(param));
    return twice ? refuse(`the parameter "${twice}" twice in "${pattern.label}"`, "Rename one of them.") : pattern;
  });

  const isBroken = patterns.length < paths.length || groups.some((group) => group.isBroken);
  const written = paths.filter((path) => typeof path === "string");
  if (!isBroken) warnOfUnescaped(report, site, `${name}'s path`, written);
  const outer = [mount.links, ...groups.map(({ layer }) => layer)];
  // With a spread, V8 would give each route a hidden class of its own.
  return {
    cls,
    name,
    lineage,
    site,
    annotation,
    options,
    patterns,
    serverPrefix,
    groups,
    hostGroups,
    namespace,
    outer,
    isBroken,
  };
}

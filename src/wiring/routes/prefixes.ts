// How the prefixes of the server and of groups join a route's path, and which paths lie under them.
import type { Pattern, RoutingFlags } from "../plan";
import { parsePattern } from "./patterns";

/** A prefix that paths can be appended to. */
export function trimPrefix(prefix: string): string {
  return prefix.replace(/\/+$/, "");
}

/** Throws unless `prefix` is a pattern that begins with a whole segment, or is empty. */
export function checkGroupPrefix(prefix: string): void {
  parsePattern(prefix, "/outer", { caseSensitive: false, strict: false });
}

/** Parses a path behind its prefixes. In a group, "/" is the prefix itself, even under strict routing. */
export function parseInGroup(
  path: string | RegExp,
  serverPrefix: string,
  groupPrefix: string,
  flags: RoutingFlags,
): Pattern {
  const pattern = parsePattern(groupPrefix && path === "/" ? "" : path, serverPrefix + groupPrefix, flags);
  return groupPrefix && path instanceof RegExp ? { ...pattern, label: `${pattern.prefix} ${path}` } : pattern;
}

/** The shape of each optional variant of a prefix, sorted. Two prefixes that match the same URLs have equal lists. */
export function shapesOf(prefix: string, flags: RoutingFlags): string[] {
  return [...new Set(parsePattern("", prefix, flags).variants.map(({ shape }) => trimPrefix(shape)))].sort();
}

/** The shapes that a group covers. A variant in which its own prefix is empty covers nothing. */
export function coveredShapes(serverPrefix: string, groupPrefix: string, flags: RoutingFlags): string[] {
  const heads = shapesOf(serverPrefix, flags);
  return shapesOf(groupPrefix, flags).flatMap((tail) => (tail ? heads.map((head) => head + tail) : []));
}

/** Compares whole segments, in each variant; a `RegExp` has none. A parameter equals only another parameter. */
export function liesUnder({ variants }: Pattern, shapes: readonly string[]): boolean {
  return variants.some(({ shape }) => shapes.some((prefix) => `${shape}/`.startsWith(`${prefix}/`)));
}

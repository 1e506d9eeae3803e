// What spans are called. A name never holds a value from the request, as backends group by it.
import type { Request } from "express";
import type { Match } from "../routing/route-index";

/** The pattern as the route list has it, which for a group's `RegExp` has the prefix in front. */
export function patternOf({ target, route }: Match): string {
  return target.endpoint.patterns.find(({ path }) => path === route.path)!.label;
}

/**
 * The pattern under which a host app has mounted ours. The Express instrumentation has it as `known`. Otherwise only
 * the text that it matched is left, in which the mount's parameters are put back.
 */
export function mountOf({ baseUrl, params }: Request, known: string | undefined): string {
  if (!baseUrl) return "";
  if (known) return known.replace(/\/$/, "");
  const unplaced = Object.entries(params ?? {});
  return baseUrl.replace(/[^/]+/g, (segment) => {
    const index = unplaced.findIndex(([, value]) => value === decoded(segment));
    return index === -1 ? segment : `:${unplaced.splice(index, 1)[0][0]}`;
  });
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}

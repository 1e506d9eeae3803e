// Reads what Route.group was given.
import { annotationOf, type Annotation, type GroupDefinition } from "../../decorators/metadata";
import type { Site } from "../../decorators/site";
import type { Layer } from "../chain/order";
import { otherCopyHint } from "../classes/copies";
import { show } from "../options";
import type { Report } from "../report";
import { reasonOf, warnOfUnescaped } from "./path-checks";
import { patternFix } from "./patterns";
import { checkGroupPrefix, trimPrefix } from "./prefixes";

export interface Group {
  readonly definition: GroupDefinition;
  /** With those of the outer groups, but not the server's. */
  readonly prefix: string;
  readonly layer: Layer;
  /** Whether its own prefix was invalid, and has been left out. */
  readonly isBroken: boolean;
}

const TAKEN: readonly Annotation["kind"][] = ["Guard", "Interceptor", "Use", "Skip", "Validate", "Throws", "Doc"];

/** A group and those that it was made from, the outermost first. They lie within the groups `around`. */
export function readGroups(report: Report, definition: GroupDefinition | undefined, around: Group[] = []): Group[] {
  if (!definition) return around;
  const outer = readGroups(report, definition.parent, around);
  const own = readPrefix(report, definition);
  const prefix = (outer.at(-1)?.prefix ?? "") + (own ?? "");
  const layer = definition.decorators.flatMap((value) => readDecorator(report, definition.site, value) ?? []);
  return [...outer, { definition, prefix, layer, isBroken: own === undefined }];
}

function readPrefix(report: Report, { prefix, site }: GroupDefinition): string | undefined {
  if (typeof prefix !== "string") {
    const fix = 'Pass a string first, as in Route.group("/admin", SignedIn()). It may be empty.';
    report.problem("INVALID_PATTERN", site, `A group has the prefix ${show(prefix)}.`, fix);
    return undefined;
  }
  try {
    checkGroupPrefix(trimPrefix(prefix));
  } catch (error) {
    const mistake = `A group has the invalid prefix "${prefix}": ${reasonOf(error)}.`;
    report.problem("INVALID_PATTERN", site, mistake, patternFix(prefix));
    return undefined;
  }
  warnOfUnescaped(report, site, "A group's prefix", [prefix]);
  return trimPrefix(prefix);
}

function readDecorator(report: Report, site: Site, value: unknown): Annotation | undefined {
  const annotation = annotationOf(value);
  if (annotation && TAKEN.includes(annotation.kind)) return annotation;
  const fix = annotation
    ? "Put it on a class or a method. A group takes guards, interceptors, Use, Skip, Validate, Throws and Doc."
    : `Call each guard and interceptor, as in SignedIn(), and wrap middleware in Use(…).${otherCopyHint()}`;
  const given = annotation ? `${annotation.kind}(…)` : show(value);
  report.problem("INVALID_DECORATOR", site, `A group is given ${given}.`, fix);
  return undefined;
}

// Reads the error classes of @Throws and of the option `throws`.
import type { Site } from "../../decorators/site";
import * as errors from "../../errors";
import { layersOf } from "../chain/order";
import { isClass, show } from "../options";
import type { Terms, Thrown } from "../plan";
import type { Report } from "../report";
import type { ParsedRoute } from "./parse";

const { ErrorBadRequest, ErrorUnauthorized, ErrorForbidden, ErrorNotFound, ErrorConflict, ErrorValidation } = errors;
const BUILT_IN = [ErrorBadRequest, ErrorUnauthorized, ErrorForbidden, ErrorNotFound, ErrorConflict, ErrorValidation];

export function readThrows(report: Report, site: Site, owner: string, classes: readonly unknown[]): Thrown[] {
  return classes.flatMap((cls) => {
    if (!isClass(cls) || !(cls === Error || cls.prototype instanceof Error)) {
      const fix = "Pass error classes. A circular import can leave one undefined.";
      report.problem("INVALID_DECORATOR", site, `${owner} is given ${show(cls)}.`, fix);
      return [];
    }
    const definition = errors.definitionOf(cls.prototype);
    const status = definition?.status ?? statusOf(cls);
    if (status) return { status, definition };
    const fix = "Make the class with defineError, or extend one that has a status, such as ErrorConflict.";
    report.problem("INVALID_DECORATOR", site, `${owner} lists ${cls.name}, whose status is not known.`, fix);
    return [];
  });
}

/** All that an endpoint's groups, classes and method list, and its guards, interceptors and injectors. */
export function collectThrows(report: Report, route: ParsedRoute, verb: string, terms: readonly Terms[]): Thrown[] {
  const annotations = [...route.outer, ...layersOf(route.lineage, verb)].flat().filter((one) => one.kind === "Throws");
  const all = [
    ...terms.flatMap(({ throws }) => throws),
    ...annotations.flatMap(({ site, classes }) => readThrows(report, site, `@Throws in ${route.name}`, classes)),
  ];
  const definitions = [...new Set(all.flatMap(({ definition }) => definition ?? []))];
  const twin = definitions.find((one) => definitions.some((other) => other !== one && other.name === one.name));
  if (twin) {
    const mistake = `${route.name}.${verb} can throw two errors called "${twin.name}", which no client could tell apart.`;
    report.problem("INVALID_DECORATOR", route.site, mistake, "Give one another name in its defineError.");
  }
  return all;
}

/** Most classes set their status in the constructor, so only an instance tells it. */
function statusOf(cls: new () => object): number | undefined {
  try {
    const { status, statusCode } = new cls() as { status?: number; statusCode?: number };
    return [status, statusCode].find((value) => Number.isInteger(value) && value! >= 400 && value! <= 599);
  } catch {
    const base = BUILT_IN.find((other) => cls.prototype instanceof other);
    return base && new base().status;
  }
}

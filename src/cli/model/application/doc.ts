// Reads an endpoint's @Doc. A method's field wins over its class's, a class's over its base's, and those over its groups'.
import { flagOf, UNKNOWN } from "../source/constants";
import { fieldOf } from "../source/decorators";
import { only, textIn, type Cases } from "../source/evaluate";
import type { Project } from "../source/project";
import { nearest, type Endpoint } from "./endpoints";

/** Nothing if it is only known once the program runs. */
export function docFlagOf(project: Project, endpoint: Endpoint, name: "hidden" | "deprecated"): boolean | undefined {
  const cases = casesAt(project, endpoint, name);
  return flagOf(project, cases && (only(cases)?.node ?? UNKNOWN), false);
}

export function docTextOf(project: Project, endpoint: Endpoint, name: "summary" | "description"): string | undefined {
  return textIn(project, casesAt(project, endpoint, name) ?? []);
}

function casesAt(project: Project, { marks }: Endpoint, name: string): Cases | undefined {
  return [...nearest(marks.onMethods, "Doc"), ...marks.onClasses.flat(), ...[...marks.outer].reverse().flat()]
    .filter(({ kind }) => kind === "Doc")
    .map((mark) => fieldOf(project, mark, name))
    .find((cases) => cases.some(Boolean));
}

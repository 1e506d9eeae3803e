// Reads an endpoint's @Doc. A method's field wins over its class's, a class's over its base's, and those over its groups'.
import { flagOf, propertyOf, textOf, UNKNOWN, type Option } from "../source/constants";
import type { Project } from "../source/project";
import { nearest, type Endpoint } from "./endpoints";

/** Nothing if it is only known once the program runs. */
export function docFlagOf(project: Project, endpoint: Endpoint, name: "hidden" | "deprecated"): boolean | undefined {
  return flagOf(project, fieldOf(project, endpoint, name), false);
}

export function docTextOf(project: Project, endpoint: Endpoint, name: "summary" | "description"): string | undefined {
  return textOf(project, fieldOf(project, endpoint, name) ?? UNKNOWN);
}

function fieldOf(project: Project, { marks }: Endpoint, name: string): Option {
  return [...nearest(marks.onMethods, "Doc"), ...marks.onClasses.flat(), ...[...marks.outer].reverse().flat()]
    .map(({ kind, args }) => (kind === "Doc" ? propertyOf(project, args[0], name) : undefined))
    .find(Boolean);
}

// What a client lacks because the program does not show it, so that nothing is left out in silence.
import type * as TS from "typescript";
import type { Pattern } from "../../wiring/plan";
import { listedIn } from "../model/application/declarations";
import { docFlagOf } from "../model/application/doc";
import type { Endpoint } from "../model/application/endpoints";
import { UNNAMED } from "../model/application/plugins";
import type { Application } from "../model/application/servers";
import { routesByHand } from "../model/application/steps";
import { placeOf, showPlace } from "../model/places";
import { propertyIn } from "../model/source/evaluate";
import type { Project } from "../model/source/project";

/** fetch refuses to send these. */
const FORBIDDEN_VERBS = ["connect", "trace"];

const at = (node: TS.Node): string => `at ${showPlace(placeOf(node))}`;

export function unreadRoutes(project: Project, { ofPlugins, options, entry, loaded }: Application): string[] {
  const ofUnread = ofPlugins.flatMap(({ plugin }) => {
    const { name, site, partial, routes } = plugin!;
    if (!partial.has("routes")) return [];
    const subject = `${routes.length > 0 ? "Some" : "The"} routes of the plugin${name === UNNAMED ? "" : ` "${name}"`}`;
    return `${subject} ${at(site)} cannot be read, so they are left out.`;
  });
  const byHand = routesByHand(project)
    .filter((call) => loaded.has(call.getSourceFile()) && (call.parent as TS.CallExpression).expression === call)
    .map((call) => `The route ${at(call)} is left out, as it is declared by hand.`);
  const { isPartial } = listedIn(project, propertyIn(project, options, "routes"), "Route");
  const guess = `The option "routes" ${at(entry!)} cannot be read, so every imported route is taken to be served.`;
  return [...ofUnread, ...byHand, ...(isPartial ? [guess] : [])];
}

/** The paths at which a client can call an endpoint. For each of the others, a reason is added to `notes`. */
export function callablePatterns(project: Project, endpoint: Endpoint, notes: Set<string>): readonly Pattern[] {
  const { paths, verb, handler, isWebSocket, route } = endpoint;
  const leaveOut = (reason: string, what = handler.label): [] => {
    notes.add(`${what} ${at(route.mark.node)} is left out, as ${reason}.`);
    return [];
  };
  const isHidden = docFlagOf(project, endpoint, "hidden");
  if (isHidden) return [];
  if (isHidden === undefined) return leaveOut("its @Doc may hide it");
  if (paths.isOpen) return leaveOut("its path or a prefix is only known at run time");
  if (isWebSocket === undefined) return leaveOut("its route's options are only known at run time");
  if (FORBIDDEN_VERBS.includes(verb)) return leaveOut(`fetch cannot send ${verb.toUpperCase()}`);
  return paths.patterns.flatMap((pattern) =>
    typeof pattern.path === "string" ? pattern : leaveOut("it is a RegExp", `${pattern.label} of ${handler.label}`),
  );
}

// The code that `--complete` cannot read at all, so that it does not even know what that asks for.
import type { Application } from "../../model/application/servers";
import { routesByHand } from "../../model/application/steps";
import { UNNAMED } from "../../model/application/plugins";
import { UNKNOWN } from "../../model/source/constants";
import type { Mark } from "../../model/source/decorators";
import { propertyIn } from "../../model/source/evaluate";
import type { Project } from "../../model/source/project";
import type { Coverage } from "../coverage";

const SHIP_SOURCES = "If it is from a package, ask for that to ship its sources and declaration maps.";
const OPTIONS = ["routes", "injectors", "errorHandlers", "plugins", "provide", "guards", "interceptors"];

export function leaveOutUnread(project: Project, coverage: Coverage, application: Application): void {
  const { site, entry, options, ofPlugins, host, loaded, links } = application;
  const fix = "Write it with objects, lists, conditions and your own functions.";
  const unread = OPTIONS.filter((name) => propertyIn(project, options, name).includes(UNKNOWN));
  if (site && (unread.length > 0 || host.openedBy === site || links.some(({ node }) => node === site))) {
    const subject = unread.length === 1 ? `The option "${unread[0]}"` : "A part of this server's options";
    coverage.leaveOut(entry!, subject, { reason: "it is only known once the program runs", fix });
  }
  for (const { plugin } of ofPlugins) {
    const { definition, name, partial, site: used } = plugin!;
    const subject = name === UNNAMED ? "This plugin" : `The plugin "${name}"`;
    if (!definition) {
      if (used !== site) coverage.leaveOut(used, subject, { reason: "its code cannot be read", fix: SHIP_SOURCES });
    } else if (partial.size > 0) {
      coverage.leaveOut(definition, subject, { reason: `its list "${[...partial][0]}" cannot be read in full`, fix });
    }
  }
  for (const call of routesByHand(project).filter((call) => loaded.has(call.getSourceFile()))) {
    const isApplied = project.ts.isCallExpression(call.parent) && call.parent.expression === call;
    if (isApplied)
      coverage.leaveOut(call, "This route", { reason: "it is declared by hand", fix: "Write @Route on its class." });
  }
}

/** For a guard or an interceptor of an endpoint, or a decorator that may apply one. */
export function leaveOutLink(coverage: Coverage, { site }: Application, { kind, node, hides, definition }: Mark): void {
  // A plugin's own, and the server's list, have been named already.
  if (node === site || !(kind || hides?.has("MethodDecorator"))) return;
  const subject = kind === "Interceptor" ? "This interceptor" : kind ? "This guard" : "This decorator";
  const doubt = definition
    ? {
        reason: "its class cannot be read, or a Skip that cannot be read may remove it",
        fix: "Write both as constants.",
      }
    : {
        reason: "its code cannot be read",
        fix: `Use a constant that MethodDecorator or Interceptor has made. ${SHIP_SOURCES}`,
      };
  coverage.leaveOut(node, subject, doubt);
}

// Start-up checks of what the user has done to the Express app.
import type { Express } from "express";
import { captureSite, locate, type Site } from "../decorators/site";
import type { Log } from "../log";
import type { Plan, RoutingFlags } from "../wiring/plan";
import type { Report } from "../wiring/report";

const SETTINGS = { caseSensitive: "case sensitive routing", strict: "strict routing" } as const;

/** What Express's router keeps, though its types do not say so. */
type RouterState = RoutingFlags & { readonly params: Readonly<Record<string, unknown>> };

/** The flags that the router would get if it were created now. Reading them does not create it. */
export function flagsFromSettings(app: Express): RoutingFlags {
  return { caseSensitive: app.enabled(SETTINGS.caseSensitive), strict: app.enabled(SETTINGS.strict) };
}

/** The flags that the router has. Our routes must match as it does, or `app.use("/admin", auth)` could be bypassed. */
export function flagsFromRouter(report: Report, site: Site, app: Express): RoutingFlags {
  const { caseSensitive, strict } = app.router as unknown as RouterState;
  const flags = { caseSensitive, strict };
  for (const [flag, setting] of Object.entries(SETTINGS) as [keyof RoutingFlags, string][]) {
    if (!Object.hasOwn(app.settings, setting) || app.enabled(setting) === flags[flag]) continue;
    const mistake = `The setting "${setting}" came after Express had created its router, so it has no effect.`;
    report.problem("LATE_SETTING", site, mistake, "Set it before the first app.use(), app.get() or the like.");
  }
  return flags;
}

export function checkParamCallbacks(report: Report, app: Express, { endpoints }: Plan): void {
  const { params } = app.router as unknown as RouterState;
  for (const { patterns, site } of endpoints) {
    for (const { path, names } of patterns) {
      for (const name of names.filter((param) => Object.hasOwn(params, param))) {
        const mistake = `app.param("${name}") would never run for the route "${path}".`;
        const fix = `Use an injector: @Injector("item") class Item { inject(${name}) {…} }, and ask for item.`;
        report.problem("PARAM_CALLBACK", site, mistake, fix);
      }
    }
  }
}

/** Express keeps no list of the apps that it has mounted, so they are noticed on their way in. */
export function warnOfOldApps(app: Express, log: Log): void {
  const mount: Function = app.use;
  app.use = function use(this: Express, ...args: unknown[]): Express {
    if (args.flat(Infinity).some(isExpress4App)) {
      const mistake =
        "An Express 4 app is mounted in server.app, where it gets the req and res of Express 5: res.send(403) answers 200, " +
        "and changes to req.query, such as hpp's, are lost. Mount the server in it instead: oldApp.use(server.app).";
      log.warn("STARTUP_WARNING", `${locate(captureSite(use))}  ${mistake}`);
    }
    return mount.apply(this, args);
  };
}

/** Express 5 has removed `app.del`. */
function isExpress4App(value: unknown): boolean {
  return typeof value === "function" && "handle" in value && "set" in value && "del" in value;
}

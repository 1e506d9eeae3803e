// Middleware, given as a function or by the name of a singleton or provided value.
import type { Middleware } from "../../decorators/guards";
import type { Site } from "../../decorators/site";
import { isMiddleware, MIDDLEWARE, probablyMeant, show } from "../options";
import type { MiddlewareStep, Plan } from "../plan";
import { explainElsewhere } from "../plugins/boundaries";
import type { Namespace } from "../plugins/namespaces";
import type { Report } from "../report";
import type { Names } from "./resolver";

/** `owner` is where it stands, such as `@Use in Orders`. */
export function planMiddleware(
  names: Names,
  namespace: Namespace,
  site: Site,
  owner: string,
  given: Middleware | string,
): MiddlewareStep[] {
  if (typeof given !== "string")
    return [{ kind: "middleware", name: given.name || "(middleware)", middleware: given, slot: -1, site }];
  const { report, namespaces, asked } = names;
  const provider = namespace.providers.get(given);
  const mistake = (which: string): string => `${owner} names "${given}", which ${which}.`;
  if (!provider) {
    const meant = probablyMeant(given, [...namespace.providers.keys()]);
    const hint = meant ? `Did you mean "${meant}"?` : "If it is a singleton, import its module.";
    const [code, which, fix] = explainElsewhere(namespaces, given, namespace) ?? [
      "UNKNOWN_NAME",
      "nothing provides",
      hint,
    ];
    report.problem(code, site, mistake(which), fix);
    return [];
  }
  if (provider.scope === "request") {
    const fix = 'Middleware is made once. Give its injector { scope: "singleton" }.';
    report.problem("INVALID_OPTION", site, mistake("is a request injector"), fix);
    return [];
  }
  asked.add(provider);
  return [{ kind: "middleware", name: given, middleware: undefined, slot: provider.slot, site }];
}

/** What a singleton gives is known only once it has been built. `slots` has those that have. */
export function checkNamedMiddleware(report: Report, { middleware, endpoints }: Plan, slots: readonly unknown[]): void {
  for (const step of [...middleware, ...endpoints.flatMap(({ steps }) => steps)]) {
    if (step.kind !== "middleware" || step.middleware || isMiddleware(slots[step.slot])) continue;
    const mistake = `"${step.name}" is used as middleware, but is ${show(slots[step.slot])}.`;
    report.problem("INVALID_OPTION", step.site, mistake, `It must be ${MIDDLEWARE}.`);
  }
}

export function middlewareOf(step: MiddlewareStep, slots: readonly unknown[]): Middleware {
  return step.middleware ?? (slots[step.slot] as Middleware);
}

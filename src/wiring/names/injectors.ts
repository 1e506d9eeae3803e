import type { InjectorOptions } from "../../decorators/classes";
import { locate, type Site } from "../../decorators/site";
import { readCallable, type Callable } from "../classes/callable";
import { checkHasNoChain, type Declaration } from "../classes/declarations";
import { findMethod } from "../classes/lineage";
import { explainReload } from "../classes/reloads";
import { checkOptions, probablyMeant, show, type Rule } from "../options";
import { EMPTY } from "../plan";
import type { Report } from "../report";
import { isBuiltIn } from "./lookup";

/** Whatever stands behind one of the user's names. */
export interface Provider {
  readonly name: string;
  readonly slot: number;
  readonly scope: "request" | "singleton" | "provided";
  /** Absent for a provided value, and for an injector that has been reported as broken. */
  readonly callable?: Callable;
  readonly value: unknown;
}

const SCOPE: Rule = ['"request" or "singleton"', (value) => value === "request" || value === "singleton"];

/** Gives each provided value and each injector a slot, by name. */
export function collectProviders(
  report: Report,
  serverSite: Site,
  injectors: readonly Declaration<"Injector">[],
  provided: Readonly<Record<string, unknown>>,
): Map<string, Provider> {
  const providers = new Map<string, Provider>();
  const isFree = (name: string, site: Site, owner: string): boolean => {
    if (!isBuiltIn(name)) return true;
    report.problem("RESERVED_NAME", site, `${owner} takes the built-in name "${name}".`, "Choose another name.");
    return false;
  };

  for (const [name, value] of Object.entries(provided)) {
    if (!isFree(name, serverSite, 'The option "provide"')) continue;
    providers.set(name, { name, slot: providers.size, scope: "provided", value });
  }

  const declared = new Map<string, Declaration<"Injector">>();
  for (const injector of injectors) {
    const { name, options, site } = injector.annotation;
    const owner = `@Injector on ${injector.name}`;
    const { scope = "request" } = checkOptions<InjectorOptions>(report, site, owner, options, { scope: SCOPE });
    if (typeof name !== "string" || name === "") {
      report.problem(
        "INVALID_DECORATOR",
        site,
        `${owner} is given ${show(name)}.`,
        'Pass a name, as in @Injector("db").',
      );
      continue;
    }
    const first = declared.get(name);
    if (first) {
      const mistake = `${injector.name} and ${first.name} (${locate(first.site)}) both inject "${name}".`;
      const fix =
        explainReload(first, injector, "injectors") ?? 'Rename one. To fake one in a test, use the option "provide".';
      report.problem("DUPLICATE_INJECTOR", site, mistake, fix);
      continue;
    }
    declared.set(name, injector);
    if (!isFree(name, site, injector.name) || providers.has(name)) continue;

    checkHasNoChain(report, injector);
    if (scope === "singleton" && findMethod(injector.lineage, "onSuccess")) {
      report.warn(site, `${injector.name}.onSuccess never runs, as a singleton belongs to no request.`);
    }
    const callable = readCallable(report, injector, "inject");
    providers.set(name, { name, slot: providers.size, scope, callable, value: EMPTY });
  }
  return providers;
}

/** A fake under a misspelt name leaves the real injector to run. `asked` has every name that is asked for. */
export function warnOfMisspeltValues(
  report: Report,
  serverSite: Site,
  providers: ReadonlyMap<string, Provider>,
  asked: ReadonlySet<string>,
): void {
  const all = [...providers.values()];
  const injected = all.filter(({ scope }) => scope !== "provided").map(({ name }) => name);
  for (const { name, scope } of all) {
    const meant = scope === "provided" && !asked.has(name) && probablyMeant(name, injected);
    if (!meant) continue;
    const doubt = `Nothing asks for "${name}" of the option "provide", and the injector "${meant}" still runs.`;
    report.warn(serverSite, `${doubt} Did you mean "${meant}"?`);
  }
}

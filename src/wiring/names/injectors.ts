import type { InjectorOptions } from "../../decorators/classes";
import { locate, type Site } from "../../decorators/site";
import { readCallable, type Asks, type Callable } from "../classes/callable";
import { checkHasNoChain, type Declaration } from "../classes/declarations";
import { findMethod } from "../classes/lineage";
import { explainReload } from "../classes/reloads";
import { checkOptions, probablyMeant, show, type Rule } from "../options";
import { EMPTY } from "../plan";
import type { Report } from "../report";
import { readClass } from "../source/read";
import { isBuiltIn, isYieldingBuiltIn } from "./lookup";

/** Whatever stands behind one of the user's names. */
export interface Provider {
  readonly name: string;
  readonly slot: number;
  readonly scope: "request" | "singleton" | "provided";
  /** Absent for a provided value, and for an injector that has been reported as broken. */
  readonly callable?: Callable;
  readonly value: unknown;
  /** The hooks that its class has, as methods or as fields. */
  readonly hooks?: readonly string[];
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
    const hooks = ["onSuccess", "onClose"].filter(
      (hook) => hook in injector.cls.prototype || injector.lineage.some(({ cls }) => readClass(cls).fields.has(hook)),
    );
    providers.set(name, { name, slot: providers.size, scope, callable, value: EMPTY, hooks });
  }
  return providers;
}

/** The providers as one run sees them. Its option `provide` adds names, and replaces only request injectors. */
export function overlayProviders(
  report: Report,
  { label, site }: Asks,
  providers: ReadonlyMap<string, Provider>,
  provided: readonly string[],
  params: ReadonlySet<string> | undefined,
): ReadonlyMap<string, Provider> {
  if (provided.length === 0) return providers;
  const overlay = new Map(providers);
  for (const name of provided) {
    const known = providers.get(name);
    const taken = known
      ? known.scope !== "request" && `a ${known.scope === "singleton" ? "singleton" : "provided value"} of the server`
      : params?.has(name)
        ? "a path parameter"
        : (isBuiltIn(name) || isYieldingBuiltIn(name)) && "a built-in name";
    if (taken) {
      const mistake = `The option "provide" of ${label} has "${name}", which is ${taken}.`;
      report.problem("RESERVED_NAME", site, mistake, "It can replace only request injectors. Choose another name.");
    } else {
      overlay.set(name, { name, slot: known?.slot ?? overlay.size, scope: "provided", value: undefined });
    }
  }
  return overlay;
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

import type { InjectorOptions } from "../../decorators/classes";
import type { Contract } from "../../decorators/contracts";
import { locate, type Site } from "../../decorators/site";
import { CONTRACT_RULES } from "../chain/terms";
import { readCallable, type Asks, type Callable } from "../classes/callable";
import { checkHasNoChain, type Declaration } from "../classes/declarations";
import { findMethod } from "../classes/lineage";
import { explainReload } from "../classes/reloads";
import { checkOptions, probablyMeant, show, type Rule } from "../options";
import { EMPTY, type Terms } from "../plan";
import { privateOwnerOf } from "../plugins/boundaries";
import type { Namespace } from "../plugins/namespaces";
import { readClass } from "../source/read";
import { isBuiltIn, isYieldingBuiltIn } from "./lookup";
import type { Names } from "./resolver";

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
  readonly terms?: Terms;
  /** Whose names its injector uses. */
  readonly namespace: Namespace;
}

const SCOPE: Rule = ['"request" or "singleton"', (value) => value === "request" || value === "singleton"];

/** Gives each provided value and each injector of the host, or of one plugin, a slot and a place among its names. */
export function collectProviders(
  { report, namespaces: { slots }, terms: termsReader }: Pick<Names, "report" | "namespaces" | "terms">,
  namespace: Namespace,
  providedAt: Site,
  injectors: readonly Declaration<"Injector">[],
  provided: Readonly<Record<string, unknown>>,
): void {
  const { providers, plugin } = namespace;
  const add = (provider: Omit<Provider, "slot" | "namespace">): void => {
    slots.push({ ...provider, slot: slots.length, namespace });
    providers.set(provider.name, slots.at(-1)!);
  };
  const isFree = (name: string, site: Site, owner: string): boolean => {
    if (!isBuiltIn(name)) return true;
    report.problem("RESERVED_NAME", site, `${owner} takes the built-in name "${name}".`, "Choose another name.");
    return false;
  };

  for (const [name, value] of Object.entries(provided)) {
    const owner = plugin ? `The setup of the plugin "${plugin.name}"` : 'The option "provide"';
    if (isFree(name, providedAt, owner)) add({ name, scope: "provided", value });
  }

  const declared = new Map<string, Declaration<"Injector">>();
  for (const injector of injectors) {
    const { name, options, site } = injector.annotation;
    const owner = `@Injector on ${injector.name}`;
    const rules = { scope: SCOPE, ...CONTRACT_RULES };
    const { scope = "request", ...contract } = checkOptions<InjectorOptions & Contract<unknown>>(
      report,
      site,
      owner,
      options,
      rules,
    );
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
    const terms = termsReader.read(site, injector.name, contract)?.([]);
    if (contract.validate && scope === "singleton") {
      const mistake = `${injector.name} is built once, but its option "validate" needs a request.`;
      report.problem("SINGLETON_NEEDS_REQUEST", site, mistake, 'Remove scope: "singleton", or that option.');
    }
    add({ name, scope, callable, value: EMPTY, hooks, terms });
  }
}

/** What the option `provide` of one run adds to the names that it sees. It replaces only request injectors. */
export function providersOfRun(
  { report, namespaces }: Names,
  { label, site }: Asks,
  namespace: Namespace,
  provided: readonly string[],
  params: ReadonlySet<string> | undefined,
): Provider[] {
  return provided.map((name, index) => {
    const known = namespace.providers.get(name);
    const taken = known
      ? known.scope !== "request" && `a ${known.scope === "singleton" ? "singleton" : "provided value"} of the server`
      : params?.has(name)
        ? "a path parameter"
        : (isBuiltIn(name) || isYieldingBuiltIn(name)) && "a built-in name";
    if (taken) {
      const mistake = `The option "provide" of ${label} has "${name}", which is ${taken}.`;
      report.problem("RESERVED_NAME", site, mistake, "It can replace only request injectors. Choose another name.");
    }
    return known ?? { name, slot: namespaces.slots.length + index, scope: "provided", value: undefined, namespace };
  });
}

/** A fake under a misspelt name, or under a plugin's private one, leaves the real injector to run. */
export function warnOfUnusedValues({ report, namespaces, asked }: Names, serverSite: Site): void {
  const all = [...namespaces.host.providers.values()];
  const injected = all.filter(({ scope }) => scope !== "provided").map(({ name }) => name);
  for (const provider of all) {
    const { name, scope, namespace } = provider;
    if (scope !== "provided" || namespace.plugin || asked.has(provider)) continue;
    const [meant, owner] = [probablyMeant(name, injected), privateOwnerOf(namespaces, name)];
    const doubt = `Nothing asks for "${name}" of the option "provide"`;
    if (owner) {
      report.warn(
        serverSite,
        `${doubt}, and the plugin "${owner.name}" keeps its own. Only an exported name can be replaced.`,
      );
    } else if (meant) {
      report.warn(serverSite, `${doubt}, and the injector "${meant}" still runs. Did you mean "${meant}"?`);
    }
  }
}

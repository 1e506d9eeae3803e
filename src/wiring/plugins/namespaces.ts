// The names that each part of a server sees. The host and every plugin have their own, joined by `needs` and `exports`.
import type { Definition } from "../../decorators/metadata";
import { listersOf } from "../../decorators/plugin";
import { locate, type Site } from "../../decorators/site";
import type { Provider } from "../names/injectors";
import { isBuiltIn, isYieldingBuiltIn } from "../names/lookup";
import { probablyMeant } from "../options";
import type { Report } from "../report";
import type { ListedPlugin } from "./read";

export interface Namespace {
  /** Absent for the host. */
  readonly plugin: ListedPlugin | undefined;
  readonly providers: Map<string, Provider>;
}

export class Namespaces {
  readonly host: Namespace = { plugin: undefined, providers: new Map() };
  readonly ofPlugins: readonly Namespace[];
  /** Every injector and provided value, by its slot. */
  readonly slots: Provider[] = [];

  constructor(
    private readonly report: Report,
    plugins: readonly ListedPlugin[],
  ) {
    this.ofPlugins = plugins.map((plugin) => ({ plugin, providers: new Map() }));
  }

  /** The providers that a name leads to. One that the host's `provide` has replaced never runs. */
  get providers(): Provider[] {
    return this.slots.filter((provider) => provider.namespace.providers.get(provider.name) === provider);
  }

  /** Whose names a class, a guard or an interceptor uses. Nothing if its plugin is not listed. */
  of(member: Function | Definition, name: string, site: Site): Namespace | undefined {
    const listers = listersOf(member);
    const [first, second] = this.ofPlugins.filter(({ plugin }) => listers.includes(plugin!.record));
    if (second) {
      const mistake = `The plugins "${first.plugin!.name}" and "${second.plugin!.name}" both list ${name}.`;
      const fix = "Take it out of one. If it is an injector, let one export its name and the other need it.";
      this.report.problem("LISTED_TWICE", second.plugin!.record.site, mistake, fix);
    }
    if (first || listers.length === 0) return first ?? this.host;
    const { definition, site: defined } = listers[0];
    const mistake = `${name} belongs to the plugin "${definition?.name}" (${locate(defined)}), which the server does not list.`;
    this.report.problem("PLUGIN_NOT_LISTED", site, mistake, 'Add the plugin to the option "plugins".');
    return undefined;
  }

  /** Call this once each has its own names. */
  connect(): void {
    const exporters = new Map<string, Namespace>();
    for (const namespace of this.ofPlugins) {
      for (const name of new Set(namespace.plugin!.exports)) this.#export(namespace, name, exporters);
    }
    for (const namespace of this.ofPlugins) for (const name of namespace.plugin!.needs) this.#need(namespace, name);
  }

  /** Why a name that exists elsewhere is unknown in `namespace`, and the fix. */
  explain(
    name: string,
    { plugin }: Namespace,
  ): [code: "PRIVATE_NAME" | "UNDECLARED_NEED", which: string, fix: string] | undefined {
    if (plugin && this.host.providers.has(name)) {
      return [
        "UNDECLARED_NEED",
        `is the host's, and not in the needs of the plugin "${plugin.name}"`,
        `Add "${name}" to its needs.`,
      ];
    }
    const owner = this.privateOwnerOf(name);
    if (!owner) return undefined;
    const fix = plugin
      ? `Add "${name}" to the exports of "${owner.name}", and to the needs of "${plugin.name}".`
      : `Add "${name}" to its exports. Or, if the class that asks is part of that plugin, list it there.`;
    return ["PRIVATE_NAME", `is private to the plugin "${owner.name}"`, fix];
  }

  privateOwnerOf(name: string): ListedPlugin | undefined {
    return this.ofPlugins.find((namespace) => isPrivate(name, namespace))?.plugin;
  }

  #export(namespace: Namespace, name: string, exporters: Map<string, Namespace>): void {
    const { providers, plugin } = namespace as Namespace & { plugin: ListedPlugin };
    const [own, hosts] = [providers.get(name), this.host.providers.get(name)];
    if (!own) {
      const meant = probablyMeant(name, [...providers.keys()]);
      const fix = meant ? `Did you mean "${meant}"?` : "List its injector, or provide it in setup.";
      return this.report.problem(
        "INVALID_OPTION",
        plugin.record.site,
        `The plugin "${plugin.name}" exports "${name}", but has no such name.`,
        fix,
      );
    }
    const rival = exporters.get(name)?.plugin;
    exporters.set(name, namespace);
    if (rival || (hosts && hosts.scope !== "provided")) {
      const other = rival
        ? `so does the plugin "${rival.name}"`
        : `the host has an injector of that name (${locate(hosts!.callable?.asks.site ?? {})})`;
      const fix = 'Rename one, or take it out of the exports. To replace it, use the option "provide".';
      this.report.problem(
        "EXPORT_CLASH",
        plugin.site,
        `The plugin "${plugin.name}" exports "${name}", and ${other}.`,
        fix,
      );
    } else if (hosts) {
      providers.set(name, hosts);
    } else {
      this.host.providers.set(name, own);
    }
  }

  #need(namespace: Namespace, name: string): void {
    const { providers, plugin } = namespace as Namespace & { plugin: ListedPlugin };
    const given = this.host.providers.get(name);
    const needs = `The plugin "${plugin.name}" needs "${name}"`;
    if (providers.get(name)?.namespace === namespace) {
      const fix = "Rename its own, or take the name out of its needs.";
      this.report.problem("INVALID_OPTION", plugin.record.site, `${needs}, but has that name itself.`, fix);
    } else if (given) {
      providers.set(name, given);
    } else if (!isBuiltIn(name) && !isYieldingBuiltIn(name)) {
      const owner = this.privateOwnerOf(name);
      const meant = probablyMeant(name, [...this.host.providers.keys()]);
      const fix = owner
        ? `The plugin "${owner.name}" has it, but does not export it.`
        : `Add an injector, a provided value or a plugin that exports it.${meant ? ` The host has "${meant}".` : ""}`;
      this.report.problem("UNMET_NEED", plugin.site, `${needs}, which nothing provides.`, fix);
      // So that asking for it is not a second mistake.
      providers.set(name, { name, slot: -1, scope: "provided", value: undefined, namespace: this.host });
    }
  }
}

export function isPrivate(name: string, namespace: Namespace): boolean {
  const { plugin, providers } = namespace;
  return plugin !== undefined && providers.get(name)?.namespace === namespace && !plugin.exports.includes(name);
}

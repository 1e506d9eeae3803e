// The names that each part of a server sees. The host and every plugin have their own, joined by `needs` and `exports`.
import type { Definition } from "../../decorators/metadata";
import { listersOf } from "../../decorators/plugin";
import { locate, type Site } from "../../decorators/site";
import { nameOfDefinition } from "../classes/lineage";
import type { Provider } from "../names/injectors";
import type { Offer } from "../names/lookup";
import type { Report } from "../report";
import { connect } from "./boundaries";
import type { ListedPlugin } from "./read";

export interface Namespace {
  /** Absent for the host. */
  readonly plugin: ListedPlugin | undefined;
  readonly providers: Map<string, Provider>;
}

const PARAM_HINT = "If the path parameter is meant, take it out of the needs: it can be asked for as it is.";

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
    // Two plugins may not share a decorator, even while no route has it.
    for (const definition of plugins.flatMap(({ decorators }) => decorators))
      this.of(definition, nameOfDefinition(definition), definition.site);
  }

  /** The providers that a name leads to. One that the host's `provide` has replaced never runs. */
  get providers(): Provider[] {
    return this.slots.filter((provider) => provider.namespace.providers.get(provider.name) === provider);
  }

  /** Whose names a class, a guard or an interceptor uses. Nothing if its plugin is not listed. */
  of(member: Function | Definition, name: string, site: Site): Namespace | undefined {
    const listers = listersOf(member);
    const [first, second] = this.listing(member);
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

  /** The server's plugins that list a class, a guard or an interceptor. */
  listing(member: object): Namespace[] {
    return this.ofPlugins.filter(({ plugin }) => listersOf(member).includes(plugin!.record));
  }

  /** Call this once each has its own names. */
  connect(params: Offer["params"]): void {
    connect<Provider, Namespace>(this, {
      refuse: ({ code, part: { plugin }, name, mistake, fix }) => {
        const site = code === "INVALID_OPTION" ? plugin!.record.site : plugin!.site;
        const hint = code === "UNMET_NEED" && params.has(name) ? ` ${PARAM_HINT}` : "";
        this.report.problem(code, site, mistake, fix + hint);
      },
      locate: ({ callable }) => locate(callable?.asks.site ?? {}),
      standIn: (name) => ({ name, slot: -1, scope: "provided", value: undefined, namespace: this.host }),
    });
  }
}

// Finds each server that the program makes, and what it is made of.
import type * as TS from "typescript";
import type { Fault } from "../../../wiring/plugins/boundaries";
import { UNKNOWN } from "../source/constants";
import { marksIn, unknownMark, type Mark } from "../source/decorators";
import { casesOf, propertyIn, textIn, type Cases, type Frame } from "../source/evaluate";
import { itemsIn, type Item } from "../source/lists";
import { isTest, loadedBy, mayBeFake } from "../source/imports";
import type { Project } from "../source/project";
import { declaredIn, listedIn, ROLES, type Declaration, type Listing, type Role } from "./declarations";
import { addProviders, connectNamespaces, type Namespace, type Namespaces, type Provider } from "./namespaces";
import { definedPlugins, listedPlugins, unlistedPlugin, type ListedPlugin, type PluginDefinition } from "./plugins";
import { providedBy } from "./provided";
import { contextsOf, entriesOf, makerOf } from "./server-sites";
import { addUnseenInjectors } from "./unseen-injectors";

export { declaredIn, ROLES, type Declaration, type Provider };

export interface Application extends Namespaces {
  /** Where the server is made. Absent for the stand-in that judges the classes that no server has. */
  readonly site?: TS.Node;
  /** The call that has given the options to the function that makes it, if there is one. Otherwise the same. */
  readonly entry?: TS.Node;
  readonly options: Cases;
  readonly loaded: ReadonlySet<TS.SourceFile>;
  /** The host's, and then each plugin's. */
  readonly routes: readonly Declaration[];
  readonly errorHandlers: readonly Declaration[];
  /** The host's names, with those that plugins export. */
  readonly providers: ReadonlyMap<string, Provider>;
  /** Code that cannot be read in full, so that a name which seems unknown may be provided, or never asked for. */
  readonly openedBy: TS.Node | undefined;
  /** `undefined` if it is computed. */
  readonly prefix: string | undefined;
  /** Whether it has no parameter, whichever way the conditions go. */
  readonly hasPlainPrefix: boolean;
  /** The options `guards` and `interceptors`, and then those of each plugin. */
  readonly links: readonly Mark[];
  /** That of each plugin, and then the server's own. */
  readonly middleware: readonly (Item & { readonly namespace: Namespace })[];
  /** The classes that the server's own options name. */
  readonly listed: readonly Declaration[];
  /** The needs and exports that do not meet. */
  readonly faults: readonly Fault<Namespace>[];
}

export function findServers(project: Project): Application[] {
  return project.calls.flatMap((site) => {
    const maker = project.installed.has(site.getSourceFile()) ? undefined : makerOf(project, site);
    if (!maker) return [];
    const loaded = loadedBy(project, entriesOf(project, site.getSourceFile()));
    const read = (entry: TS.Node, frame?: Frame): Application => {
      // A subclass may pass on any options.
      const options: Cases = maker === "subclass" ? [UNKNOWN] : casesOf(project, site.arguments?.[0], frame);
      return readApplication(project, { site, entry, options, loaded });
    };
    const alone = read(site);
    const isWhole = alone.openedBy !== site && alone.prefix !== undefined && alone.ofPlugins.every(isRead);
    const contexts = isWhole || maker === "subclass" ? [] : contextsOf(project, site, 0);
    return contexts.some(({ frame }) => frame) ? contexts.map(({ entry, frame }) => read(entry, frame)) : alone;
  });
}

/** Stands in for a server that the program does not show, with all of its classes but those of its tests. */
export function standIn(project: Project): Application {
  const loaded = new Set(project.sources.filter((file) => !isTest(project, file)));
  return readApplication(project, { options: [undefined], loaded });
}

/** Whose names a guard or an interceptor uses. Nothing if the plugin that lists it is not among the server's. */
export function namespaceOfLink(
  project: Project,
  application: Application,
  identity: TS.Node | undefined,
): Namespace | undefined {
  const listed = application.ofPlugins.find(({ plugin }) => plugin!.decorators.includes(identity!));
  return listed ?? (pluginListing(project, application, identity) ? undefined : application.host);
}

/** The first plugin among those that a server imports to list a guard or an interceptor. */
export function pluginListing(
  project: Project,
  { loaded }: Application,
  identity: TS.Node | undefined,
): PluginDefinition | undefined {
  return definedPlugins(project).find(
    ({ decorators, definition }) => decorators.includes(identity!) && loaded.has(definition!.getSourceFile()),
  );
}

function isRead({ plugin }: Namespace): boolean {
  return plugin!.definition !== undefined && plugin!.mounts.every(({ prefix }) => prefix !== undefined);
}

function readApplication(
  project: Project,
  given: Pick<Application, "site" | "entry" | "options" | "loaded">,
): Application {
  const { site, entry, options, loaded } = given;
  const option = (name: string): Cases => propertyIn(project, options, name);
  const listOf = (name: string): Item[] => itemsIn(project, option(name));
  const imported = definedPlugins(project).filter(({ definition }) => loaded.has(definition!.getSourceFile()));
  const plugins = site
    ? listedPlugins(project, option("plugins"), site)
    : imported.map((one) => unlistedPlugin(project, one));

  const claimed = new Set(
    [...imported, ...plugins]
      .flatMap((one) => [...one.routes, ...one.injectors, ...one.errorHandlers])
      .map(({ owner }) => owner),
  );
  const [routes, injectors, errorHandlers] = ROLES.map((role) =>
    classesOf(project, option(OPTIONS[role]), role, { loaded, claimed }),
  );
  const provided = providedBy(project, option("provide"));
  const hasFakes = entry !== undefined && mayBeFake(project, entry);

  const isPartial = injectors.isPartial || routes.isPartial || provided.isPartial;
  const host: Namespace = { plugin: undefined, providers: new Map(), openedBy: isPartial ? site : undefined };
  // A class that a plugin may list would be taken for the host's, and its names looked up there.
  host.openedBy ??= imported.find(({ partial }) => [...partial].some((list) => list !== "needs"))?.definition;
  addProviders(project, host, { injectors: injectors.declarations, provided, hasFakes });
  if (option("injectors").includes(undefined)) addUnseenInjectors(project, host, loaded);

  const ofPlugins = plugins.map((plugin) => namespaceOf(project, plugin));
  const parts = [...ofPlugins, host];
  const faults = connectNamespaces({ host, ofPlugins });
  const within = (list: "routes" | "errorHandlers", own: Listing): Declaration[] =>
    [host, ...ofPlugins].flatMap((namespace) =>
      (namespace.plugin?.[list] ?? own.declarations).map((declaration) => ({ ...declaration, namespace })),
    );
  // A server that cannot be seen may have any interceptor.
  const links = site
    ? marksIn(project, [...listOf("guards"), ...listOf("interceptors")], site)
    : [unknownMark(project.sources[0])];
  return {
    ...given,
    host,
    ofPlugins,
    routes: within("routes", routes),
    errorHandlers: within("errorHandlers", errorHandlers),
    providers: host.providers,
    openedBy: host.openedBy,
    prefix: textIn(project, option("prefix"), ""),
    hasPlainPrefix: option("prefix").every((one) => /^[^:*]*$/.test(textIn(project, [one], "") ?? ":")),
    links: [
      ...links,
      ...plugins.flatMap(({ links, isSure }) =>
        isSure ? links : links.map((link) => ({ ...link, isConditional: true })),
      ),
    ],
    middleware: parts.flatMap((namespace) =>
      (namespace.plugin?.middleware ?? listOf("middleware")).map(({ value, isSure }) => ({
        value,
        isSure: isSure && (namespace.plugin?.isSure ?? true),
        namespace,
      })),
    ),
    listed: [routes, injectors, errorHandlers].flatMap(({ listed }) => listed),
    faults,
  };
}

const OPTIONS = { Route: "routes", Injector: "injectors", ErrorHandler: "errorHandlers" };

function namespaceOf(project: Project, plugin: ListedPlugin): Namespace {
  const { injectors, provide, partial, definition, site } = plugin;
  const isPartial = provide.isPartial || partial.has("injectors") || partial.has("needs");
  const namespace = { plugin, providers: new Map(), openedBy: isPartial ? (definition ?? site) : undefined };
  addProviders(project, namespace, { injectors, provided: provide, hasFakes: mayBeFake(project, site) });
  return namespace;
}

/** The host's classes: those that an option lists, or else all that have been imported and that no plugin has claimed. */
function classesOf(
  project: Project,
  list: Cases,
  role: Role,
  { loaded, claimed }: { loaded: ReadonlySet<TS.SourceFile>; claimed: ReadonlySet<Declaration["owner"]> },
): Listing & { listed: readonly Declaration[] } {
  const { declarations: listed, isPartial } = listedIn(project, list, role);
  const marks = new Set(listed.map(({ mark }) => mark));
  const imported = isPartial || list.includes(undefined) ? declaredIn(project, loaded, role) : [];
  const all = [...listed, ...imported.filter(({ mark }) => !marks.has(mark))];
  return { declarations: all.filter(({ owner }) => !claimed.has(owner)), isPartial, listed };
}

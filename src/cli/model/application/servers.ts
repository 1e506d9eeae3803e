// Finds each server that the program makes, and what it is made of.
import type * as TS from "typescript";
import type { Fault } from "../../../wiring/plugins/boundaries";
import { callersOf, functionAround, type Invocation } from "../source/callers";
import { classBehind } from "../source/classes";
import { apiNameOf, textOf, UNKNOWN } from "../source/constants";
import { calleeOf, marksIn, unknownMark, type Mark } from "../source/decorators";
import {
  argumentsOf,
  casesOf,
  itemsIn,
  propertyIn,
  textIn,
  type Cases,
  type Frame,
  type Item,
} from "../source/evaluate";
import { importsOf, isTest, loadedBy, mayBeFake } from "../source/imports";
import type { Project } from "../source/project";
import { allDeclared, declaredIn, listedIn, ROLES, type Declaration, type Listing, type Role } from "./declarations";
import {
  addProviders,
  connectNamespaces,
  unknownProvider,
  type Namespace,
  type Namespaces,
  type Provider,
} from "./namespaces";
import { definedPlugins, listedPlugins, unlistedPlugin, type ListedPlugin, type PluginDefinition } from "./plugins";
import { providedBy } from "./provided";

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
  /** The options `guards` and `interceptors`, and then those of each plugin. */
  readonly links: readonly Mark[];
  /** That of each plugin, and then the server's own. */
  readonly middleware: readonly (Item & { readonly namespace: Namespace })[];
  /** The classes that the server's own options name. */
  readonly listed: readonly Declaration[];
  /** The needs and exports that do not meet. */
  readonly faults: readonly Fault<Namespace>[];
}

/** How many functions deep a server's options are traced to their callers. */
const MAX_CALLERS = 3;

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

/** Nothing if the call makes no server. */
function makerOf(project: Project, call: Invocation): "Server" | "subclass" | undefined {
  const { ts } = project;
  const { expression } = call;
  const isStart = ts.isPropertyAccessExpression(expression) && expression.name.text === "start";
  const cls = ts.isNewExpression(call) ? expression : isStart ? expression.expression : undefined;
  if (!cls) return undefined;
  if (apiNameOf(project, cls) === "Server") return "Server";
  const bases = classBehind(project, cls)?.lineage.flatMap((level) => [...(level.heritageClauses ?? [])]) ?? [];
  const isSubclass = bases.some(
    ({ token, types }) =>
      token === ts.SyntaxKind.ExtendsKeyword && apiNameOf(project, types[0].expression) === "Server",
  );
  return isSubclass ? "subclass" : undefined;
}

/** Each way in which the program calls the function around a node. A test's calls count only within that test. */
function contextsOf(project: Project, node: TS.Node, depth: number): { entry: TS.Node; frame?: Frame }[] {
  const fn = functionAround(project, node);
  const callers = (fn?.parameters.length && depth < MAX_CALLERS ? callersOf(project, fn) : []).filter(
    (call) => !mayBeFake(project, call) || call.getSourceFile() === node.getSourceFile(),
  );
  if (callers.length === 0) return [{ entry: node }];
  return callers.flatMap((call) =>
    contextsOf(project, call, depth + 1).map(({ entry, frame }) => ({
      entry,
      frame: { fn: fn!, call, args: argumentsOf(project, call, frame), closure: undefined, depth: 1 },
    })),
  );
}

/** The server's file and the programs that import it, as `main.ts` may import routes and then a server factory. */
function entriesOf(project: Project, home: TS.SourceFile): TS.SourceFile[] {
  const { ts } = project;
  const importers = new Set([home]);
  const others = project.sources.filter((file) => isTest(project, home) || !isTest(project, file));
  for (const file of importers) {
    for (const other of others) if (importsOf(project, other).files.includes(file)) importers.add(other);
  }
  // A module of routes that takes a logger from the server's file is no program.
  const declaring = new Set(
    ROLES.flatMap((role) => declaredIn(project, importers, role)).map(({ owner }) => owner.node.getSourceFile()),
  );
  const onlyDeclares = (file: TS.SourceFile): boolean =>
    declaring.has(file) && !file.statements.some(ts.isExpressionStatement);
  return [...importers].filter((file) => file === home || !onlyDeclares(file));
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

/** Those that are declared by hand, through a wrapper that cannot be followed, or by code without source. */
function addUnseenInjectors(project: Project, host: Namespace, loaded: ReadonlySet<TS.SourceFile>): void {
  for (const call of unseenInjectorsOf(project)) {
    if (!loaded.has(call.getSourceFile())) continue;
    const [node] = call.arguments!;
    const name = textOf(project, node);
    if (name === undefined) host.openedBy ??= node;
    else if (!host.providers.has(name)) host.providers.set(name, unknownProvider(name, node, host));
  }
  for (const file of loaded) host.openedBy ??= importsOf(project, file).foreign;
}

const unseenInjectors = new WeakMap<Project, Invocation[]>();

function unseenInjectorsOf(project: Project): Invocation[] {
  if (!unseenInjectors.has(project)) {
    const marks = allDeclared(project, "Injector").map(({ mark }) => mark);
    const [seen, uses] = [
      new Set<TS.Node | undefined>(marks.map(({ call }) => call)),
      new Set(marks.map(({ node }) => node)),
    ];
    // A wrapper that has been followed counts only if it is used nowhere else than as a decorator.
    const isSeen = (call: Invocation): boolean => {
      const wrapper = uses.has(call.parent) ? undefined : functionAround(project, call);
      return seen.has(call) && (!wrapper || callersOf(project, wrapper).every(({ parent }) => uses.has(parent)));
    };
    const calls = project.calls.filter((call) => call.arguments?.length && calleeOf(project, call) === "Injector");
    unseenInjectors.set(
      project,
      calls.filter((call) => !isSeen(call)),
    );
  }
  return unseenInjectors.get(project)!;
}

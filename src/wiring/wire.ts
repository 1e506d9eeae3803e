import type { Middleware } from "../decorators/guards";
import type { Class } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import { Links } from "./chain/links";
import type { Layer } from "./chain/order";
import { TermsReader } from "./chain/terms";
import { readCallable, type UserClass } from "./classes/callable";
import { OtherCopies } from "./classes/copies";
import {
  checkHasNoChain,
  checkStrandedGuards,
  findDeclarations,
  importedClasses,
  type Declaration,
} from "./classes/declarations";
import { collectProviders, warnOfUnusedValues } from "./names/injectors";
import { isYieldingBuiltIn } from "./names/lookup";
import { planMiddleware } from "./names/middleware";
import { Resolver, source, type Names } from "./names/resolver";
import { isClass, show } from "./options";
import { PARTS, YIELDING_BUILT_INS, type ErrorHandlerPlan, type Plan, type RoutingFlags } from "./plan";
import { privateOwnerOf } from "./plugins/boundaries";
import { Namespaces, type Namespace } from "./plugins/namespaces";
import type { ListedPlugin } from "./plugins/read";
import { Report } from "./report";
import { GuardedAreas } from "./routes/outside-group";
import { parseRoute, type Mount, type ParsedRoute } from "./routes/parse";
import { checkDuplicates, planRoute } from "./routes/routes";

/** What a server is made of. Where a list of classes is absent, the imported ones are used. */
export interface Application {
  /** Where the server was made. */
  readonly site: Site;
  readonly routes: readonly Class[] | undefined;
  readonly injectors: readonly Class[] | undefined;
  readonly errorHandlers: readonly Class[] | undefined;
  readonly plugins: readonly ListedPlugin[];
  readonly middleware: readonly (Middleware | string)[];
  readonly mount: Omit<Mount, "namespace">;
  /** The framework's own routes. */
  readonly pages: readonly Class[];
  /** In place of the server's guards, for the pages. */
  readonly pageGuards: Layer | undefined;
  readonly provide: Readonly<Record<string, unknown>>;
  readonly bodyLimit: number;
  readonly flags: RoutingFlags;
}

/** What the host, or one plugin, brings to the server. */
interface Part extends Pick<Application, "provide" | "middleware"> {
  readonly namespace: Namespace;
  /** Where the server or the plugin was made. */
  readonly site: Site;
  readonly routes: readonly Declaration<"Route">[];
  readonly injectors: readonly Declaration<"Injector">[];
  readonly handlers: readonly Declaration<"ErrorHandler">[];
}

/** Turns what the decorators have recorded into a plan. The plan is only sound if `report` is left without problems. */
export function wire(report: Report, application: Application): Plan {
  const { site } = application;
  // Each use of a name that a failed `setup` should have provided would be reported too, and bury the cause.
  if (application.plugins.some(({ isSetUp }) => !isSetUp)) report.throwIfAny();
  const namespaces = new Namespaces(report, application.plugins);
  const partOf = (namespace: Namespace): Part => findPart(report, application, namespaces, namespace);
  const host = partOf(namespaces.host);
  const plugins = namespaces.ofPlugins.map(partOf);
  const parts = [host, ...plugins];
  const { routes, allParams } = findRoutes(report, application, parts);
  const copies = new OtherCopies(report);
  for (const userClass of [...routes, ...parts.flatMap(({ injectors, handlers }) => [...injectors, ...handlers])])
    copies.check(userClass);
  if (!application.routes) copies.warnOfUnseen("Route");
  if (!application.injectors) copies.warnOfUnseen("Injector");
  if (!application.errorHandlers) copies.warnOfUnseen("ErrorHandler");

  const names: Names = { report, namespaces, terms: new TermsReader(report), allParams, asked: new Set() };
  for (const part of parts) collectProviders(names, part.namespace, part.site, part.injectors, part.provide);
  namespaces.connect(allParams);
  const links = new Links(names, copies);
  const endpoints = routes.flatMap((route) => planRoute(names, links, route, application.bodyLimit));
  checkDuplicates(report, endpoints);
  const errorHandlers = parts.flatMap(({ namespace, handlers }) =>
    handlers.flatMap((one) => planErrorHandler(names, namespace, one) ?? []),
  );
  const middleware = [...plugins, host].flatMap((part) => planServerMiddleware(names, part));

  // Request injectors are resolved here only to be checked, in case nothing asks for them yet.
  const startUp = new Resolver(names, { outside: "start-up", fallible: [] });
  const anyRequest = new Resolver(names, { fallible: [] });
  for (const provider of namespaces.providers) (provider.scope === "singleton" ? startUp : anyRequest).inject(provider);
  warnOfUnusedValues(names, site);

  return {
    endpoints,
    // The earlier of two equals is tried first: the host's if they name one class, and a plugin's if they name none.
    errorHandlers: [...errorHandlers.filter(({ plugin }) => plugin), ...errorHandlers.filter(({ plugin }) => !plugin)],
    middleware,
    hasQueryContracts: names.terms.hasQuerySchema,
    singletons: startUp.takeSteps().filter((step) => step.kind === "inject"),
    slots: namespaces.slots.map(({ value }) => value),
    resolvable: listResolvable(namespaces.host, startUp),
    privateOwnerOf: (name) =>
      namespaces.host.providers.has(name) ? undefined : privateOwnerOf(namespaces, name)?.name,
  };
}

function findPart(report: Report, application: Application, namespaces: Namespaces, namespace: Namespace): Part {
  const { plugin } = namespace;
  const { routes, injectors, errorHandlers, provide, middleware } = plugin ?? application;
  const [site, lister] = plugin ? [plugin.record.site, `the plugin "${plugin.name}"`] : [application.site];
  const isOwn = ({ cls, name }: UserClass): boolean => {
    const owner = namespaces.of(cls, name, site);
    if (owner?.plugin && !plugin) {
      const mistake = `${name} is listed both in the server's options and in the plugin "${owner.plugin.name}".`;
      report.problem("LISTED_TWICE", site, mistake, "Take it out of the server's options. The plugin brings it along.");
    } else if (plugin && owner && !owner.plugin) {
      const mistake = `${name} was not yet among the classes of the plugin "${plugin.name}" when that was made.`;
      report.problem("INVALID_OPTION", site, mistake, "Decorate and list each class before calling Plugin().");
    }
    return owner === namespace;
  };
  return {
    namespace,
    site,
    provide,
    middleware,
    routes: findDeclarations(report, site, "Route", routes, lister).filter(isOwn),
    injectors: findDeclarations(report, site, "Injector", injectors, lister).filter(isOwn),
    handlers: findDeclarations(report, site, "ErrorHandler", errorHandlers, lister).filter(isOwn),
  };
}

function planServerMiddleware(names: Names, { namespace, site, middleware }: Part): Plan["middleware"] {
  const { plugin } = namespace;
  const owner = plugin ? `The middleware of the plugin "${plugin.name}"` : 'The option "middleware"';
  return middleware.flatMap((one) => planMiddleware(names, namespace, site, owner, one));
}

/** The names that `server.resolve` gives. */
function listResolvable(host: Namespace, startUp: Resolver): Plan["resolvable"] {
  const builtIns = YIELDING_BUILT_INS.filter((name) => !host.providers.has(name));
  const lasting = [...host.providers.values()].filter(({ scope }) => scope !== "request");
  return [
    ...builtIns.map((name) => [name, startUp.builtIn(name, host)] as const),
    ...lasting.map(({ name, slot }) => [name, source("slot", { name, slot })] as const),
  ];
}

/** The routes that are served, and the path parameters that injectors and error handlers may ask for. */
function findRoutes(
  report: Report,
  application: Application,
  parts: readonly Part[],
): { routes: ParsedRoute[]; allParams: Names["allParams"] } {
  const { site, mount, pageGuards, flags } = application;
  const parse = (into: Report, classes: readonly Class[], at: Application["mount"]): ParsedRoute[] =>
    findDeclarations(into, site, "Route", classes).map((route) =>
      parseRoute(into, route, { ...at, namespace: parts[0].namespace }, flags),
    );
  const own = parts.flatMap(({ namespace, routes }) =>
    routes.map((route) => parseRoute(report, route, { ...mount, namespace }, flags)),
  );
  if (!application.routes && own.length === 0) {
    report.warn(site, 'There is no @Route class. Import the modules that have them, as in import "./routes".');
  }
  // The pages take no interceptors: one that wraps every result would make the document unreadable to tools.
  const links = pageGuards ?? mount.links.filter(({ kind }) => kind === "Guard");
  const pages = parse(report, application.pages, { prefix: "", links });
  const routes = [...own, ...pages];
  checkStrandedGuards(report, routes);

  const areas = new GuardedAreas(report, own, mount.prefix, flags);
  for (const route of own) areas.checkRoute(route);
  for (const page of pageGuards ? [] : pages) areas.checkPage(page);

  // A test may list a few routes and keep every imported injector, some of which need the other routes' parameters.
  // Those are read only on demand, or each small server of a test suite would cost as much as the whole application.
  const served = paramsOf(routes);
  let all: Set<string> | undefined = application.routes ? undefined : served;
  const params = (): Set<string> =>
    (all ??= paramsOf([...routes, ...parse(new Report(), importedClasses("Route"), mount)]));
  const has = (name: string): boolean => served.has(name) || (!isYieldingBuiltIn(name) && params().has(name));
  return { routes, allParams: { has, keys: () => params().keys() } };
}

function paramsOf(routes: readonly ParsedRoute[]): Set<string> {
  return new Set(routes.flatMap(({ patterns }) => patterns.flatMap(({ names }) => names)));
}

function planErrorHandler(
  names: Names,
  namespace: Namespace,
  handler: Declaration<"ErrorHandler">,
): ErrorHandlerPlan | undefined {
  const { only, site } = handler.annotation;
  if (only !== undefined && !isClass(only)) {
    const mistake = `@ErrorHandler on ${handler.name} is given ${show(only)}.`;
    names.report.problem("INVALID_DECORATOR", site, mistake, "Pass an error class, or nothing to see every error.");
    return undefined;
  }
  checkHasNoChain(names.report, handler);
  const callable = readCallable(names.report, handler, "test", 1);
  if (!callable) return undefined;
  const resolver = new Resolver(names, { fallible: PARTS });
  const call = resolver.call(callable, { kind: "recover", name: callable.asks.label, namespace });
  const plugin = only ? undefined : namespace.plugin?.name;
  return { only, plugin, call, steps: resolver.takeSteps(), params: [...resolver.params] };
}

import type { Class } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import { Links } from "./chain/links";
import type { Layer } from "./chain/order";
import { readCallable } from "./classes/callable";
import { OtherCopies } from "./classes/copies";
import { checkHasNoChain, checkStrandedGuards, findDeclarations, type Declaration } from "./classes/declarations";
import { collectProviders, warnOfMisspeltValues } from "./names/injectors";
import { Resolver, source, type Names } from "./names/resolver";
import { isClass, show } from "./options";
import { PARTS, YIELDING_BUILT_INS, type ErrorHandlerPlan, type Plan, type RoutingFlags } from "./plan";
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
  readonly mount: Mount;
  /** The framework's own routes. */
  readonly pages: readonly Class[];
  /** In place of the server's guards, for the pages. */
  readonly pageGuards: Layer | undefined;
  readonly provide: Readonly<Record<string, unknown>>;
  readonly bodyLimit: number;
  readonly flags: RoutingFlags;
}

/** Turns what the decorators have recorded into a plan. The plan is only sound if `report` is left without problems. */
export function wire(report: Report, application: Application): Plan {
  const { site } = application;
  const { routes, allParams } = findRoutes(report, application);
  const injectors = findDeclarations(report, site, "Injector", application.injectors);
  const handlers = findDeclarations(report, site, "ErrorHandler", application.errorHandlers);
  const copies = new OtherCopies(report);
  for (const userClass of [...routes, ...injectors, ...handlers]) copies.check(userClass);
  if (!application.routes) copies.warnOfUnseen("Route");
  if (!application.injectors) copies.warnOfUnseen("Injector");
  if (!application.errorHandlers) copies.warnOfUnseen("ErrorHandler");

  const providers = collectProviders(report, site, injectors, application.provide);
  const names: Names = { report, providers, allParams, asked: new Set() };
  const links = new Links(report, copies, providers);
  const endpoints = routes.flatMap((route) => planRoute(names, links, route, application.bodyLimit));
  checkDuplicates(report, endpoints);
  const errorHandlers = handlers.flatMap((handler) => planErrorHandler(names, handler) ?? []);

  // Request injectors are resolved here only to be checked, in case nothing asks for them yet.
  const startUp = new Resolver(names, { outside: "start-up", fallible: [] });
  const anyRequest = new Resolver(names, { fallible: [] });
  for (const provider of providers.values()) (provider.scope === "singleton" ? startUp : anyRequest).inject(provider);
  warnOfMisspeltValues(report, site, providers, names.asked);

  return {
    endpoints,
    errorHandlers,
    singletons: startUp.takeSteps().filter((step) => step.kind === "inject"),
    slots: [...providers.values()].map(({ value }) => value),
    resolvable: [
      ...YIELDING_BUILT_INS.filter((name) => !providers.has(name)).map(
        (name) => [name, startUp.builtIn(name)] as const,
      ),
      ...[...providers.values()]
        .filter(({ scope }) => scope !== "request")
        .map(({ name, slot }) => [name, source("slot", name, slot)] as const),
    ],
  };
}

/** The routes that are served, and the path parameters that injectors and error handlers may ask for. */
function findRoutes(
  report: Report,
  application: Application,
): { routes: ParsedRoute[]; allParams: Names["allParams"] } {
  const { site, mount, pageGuards, flags } = application;
  const parse = (into: Report, classes: Application["routes"], at: Mount): ParsedRoute[] =>
    findDeclarations(into, site, "Route", classes).map((route) => parseRoute(into, route, at, flags));
  const own = parse(report, application.routes, mount);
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
  let all: Set<string> | undefined;
  const params = (): Set<string> =>
    (all ??= paramsOf(application.routes ? [...routes, ...parse(new Report(), undefined, mount)] : routes));
  return { routes, allParams: { has: (name) => params().has(name), keys: () => params().keys() } };
}

function paramsOf(routes: readonly ParsedRoute[]): Set<string> {
  return new Set(routes.flatMap(({ patterns }) => patterns.flatMap(({ names }) => names)));
}

function planErrorHandler(names: Names, handler: Declaration<"ErrorHandler">): ErrorHandlerPlan | undefined {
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
  const call = resolver.call(callable, "recover");
  return { only, call, steps: resolver.takeSteps(), params: [...resolver.params] };
}

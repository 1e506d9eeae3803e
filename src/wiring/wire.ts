import type { Class } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import { Links } from "./chain/links";
import { readCallable } from "./classes/callable";
import { checkHasNoChain, checkStrandedGuards, findDeclarations, type Declaration } from "./classes/declarations";
import { collectProviders } from "./names/injectors";
import { isClass, show } from "./options";
import { PARTS, type ErrorHandlerPlan, type Plan, type RoutingFlags } from "./plan";
import { Report } from "./report";
import { Resolver, type Names } from "./names/resolver";
import { checkDuplicates, parseRoute, planRoute, type Mount, type ParsedRoute } from "./routes/routes";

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
  readonly pagesMount: Mount;
  readonly provide: Readonly<Record<string, unknown>>;
  readonly bodyLimit: number;
  readonly flags: RoutingFlags;
}

/** Turns what the decorators have recorded into a plan. The plan is only sound if `report` is left without problems. */
export function wire(report: Report, application: Application): Plan {
  const { site, mount, pagesMount, flags } = application;
  const parseRoutes = (into: Report, classes: Application["routes"], at: Mount): ParsedRoute[] =>
    findDeclarations(into, site, "Route", classes).map((route) => parseRoute(into, route, at, flags));
  const routes = [
    ...parseRoutes(report, application.routes, mount),
    ...parseRoutes(report, application.pages, pagesMount),
  ];
  checkStrandedGuards(report, routes);
  if (!application.routes && routes.length === application.pages.length) {
    report.warn(site, 'There is no @Route class. Import the modules that have them, as in import "./routes".');
  }

  // A test may list a few routes and keep every imported injector, some of which need the other routes' parameters.
  const unlisted = application.routes ? parseRoutes(new Report(), undefined, mount) : [];
  const allParams = new Set([...routes, ...unlisted].flatMap(({ patterns }) => patterns.flatMap(({ names }) => names)));
  const injectors = findDeclarations(report, site, "Injector", application.injectors);
  const providers = collectProviders(report, site, injectors, application.provide);
  const names: Names = { report, providers, allParams };

  const links = new Links(report);
  const endpoints = routes.flatMap((route) => planRoute(names, links, route, application.bodyLimit));
  checkDuplicates(report, endpoints);

  const handlers = findDeclarations(report, site, "ErrorHandler", application.errorHandlers);
  const errorHandlers = handlers.flatMap((handler) => planErrorHandler(names, handler) ?? []);

  // Request injectors are resolved here only to be checked, in case nothing asks for them yet.
  const startUp = new Resolver(names, { startUp: true, fallible: [] });
  const anyRequest = new Resolver(names, { fallible: [] });
  for (const provider of providers.values()) (provider.scope === "singleton" ? startUp : anyRequest).inject(provider);

  return {
    endpoints,
    errorHandlers,
    singletons: startUp.takeSteps().filter((step) => step.kind === "inject"),
    slots: [...providers.values()].map(({ value }) => value),
  };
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
  const call = resolver.call(callable);
  return { only, call, steps: resolver.takeSteps(), params: [...resolver.params] };
}

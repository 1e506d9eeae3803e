import { annotationOf, type Annotation, type ForClassOrMethod } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import type { Endpoint, Plan, RoutingFlags } from "../wiring/plan";
import type { ListedPlugin } from "../wiring/plugins/read";
import type { Report } from "../wiring/report";
import { trimPrefix } from "../wiring/routes/prefixes";
import { wire } from "../wiring/wire";
import type { AddOns } from "./add-ons";
import { DEFAULT_BODY_LIMIT, type ServerConfig } from "./options";

/** Wires the server that `options` describe. `endpoints` are the user's own: the plan's, less the add-ons' pages. */
export function planServer(
  report: Report,
  site: Site,
  options: ServerConfig,
  plugins: readonly ListedPlugin[],
  flags: RoutingFlags,
  addOns: AddOns,
): { plan: Plan; endpoints: Endpoint[] } {
  const {
    routes,
    injectors,
    errorHandlers,
    provide = {},
    guards = [],
    interceptors = [],
    middleware = [],
    prefix = "",
  } = options;
  const { pages, pageGuards } = addOns.pages(report);
  const links = [{ guards, interceptors }, ...plugins].flatMap((part) => [...part.guards, ...part.interceptors]);
  const plan = wire(report, {
    site,
    routes,
    injectors,
    errorHandlers,
    plugins,
    middleware,
    mount: { prefix: trimPrefix(prefix), links: annotationsOf(links) },
    pages,
    pageGuards: pageGuards && annotationsOf(pageGuards),
    provide,
    bodyLimit: options.bodyLimit ?? DEFAULT_BODY_LIMIT,
    flags,
  });
  return { plan, endpoints: plan.endpoints.filter(({ handler }) => !pages.includes(handler.cls)) };
}

function annotationsOf(decorators: readonly ForClassOrMethod[]): Annotation[] {
  return decorators.map((decorator) => annotationOf(decorator)!);
}

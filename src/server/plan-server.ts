import { annotationOf, type Annotation, type ForClassOrMethod } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import type { OpenApiDocument } from "../openapi/document";
import { createPages } from "../openapi/pages";
import type { Endpoint, Plan, RoutingFlags } from "../wiring/plan";
import type { Report } from "../wiring/report";
import { trimPrefix } from "../wiring/routes/prefixes";
import { wire } from "../wiring/wire";
import { DEFAULT_BODY_LIMIT, type ServerOptions } from "./options";

/** Wires the server that `options` describe. `endpoints` are the user's own: the plan's, less the OpenAPI pages. */
export function planServer(
  report: Report,
  site: Site,
  options: ServerOptions,
  flags: RoutingFlags,
  buildDocument: () => OpenApiDocument,
): { plan: Plan; endpoints: Endpoint[] } {
  const {
    routes,
    injectors,
    errorHandlers,
    provide = {},
    guards = [],
    interceptors = [],
    prefix = "",
    openapi,
  } = options;
  const pages = openapi ? createPages(report, site, openapi, buildDocument) : [];
  const plan = wire(report, {
    site,
    routes,
    injectors,
    errorHandlers,
    mount: { prefix: trimPrefix(prefix), links: annotationsOf([...guards, ...interceptors]) },
    pages,
    pageGuards: openapi?.guards && annotationsOf(openapi.guards),
    provide,
    bodyLimit: options.bodyLimit ?? DEFAULT_BODY_LIMIT,
    flags,
  });
  return { plan, endpoints: plan.endpoints.filter(({ handler }) => !pages.includes(handler.cls)) };
}

function annotationsOf(decorators: readonly ForClassOrMethod[]): Annotation[] {
  return decorators.map((decorator) => annotationOf(decorator)!);
}

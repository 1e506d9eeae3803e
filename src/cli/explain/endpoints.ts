// The endpoints of a server, as `server.routes` lists them, and those that a request such as "POST /orders" means.
import { probablyMeant } from "../../wiring/options";
import type { Pattern } from "../../wiring/plan";
import type { Endpoint } from "../model/application/endpoints";
import type { Planner } from "../model/application/steps";
import { placeOf, type Place } from "../model/places";
import type { Project } from "../model/source/project";
import { Refusal } from "../refusal";
import { describeLinks, describeSteps, type StepInfo } from "./steps";

export interface EndpointInfo extends Place {
  readonly method: string;
  readonly path: string;
  readonly websocket?: true;
  readonly handler: string;
  readonly plugin?: string;
  /** With the middleware of `@Use`, in the order that they run. */
  readonly guards: readonly string[];
  readonly interceptors: readonly string[];
}

export interface ExplainedEndpoint extends EndpointInfo {
  readonly steps: readonly StepInfo[];
}

/** One path of an endpoint. It has no pattern if a part of it is computed. */
interface Entry {
  readonly endpoint: Endpoint;
  readonly method: string;
  readonly path: string;
  readonly pattern?: Pattern;
}

export function listEndpoints(project: Project, planner: Planner): EndpointInfo[] {
  return entriesOf(planner).map((entry) => describe(project, planner, entry));
}

/** `request` has a pattern or a real path, and may leave the method out. */
export function explainEndpoint(project: Project, planner: Planner, request: string): ExplainedEndpoint[] {
  const all = entriesOf(planner);
  const [, written, path] = /^(?:([A-Za-z-]+)\s+)?(.*)$/s.exec(request)!;
  const method = written?.toUpperCase();
  const serving = (verb: string | undefined): Entry[] =>
    at(
      all.filter((entry) => !verb || entry.method === verb),
      path,
    );
  const own = serving(method);
  const found = own.length === 0 && method === "HEAD" ? serving("GET") : own;
  if (found.length === 0) throw new Refusal(`There is no endpoint "${request}".`, hintFor(all, method, path));
  return found.map((entry) => ({
    ...describe(project, planner, entry),
    steps: describeSteps(project, planner, entry.endpoint),
  }));
}

function at(entries: readonly Entry[], path: string): Entry[] {
  const exact = entries.filter((entry) => entry.path === path);
  const url = path.split("?")[0];
  const matching = exact.length > 0 ? exact : entries.filter(({ pattern }) => pattern?.match(url));
  return matching.sort((a, b) => (a.pattern?.names.length ?? 0) - (b.pattern?.names.length ?? 0));
}

function hintFor(all: readonly Entry[], method: string | undefined, path: string): string {
  const methods = new Set(at(all, path).map((entry) => entry.method));
  if (methods.size > 0) return `That path has ${[...methods].join(", ")}.`;
  const paths = all.filter((entry) => !method || entry.method === method).map((entry) => entry.path);
  const meant = paths.find((other) => other.endsWith(path)) ?? probablyMeant(path, paths);
  const guess = meant ? `Did you mean "${method ? `${method} ` : ""}${meant}"? ` : "";
  return `${guess}fuse-http explain lists them all.`;
}

function entriesOf({ endpoints }: Planner): Entry[] {
  const entries = endpoints.flatMap((endpoint): Entry[] => {
    const { verb, paths } = endpoint;
    const method = verb.toUpperCase();
    if (paths.isOpen) return [{ endpoint, method, path: "(computed)" }];
    return paths.patterns.map((pattern) => ({ endpoint, method, path: pattern.label, pattern }));
  });
  return entries.sort((a, b) =>
    a.path === b.path ? a.endpoint.handler.node.pos - b.endpoint.handler.node.pos : a.path < b.path ? -1 : 1,
  );
}

function describe(project: Project, planner: Planner, { endpoint, method, path }: Entry): EndpointInfo {
  const { handler, isWebSocket, namespace } = endpoint;
  return {
    method,
    path,
    websocket: isWebSocket || undefined,
    handler: handler.label,
    plugin: namespace.plugin?.name,
    ...describeLinks(project, planner, endpoint),
    ...placeOf(handler.node.name!),
  };
}

// Plans the endpoints of a route.
import { locate } from "../../decorators/site";
import type { Link, Links } from "../chain/links";
import { layersOf } from "../chain/order";
import { readCallable } from "../classes/callable";
import { checkPlacement } from "../classes/declarations";
import { explainReload } from "../classes/reloads";
import { Resolver, type Names } from "../names/resolver";
import { PARTS, VERBS, type Endpoint, type Pattern, type Step } from "../plan";
import type { Report } from "../report";
import { checkAgreement } from "./agreement";
import { checkCommits } from "./commit-checks";
import { checkParamsSchemas, readContract } from "./contract";
import { readDoc } from "./doc";
import { checkMessages, readMessages } from "./message-schemas";
import { checkInheritedGuards } from "./outside-group";
import type { ParsedRoute } from "./parse";
import { collectThrows } from "./throws";
import { checkRareVerbs, findVerbs } from "./verbs";
import { checkWebSocket, givenNames, readWebSocket } from "./websocket-option";

/** Plans each method that the route serves. `bodyLimit` is the server's. */
export function planRoute(names: Names, links: Links, route: ParsedRoute, bodyLimit: number): Endpoint[] {
  const { report } = names;
  const { options } = route;
  const verbs = findVerbs(report, route, options.methods);
  const chains = new Map(
    verbs.map((verb) => [verb, links.of(route, [...route.outer, ...layersOf(route.lineage, verb)])]),
  );
  if (!options.methods) checkRareVerbs(report, route, chains);
  for (const verb of verbs) checkInheritedGuards(report, names.namespaces, route, verb);

  checkPlacement(report, route, ({ kind, member }, inherited) => {
    if (!member) return kind !== "Returns" && kind !== "Messages";
    // A subclass may choose to serve only some of its base's handlers.
    return verbs.includes(member) || (inherited && options.methods !== undefined && VERBS.includes(member));
  });
  const websocket = readWebSocket(report, route, verbs);
  const limit = options.bodyLimit ?? bodyLimit;
  return [...chains].flatMap(
    ([verb, chain]) => planEndpoint(names, route, verb, chain, limit, verb === "get" ? websocket : undefined) ?? [],
  );
}

function planEndpoint(
  names: Names,
  route: ParsedRoute,
  verb: string,
  chain: readonly Link[],
  bodyLimit: number,
  websocket: Endpoint["websocket"],
): Endpoint | undefined {
  const { body: readsBody = true, timeout } = route.options;
  const callable = readCallable(names.report, route, verb);
  const contract = readContract(names.report, route, verb);
  const doc = readDoc(names.report, route, verb);
  const messages = readMessages(names.report, route, verb, websocket !== undefined);
  if (!callable) return undefined;

  const label = route.patterns.map(({ path }) => `"${path}"`).join(" or ") || route.name;
  const params = new Set(route.isBroken ? intendedParams(route) : route.patterns.flatMap((pattern) => pattern.names));
  const fallible = PARTS.filter((part) => contract.validators[part] ?? (part === "body" && readsBody));
  const { namespace, serverPrefix, hostGroups } = route;
  const takesFiles = readsBody && contract.validators.body?.takesFiles === true;
  const given = websocket ? givenNames(messages !== undefined) : [];
  const hostParams = new Set(paramsIn(serverPrefix + (hostGroups.at(-1)?.prefix ?? "")));
  const purpose = { route: { label, params, namespace, hostParams, readsBody, takesFiles, given }, fallible };
  const resolver = new Resolver(names, purpose);
  const steps: Step[] = [];

  for (const link of chain) {
    if (link.kind === "middleware") {
      steps.push(link);
      resolver.forgetBody();
    } else if (link.kind === "guard") {
      const { kind, name, style, args } = link;
      const call = resolver.call(link.callable, link);
      steps.push(...resolver.takeSteps(), { kind, name, style, args, call });
    }
  }
  resolver.afterGuards = true;
  const handler = resolver.call(callable, { kind: "handler", name: callable.asks.label, namespace });
  for (const part of fallible) resolver.check(part);
  const interceptors = chain
    .filter((link) => link.kind === "interceptor")
    .map((link) => ({ name: link.name, call: resolver.call(link.callable, link), args: link.args }));
  steps.push(...resolver.takeSteps());
  const terms = [...resolver.terms];
  checkParamsSchemas(names.report, callable.asks, [{ name: handler.label, ...contract }, ...terms], params);

  const { patterns, site } = route;
  const endpoint: Endpoint = {
    method: verb.toUpperCase(),
    patterns,
    site,
    steps,
    interceptors,
    timeout,
    handler,
    websocket,
    messages,
    readsBody,
    bodyLimit,
    doc,
    terms,
    throws: collectThrows(names.report, route, verb, terms),
    plugin: namespace.plugin?.name,
    ...contract,
  };
  if (websocket) checkWebSocket(names.report, endpoint);
  if (messages) checkMessages(names.report, endpoint, messages);
  checkAgreement(names.report, endpoint);
  checkCommits(names.report, endpoint);
  return endpoint;
}

/** The parameters that an invalid path was meant to have, so that asking for them is not a second mistake. */
function intendedParams({ annotation, serverPrefix, groups }: ParsedRoute): string[] {
  const written = [serverPrefix, ...groups.map(({ definition }) => definition.prefix), annotation.path];
  return paramsIn(written.map(String).join(" "));
}

function paramsIn(pattern: string): string[] {
  return pattern.match(/(?<=[:*])\w+/g) ?? [];
}

export function checkDuplicates(report: Report, endpoints: readonly Endpoint[]): void {
  const seen = new Map<string, { endpoint: Endpoint; pattern: Pattern }>();
  for (const endpoint of endpoints) {
    for (const pattern of endpoint.patterns) {
      const shapes = [...new Set(pattern.variants.map(({ shape }) => shape))].sort();
      // A path may have both a WebSocket and a plain GET.
      const method = endpoint.websocket ? "WebSocket" : endpoint.method;
      const key = `${method} ${shapes.length > 0 ? JSON.stringify(shapes) : pattern.prefix + pattern.path}`;
      const first = seen.get(key);
      if (!first) seen.set(key, { endpoint, pattern });
      if (!first || first.endpoint === endpoint) continue;
      const other = `${first.endpoint.handler.label} ("${first.pattern.path}", ${locate(first.endpoint.site)})`;
      const mistake = `${endpoint.handler.label} ("${pattern.path}") and ${other} serve the same ${endpoint.method} requests.`;
      const [a, b] = [first.endpoint, endpoint].map(({ handler, site }) => ({ cls: handler.cls, site }));
      const plugin = endpoint.plugin === first.endpoint.plugin ? undefined : endpoint.plugin;
      const move = plugin ? ` To move the plugin "${plugin}", give it a prefix with .at("/…").` : "";
      const fix = explainReload(a, b, "routes") ?? `Remove one, or change its path.${move}`;
      report.problem("DUPLICATE_ROUTE", endpoint.site, mistake, fix);
    }
  }
}

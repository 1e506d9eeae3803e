// Reads the `websocket` option of a route, and checks the endpoint that it makes.
import { types } from "node:util";
import { checkOptions, listOf } from "../options";
import { isSuccess, type Endpoint } from "../plan";
import type { Report } from "../report";
import type { ParsedRoute } from "./parse";

const ORIGINS = listOf(
  'origins without a path or a wildcard, such as ["https://app.example"]',
  (origin) => parseOrigin(origin) !== undefined,
);

/** An origin as browsers spell it: in lower case, and without its scheme's default port. Nothing if it is none. */
export function parseOrigin(text: unknown): string | undefined {
  if (typeof text !== "string" || !/^[a-z][a-z\d+.-]*:\/\/[^\s/\\?#@*,]+$/i.test(text) || !URL.canParse(text)) return;
  const { protocol, host } = new URL(text);
  return `${protocol}//${host.toLowerCase()}`;
}

/** The plan for the route's `get`. Its other methods are ordinary handlers. */
export function readWebSocket(report: Report, route: ParsedRoute, verbs: readonly string[]): Endpoint["websocket"] {
  const { name, site, options } = route;
  if (!options.websocket) return undefined;
  if (verbs.length > 0 && !verbs.includes("get")) {
    const mistake = `${name} has the option "websocket", but does not serve get.`;
    report.problem("MISSING_METHOD", site, mistake, "Add get(socket) {…}, which is called for each connection.");
  }
  const given = options.websocket === true ? undefined : options.websocket;
  const owner = `"websocket" on ${name}`;
  const { origins = [] } = checkOptions<{ origins: string[] }>(report, site, owner, given, { origins: ORIGINS });
  return { origins: origins.map((origin) => parseOrigin(origin)!) };
}

export function checkWebSocket(report: Report, endpoint: Endpoint): void {
  const { site, handler, returns, interceptors } = endpoint;
  if (types.isGeneratorFunction(handler.method)) {
    const mistake = `${handler.label} serves a WebSocket, but is a generator, which nothing would read.`;
    report.problem(
      "NEVER_RUNS",
      site,
      mistake,
      "Make it an ordinary method, and call socket.send() in place of yield.",
    );
  }
  // Only an interceptor can answer such a request with a success.
  const success = interceptors.length === 0 ? [...returns.keys()].find(isSuccess) : undefined;
  if (success !== undefined) {
    const doubt = `${handler.label} serves a WebSocket, so the ${success} of its @Returns is documented but never sent.`;
    report.warn(site, `${doubt} It does not check messages either. Remove it.`);
  }
  warnOfCommits(report, endpoint);
}

/** An injector with `onSuccess` is usually a transaction, which frees its connection only in `onClose`. */
function warnOfCommits(report: Report, { site, handler, steps }: Endpoint): void {
  for (const step of steps) {
    if (step.kind !== "inject" || !("onSuccess" in step.call.cls.prototype)) continue;
    const doubt = `${handler.label} serves a WebSocket and needs "${step.name}", whose injector has onSuccess.`;
    const risk = "What it holds, such as a database connection, is not freed until the socket closes.";
    report.warn(site, `${doubt} ${risk} Ask for the pool instead, and use it for each message.`);
  }
}

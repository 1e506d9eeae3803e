// Reads the `websocket` option of a route.
import { checkOptions, listOf } from "../options";
import type { Endpoint, Step } from "../plan";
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

/** An injector with `onSuccess` is usually a transaction, which frees its connection only in `onClose`. */
export function warnOfCommits(report: Report, { name, site }: ParsedRoute, steps: readonly Step[]): void {
  for (const step of steps) {
    if (step.kind !== "inject" || !("onSuccess" in step.call.cls.prototype)) continue;
    const doubt = `${name}.get serves a WebSocket and needs "${step.name}", whose injector has onSuccess.`;
    const risk = "What it holds, such as a database connection, is not freed until the socket closes.";
    report.warn(site, `${doubt} ${risk} Ask for the pool instead, and use it for each message.`);
  }
}

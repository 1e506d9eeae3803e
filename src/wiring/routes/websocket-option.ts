// Reads the `websocket` option of a route, and checks the endpoint that it makes.
import { types } from "node:util";
import { checkOptions, listOf, type Rule } from "../options";
import { isSuccess, type Endpoint } from "../plan";
import type { Report } from "../report";
import type { ParsedRoute } from "./parse";

const [LISTED, isListed] = listOf(
  'origins without a path or a wildcard, such as ["https://app.example"]',
  (origin) => parseOrigin(origin) !== undefined,
);
const ORIGINS: Rule = [
  `${LISTED}, or a function (origin, req)`,
  (origins) => typeof origins === "function" || isListed(origins),
];

/** The names that only a WebSocket's handler can ask for. */
export function givenNames(hasMessages: boolean): string[] {
  return hasMessages ? ["socket", "channel"] : ["socket"];
}

/** Why a name that was meant for the WebSocket is unknown, and the fix. `given` is what the function could ask for. */
export function explainUnknown(name: string, given: readonly string[]): [which: string, fix: string] | undefined {
  if (name === "socket") {
    const fix = "Only the get of a route with { websocket: true } is given a WebSocket.";
    return ["nothing provides here", `${fix} If it is an injector, import its module.`];
  }
  if (name === "channel") {
    const fix = "Only a get that has @Messages, in a route with { websocket: true }, is given a channel.";
    return ["nothing provides here", `${fix} If it is an injector, import its module.`];
  }
  const isMeant = given.length > 0 && /^(ws|websocket|sock|socket\$?\d+)$/i.test(name);
  return isMeant ? ["nothing provides", 'The WebSocket is called "socket".'] : undefined;
}

export function explainClash(name: string, handler: string, path: string): [mistake: string, fix: string] {
  const mistake = `${handler} asks for "${name}", which is both a parameter of ${path} and its WebSocket.`;
  return [mistake, `Rename the path parameter, as in :${name}Id.`];
}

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
  const { origins = [] } = checkOptions<NonNullable<Endpoint["websocket"]>>(report, site, owner, given, {
    origins: ORIGINS,
  });
  return { origins: typeof origins === "function" ? origins : origins.map((origin) => parseOrigin(origin)!) };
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
    report.warn(site, `${doubt} It does not check messages either. Remove it, or use @Messages.`);
  }
  warnOfCommits(report, endpoint);
}

/** An injector with `onSuccess` is usually a transaction, which frees its connection only in `onClose`. */
function warnOfCommits(report: Report, { site, handler, steps }: Endpoint): void {
  for (const step of steps) {
    if (step.kind !== "inject" || !step.commits) continue;
    const doubt = `${handler.label} serves a WebSocket and needs "${step.name}", whose injector has onSuccess.`;
    const risk = "What it holds, such as a database connection, is not freed until the socket closes.";
    report.warn(
      site,
      `${doubt} ${risk} Ask for run and call it for each message. Ask for the pool instead if nothing is written.`,
    );
  }
}

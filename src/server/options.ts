import type { ServerOptions as HttpsOptions } from "node:https";
import { pathToRegexp } from "path-to-regexp";
import type { Middleware } from "../decorators/guards";
import type { Class, ForClassOrMethod } from "../decorators/metadata";
import { recordOf, type PluginInstance } from "../decorators/plugin";
import type { Site } from "../decorators/site";
import type { LogEntry, Logger } from "../log";
import type { OpenApiOptions } from "../openapi/document";
import {
  BOOLEAN,
  BYTES,
  checkOptions,
  CLASSES,
  delay,
  GUARDS,
  INTERCEPTORS,
  listOf,
  MIDDLEWARE_LIST,
  OBJECT,
  STRING,
  type Rule,
} from "../wiring/options";
import type { Report } from "../wiring/report";
import { SCHEMA } from "../wiring/routes/contract";
import { warnOfUnescaped } from "../wiring/routes/path-checks";

/**
 * The options of `new Server()` and `Server.start()`.
 *
 * @example
 * const options: ServerOptions = { port: 8080, prefix: "/api", timeout: 10_000 };
 * Server.start(options);
 */
export interface ServerOptions {
  /** Defaults to the environment's `PORT`, or else 3000. `0` picks a free port. */
  port?: number;
  /** Defaults to all interfaces. */
  host?: string;
  /** Listens on this Unix socket or Windows pipe, in place of a port. So does a `PORT` with a slash or a backslash. */
  socketPath?: string;
  /** Serves these classes instead of every imported `@Route`. */
  routes?: readonly Class[];
  /** Uses these classes instead of every imported `@Injector`. */
  injectors?: readonly Class[];
  /** Uses these classes instead of every imported `@ErrorHandler`. */
  errorHandlers?: readonly Class[];
  /** Parts with names of their own, such as `[Billing({ key }).at("/billing")]`. */
  plugins?: readonly PluginInstance[];
  /** Ready values by name. They win over injectors, which then never run. */
  provide?: Readonly<Record<string, unknown>>;
  /** Express middleware for every request. It runs before anything else. */
  middleware?: readonly Middleware[];
  /** Guards for every route and the OpenAPI pages, such as `[Role("admin")]`. */
  guards?: readonly ForClassOrMethod[];
  /** Interceptors for every route, the outermost first, such as `[Timed()]`. */
  interceptors?: readonly ForClassOrMethod[];
  /** A path in front of every `@Route`, such as `"/api"`, unless the route has `prefix: false`. */
  prefix?: string;
  /** The largest body, in bytes after decompression. Defaults to 1 MiB. */
  bodyLimit?: number;
  /** Milliseconds until a reply must have begun, or the client gets a 503. By default there is no limit. */
  timeout?: number;
  /** Milliseconds for which it serves as usual after `close()`, so that a load balancer can notice. Defaults to 0. */
  shutdownDelay?: number;
  /** Milliseconds that `close()` waits for requests before it cuts them off. Defaults to 10,000. */
  shutdownTimeout?: number;
  /** `false` keeps `Server.start` from closing and exiting on SIGTERM and SIGINT. */
  signals?: boolean;
  /** Defaults to `console`. `false` is silent. */
  logger?: Logger | false;
  /** Takes each entry as an object, for a structured log. It replaces `logger`. */
  log?: (entry: LogEntry) => unknown;
  /** Serves HTTPS, with these options of `node:https`. */
  https?: HttpsOptions;
  /** Serves an OpenAPI 3.1 document at `/openapi.json`. */
  openapi?: OpenApiOptions;
}

/**
 * What `new Server()` and `Server.start()` take: the options, where middleware may also be given by name.
 *
 * @example
 * import helmet from "helmet";
 *
 * const config: ServerConfig = { middleware: [helmet(), "sessions"] };
 */
export interface ServerConfig extends Omit<ServerOptions, "middleware"> {
  /** Express middleware for every request. A string names a singleton or a provided value that is middleware. */
  middleware?: readonly (Middleware | string)[];
}

/** @internal */
export const DEFAULT_BODY_LIMIT = 1024 * 1024;

const PORT: Rule = ["a number from 0 to 65535", (port) => Number.isInteger(port) && port >= 0 && port <= 65535];

const RULES: Record<keyof ServerOptions, Rule> = {
  port: PORT,
  host: STRING,
  socketPath: ["a path", (path) => typeof path === "string" && path !== ""],
  routes: CLASSES,
  injectors: CLASSES,
  errorHandlers: CLASSES,
  provide: OBJECT,
  middleware: MIDDLEWARE_LIST,
  plugins: listOf("plugins that have been called, such as [Billing({ key })]", (plugin) => Boolean(recordOf(plugin))),
  guards: GUARDS,
  interceptors: INTERCEPTORS,
  prefix: ['a pattern that starts with a slash, such as "/api"', isPrefix],
  bodyLimit: BYTES,
  timeout: delay(1),
  shutdownDelay: delay(0),
  shutdownTimeout: delay(0),
  signals: BOOLEAN,
  logger: [
    "false, or an object with the methods warn and error",
    (logger) => logger === false || (typeof logger?.warn === "function" && typeof logger.error === "function"),
  ],
  log: ["a function", (log) => typeof log === "function"],
  https: OBJECT,
  openapi: OBJECT,
};

const OPENAPI_RULES: Record<keyof OpenApiOptions, Rule> = {
  title: STRING,
  version: STRING,
  description: STRING,
  servers: listOf('servers, such as [{ url: "https://api.example" }]', (server) => typeof server?.url === "string"),
  errors: SCHEMA,
  guards: GUARDS,
  docs: ['a plain path, such as "/docs"', (path) => typeof path === "string" && /^\/[\w.~/-]*$/.test(path)],
};

/**
 * The sound options. The others are reported.
 *
 * @internal
 */
export function checkServerOptions(report: Report, site: Site, given: unknown): ServerConfig {
  const written = typeof given === "number" || typeof given === "string" ? { port: given } : given;
  const options = checkOptions<ServerConfig>(report, site, "the server", written, RULES);
  if (options.socketPath && options.port)
    report.warn(site, 'The option "port" has no effect beside "socketPath". Remove one.');
  if (options.log && options.logger !== undefined)
    report.problem("INVALID_OPTION", site, 'The options "log" and "logger" are both given.', 'Remove "logger".');
  if (options.prefix) warnOfUnescaped(report, site, "The server's prefix", [options.prefix]);
  if (!options.openapi) return options;

  for (const name of ["title", "version"] as const) {
    if (options.openapi[name] !== undefined) continue;
    report.problem("INVALID_OPTION", site, `The option "${name}" of openapi is missing.`, "It must be a string.");
  }
  const openapi = checkOptions<OpenApiOptions>(report, site, "openapi", options.openapi, OPENAPI_RULES);
  return { ...options, openapi: { title: "", version: "", ...openapi } };
}

/**
 * A port, or the path of a socket or pipe.
 *
 * @internal
 */
export function addressOf({ socketPath, port }: ServerConfig): number | string {
  const text = process.env.PORT?.trim() || "3000";
  const given = socketPath ?? port ?? (/[/\\]/.test(text) ? text : undefined);
  if (given !== undefined) return given;
  if (/^\d+$/.test(text) && PORT[1](Number(text))) return Number(text);
  throw new Error(`FuseHTTP cannot start: the environment's PORT is "${text}". It must be ${PORT[0]}, or a path.`);
}

function isPrefix(prefix: unknown): boolean {
  try {
    return typeof prefix === "string" && /^(\/|$)/.test(prefix) && Boolean(pathToRegexp(prefix));
  } catch {
    return false;
  }
}

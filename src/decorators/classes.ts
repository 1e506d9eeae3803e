import type { Request } from "express";
import type { Contract } from "./contracts";
import { decorator, requireParentheses, type ForClass, type ForClassOrMethod, type GroupDefinition } from "./metadata";
import { captureSite } from "./site";

/**
 * The options of `@Route`.
 *
 * @example
 * const upload: RouteOptions = { bodyLimit: 20_000_000, timeout: 60_000 };
 */
export interface RouteOptions {
  /** Serves exactly these methods, such as `["get", "purge"]`. By default, each one named after an HTTP method. */
  methods?: readonly string[];
  /** The largest body, in bytes after decompression. Defaults to the server's `bodyLimit`. */
  bodyLimit?: number;
  /** `false` leaves the request stream unread, for the route's own parser. */
  body?: boolean;
  /** `false` serves the route outside the server's `prefix`, as for a health check. A group's prefix still applies. */
  prefix?: boolean;
  /** Milliseconds until a reply must have begun, in place of the server's `timeout`. `0` is no limit. */
  timeout?: number;
  /**
   * Calls `get` for each WebSocket connection, which it asks for as `socket`. It needs the package `ws`.
   * `origins`, such as `["https://app.example"]`, lets the pages of other sites connect.
   */
  websocket?: boolean | { origins?: readonly string[] };
}

/**
 * What `Route` takes: its options, where the `origins` of a WebSocket may also be a function.
 *
 * @example
 * const live: RouteConfig = { websocket: { origins: (origin) => origin.endsWith(".app.example") } };
 */
export interface RouteConfig extends Omit<RouteOptions, "websocket"> {
  /** Only `true` from the function lets the page in. It is asked before any guard, and never about the server's own origin. */
  websocket?:
    boolean | { origins?: readonly string[] | ((origin: string, req: Request) => boolean | PromiseLike<boolean>) };
}

/**
 * What `Route.group` returns. It is used like `Route`.
 *
 * @example
 * const Api: RouteGroup = Route.group("/api");
 * const Account = Api.group("/account", SignedIn());
 */
export interface RouteGroup {
  /** Serves a path under the group's prefix, with the group's decorators. */
  (path: string | RegExp | readonly (string | RegExp)[], options?: RouteConfig): ForClass;
  /** Makes a group inside this one. Its prefix and decorators come after this one's. */
  group(prefix: string, ...decorators: ForClassOrMethod[]): RouteGroup;
}

/**
 * Serves a path through the class's methods that are named after HTTP verbs. Each request gets a new instance.
 * `path` is an Express 5 pattern, a `RegExp`, or a list of them.
 *
 * @example
 * ```ts
 * @Route("/orders/:id")
 * class Order {
 *   get(db: Database, id: string) { return db.findOrder(id); }
 * }
 * ```
 */
export function Route(path: string | RegExp | readonly (string | RegExp)[], options?: RouteConfig): ForClass {
  const site = captureSite(Route);
  requireParentheses(site, [path], () => true);
  return decorator({ kind: "Route", site, path, options });
}

// eslint-disable-next-line @typescript-eslint/no-namespace -- Merges with the function.
export declare namespace Route {
  /**
   * Makes a decorator like `Route`, whose routes share a prefix and any guards, interceptors, `Use`, `Skip`,
   * `Validate`, `Throws` and `Doc`.
   * If the group is guarded, a route under its prefix that is declared outside it stops the server from starting.
   *
   * @example
   * ```ts
   * const Account = Route.group("/account", SignedIn());
   *
   * @Account("/orders/:id")
   * class OwnOrder { delete(db: Database, id: string) { return db.removeOrder(id); } }
   * ```
   */
  function group(prefix: string, ...decorators: ForClassOrMethod[]): RouteGroup;
}
Route.group = groupsInside(undefined);

function groupsInside(parent: GroupDefinition | undefined): RouteGroup["group"] {
  return function group(prefix, ...decorators) {
    const definition = { prefix, decorators, parent, site: captureSite(group) };
    const route = (path: unknown, options?: unknown): ForClass => {
      const site = captureSite(route);
      requireParentheses(site, [path], () => true);
      return decorator({ kind: "Route", site, path, options, group: definition });
    };
    return Object.assign(route, { group: groupsInside(definition) });
  };
}

/**
 * The options of `@Injector`.
 *
 * @example
 * ```ts
 * const once: InjectorOptions = { scope: "singleton" };
 *
 * @Injector("db", once)
 * class Db { inject() { return connect(); } }
 * ```
 */
export interface InjectorOptions {
  /** `"request"`, the default, runs at most once per request. `"singleton"` runs once, before the port opens. */
  scope?: "request" | "singleton";
}

/**
 * Gives every parameter called `name` what the class's `inject` method returns, awaited.
 * The class may also have `onSuccess()`, to commit, and `onClose(error, { committed })`, to clean up.
 *
 * @example
 * ```ts
 * @Injector("user")
 * class CurrentUser {
 *   inject(headers: Injections["headers"], db: Database) { return db.findUser(headers.authorization); }
 * }
 * ```
 */
export function Injector(name: string, options?: InjectorOptions & Contract): ForClass {
  const site = captureSite(Injector);
  requireParentheses(site, [name], () => true);
  return decorator({ kind: "Injector", site, name, options });
}

/**
 * Offers errors to the class's `test(error, ...names)` method. It may reply, return a body, or return another error;
 * returning nothing passes the error on. With `only`, it sees only errors of that class.
 *
 * @example
 * ```ts
 * @ErrorHandler(RangeError)
 * class RangeErrors {
 *   test(error: RangeError) { return new ErrorBadRequest(error.message); }
 * }
 * ```
 */
export function ErrorHandler(only?: abstract new (...args: any[]) => unknown): ForClass {
  const site = captureSite(ErrorHandler);
  requireParentheses(site, [only], ({ prototype }) => typeof prototype?.test === "function");
  return decorator({ kind: "ErrorHandler", site, only });
}

/**
 * Spells out the names of a method's parameters, where they cannot be read from its source.
 * On a class, it names the constructor's.
 *
 * @example
 * ```ts
 * @Route("/orders/:id")
 * class Order {
 *   @Inject("db", "id")
 *   get(database: Database, orderId: string) { return database.findOrder(orderId); }
 * }
 * ```
 */
export function Inject(...names: string[]): ForClassOrMethod {
  const site = captureSite(Inject);
  requireParentheses(site, names, () => true);
  return decorator({ kind: "Inject", site, names });
}

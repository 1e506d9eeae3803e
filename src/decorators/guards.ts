import type { NextFunction, Request, Response } from "express";
import type { Contract } from "./contracts";
import {
  annotationOf,
  decorator,
  ownAnnotations,
  requireParentheses,
  type Class,
  type Definition,
  type ForClassOrMethod,
} from "./metadata";
import { captureSite } from "./site";

/**
 * What `MethodDecorator` returns. Call it to get a decorator, or an entry for the server's `guards` option.
 *
 * @example
 * function adminArea(Role: Guard<string>) { return Route.group("/admin", Role("admin")); }
 */
export type Guard<Arg = unknown> = (...args: Arg[]) => ForClassOrMethod;

/**
 * The part of a `Contract` that demands security schemes, all of them.
 *
 * @example
 * const bearer: GuardOptions = { security: { bearer: { type: "http", scheme: "bearer" } } };
 */
export interface GuardOptions {
  /** The OpenAPI security schemes that the guard demands, such as `{ bearer: { type: "http", scheme: "bearer" } }`. */
  security?: Record<string, { type: string; [field: string]: unknown }>;
}

/**
 * Express middleware.
 *
 * @example
 * const noStore: Middleware = (req, res, next) => { res.set("Cache-Control", "no-store"); next(); };
 */
export type Middleware = (
  req: Request<any, any, any, any, any>,
  res: Response<any, any>,
  next: NextFunction,
) => unknown;

const definitions = new WeakMap<object, Definition>();

/**
 * Makes a guard, for a method or a class, from a class with an `allow` method. Only `true` lets the request through.
 * Its parameters are injected, and `args` holds the decorator's arguments.
 * In place of `allow`, the class may have `init`, which refuses by throwing and passes if it returns nothing.
 *
 * @example
 * ```ts
 * const Role = MethodDecorator<string>(class Role {
 *   allow(user: User, args: string[]) { return args.includes(user.role); }
 * });
 *
 * @Route("/orders/:id")
 * class Order {
 *   @Role("admin") delete(db: Database, id: string) { return db.removeOrder(id); }
 * }
 * ```
 */
export function MethodDecorator<Arg = unknown>(cls: Class, contract?: Contract<Arg>): Guard<Arg> {
  return define({ kind: "Guard", cls, options: contract, site: captureSite(MethodDecorator) });
}

/**
 * What `Interceptor` returns. Call it to get a decorator, or an entry for the server's `interceptors` option.
 *
 * @example
 * function startWith(Wrapped: Interceptor<string>) { return Server.start({ interceptors: [Wrapped("data")] }); }
 */
export type Interceptor<Arg = unknown> = (...args: Arg[]) => ForClassOrMethod;

/**
 * Makes a decorator that wraps handlers, from a class with an `around` method. The first parameter of `around` runs
 * the handler and resolves to its result. The others are injected, and `args` holds the decorator's arguments.
 *
 * @example
 * ```ts
 * const Wrapped = Interceptor<string>(class Wrapped {
 *   async around(proceed: () => Promise<unknown>, args: string[]) { return { [args[0]]: await proceed() }; }
 * });
 *
 * @Route("/orders")
 * class Orders {
 *   @Wrapped("orders") get(db: Database) { return db.listOrders(); }
 * }
 * ```
 */
export function Interceptor<Arg = unknown>(cls: Class, contract?: Contract<Arg>): Interceptor<Arg> {
  return define({ kind: "Interceptor", cls, options: contract, site: captureSite(Interceptor) });
}

function define(definition: Definition): (...args: unknown[]) => ForClassOrMethod {
  const use = (...args: unknown[]): ForClassOrMethod => {
    const site = captureSite(use);
    requireParentheses(site, args, isRoute);
    return decorator({ kind: definition.kind, site, definition, args });
  };
  definitions.set(use, definition);
  return use;
}

/**
 * Runs Express middleware before a handler, or before each handler of a class, in one chain with the guards.
 * A string names a singleton or a provided value that is middleware.
 *
 * @example
 * ```ts
 * import multer from "multer";
 *
 * @Route("/photos")
 * class Photos {
 *   @Use(multer().single("photo"))
 *   post(req: Injections["req"]) { return { size: req.file?.size }; }
 * }
 * ```
 */
export function Use(...middleware: (Middleware | string | readonly (Middleware | string)[])[]): ForClassOrMethod {
  const site = captureSite(Use);
  requireParentheses(site, middleware, isRoute);
  return decorator({ kind: "Use", site, middleware: middleware.flat(Infinity) });
}

/**
 * Removes a guard or an interceptor that an outer level has added: the server, a group, a base class or the class.
 *
 * @example
 * ```ts
 * @Route("/status")
 * @Skip(SignedIn)
 * class Status { get() { return "ok"; } }
 * ```
 */
export function Skip(...guards: Guard<never>[]): ForClassOrMethod {
  const site = captureSite(Skip);
  requireParentheses(site, guards, isRoute);
  return decorator({ kind: "Skip", site, definitions: guards.map((guard) => definitions.get(guard)) });
}

/** Whether the value is one of our decorators, or a guard or interceptor that has yet to be called. */
export function isDecorator(value: object): boolean {
  return annotationOf(value) !== undefined || definitions.has(value);
}

/** @internal */
export function definitionOf(guard: unknown): Definition | undefined {
  return definitions.get(guard as object);
}

/** @internal */
export function isRoute(cls: Function): boolean {
  return ownAnnotations(cls)?.some((annotation) => annotation.kind === "Route") ?? false;
}

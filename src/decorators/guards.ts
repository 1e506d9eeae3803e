import type { NextFunction, Request, Response } from "express";
import {
  decorator,
  ownAnnotations,
  requireParentheses,
  type Class,
  type ForClassOrMethod,
  type GuardDefinition,
  type Annotation,
} from "./metadata";
import { captureSite } from "./site";

/** What `MethodDecorator` returns. Call it to get a decorator, or an entry for the server's `guards` option. */
export type Guard<Arg = unknown> = (...args: Arg[]) => ForClassOrMethod;

/** The options of `MethodDecorator`. */
export interface GuardOptions {
  /** The OpenAPI security schemes that the guard demands, such as `{ bearer: { type: "http", scheme: "bearer" } }`. */
  security?: Record<string, { type: string; [field: string]: unknown }>;
}

/** Express middleware. */
export type Middleware = (
  req: Request<any, any, any, any, any>,
  res: Response<any, any>,
  next: NextFunction,
) => unknown;

const definitions = new WeakMap<object, GuardDefinition>();
const uses = new WeakMap<object, Annotation<"Guard">>();

/**
 * Makes a guard, for a method or a class, from a class with an `init` method. `init` refuses by throwing.
 * Its parameters are injected, and `args` holds the decorator's arguments.
 *
 * @example
 * ```ts
 * const Role = MethodDecorator<string>(class Role {
 *   init(user: User, args: string[]) {
 *     if (!args.includes(user.role)) throw new ErrorForbidden();
 *   }
 * });
 *
 * @Role("admin") delete(id: string) {}
 * ```
 */
export function MethodDecorator<Arg = unknown>(cls: Class, options?: GuardOptions): Guard<Arg> {
  const definition = { cls, options, site: captureSite(MethodDecorator) };
  const guard: Guard<Arg> = (...args) => {
    const annotation = { kind: "Guard", site: captureSite(guard), definition, args } as const;
    requireParentheses(annotation.site, args, isRoute);
    const use = decorator(annotation);
    uses.set(use, annotation);
    return use;
  };
  definitions.set(guard, definition);
  return guard;
}

/**
 * Runs Express middleware before a handler, or before each handler of a class, in one chain with the guards.
 *
 * @example
 * ```ts
 * @Use(multer().single("photo"))
 * post(req: Request) { return { size: req.file?.size }; }
 * ```
 */
export function Use(...middleware: (Middleware | readonly Middleware[])[]): ForClassOrMethod {
  const site = captureSite(Use);
  requireParentheses(site, middleware, isRoute);
  return decorator({ kind: "Use", site, middleware: middleware.flat(Infinity) });
}

/**
 * Removes a guard that an outer level put on this class or method: the `guards` option, a base class or the class.
 *
 * @example
 * ```ts
 * @Route("/health")
 * @Skip(SignedIn)
 * class Health { get() { return "ok"; } }
 * ```
 */
export function Skip(...guards: Guard<never>[]): ForClassOrMethod {
  const site = captureSite(Skip);
  requireParentheses(site, guards, isRoute);
  return decorator({ kind: "Skip", site, definitions: guards.map((guard) => definitions.get(guard)) });
}

/** The guard and arguments behind a value such as `Role("admin")`, if that is what it is. */
export function guardUse(value: unknown): Annotation<"Guard"> | undefined {
  return uses.get(value as object);
}

/** Whether the value is a guard, called or not. */
export function isGuardValue(value: object): boolean {
  return uses.has(value) || definitions.has(value);
}

function isRoute(cls: Function): boolean {
  return ownAnnotations(cls)?.some((annotation) => annotation.kind === "Route") ?? false;
}

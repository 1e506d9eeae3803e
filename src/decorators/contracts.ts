import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isRoute } from "./guards";
import { decorator, requireParentheses, type ForClassOrMethod } from "./metadata";
import { captureSite } from "./site";

/**
 * What a guard, an interceptor or an injector reads and how it refuses, for every endpoint that uses it.
 *
 * @example
 * const bearer: Contract = {
 *   validate: { headers: z.object({ authorization: z.string() }) },
 *   throws: [ErrorUnauthorized],
 *   security: { bearer: { type: "http", scheme: "bearer" } },
 * };
 */
export interface Contract<Arg = never> {
  /** The class gets their output, whatever the route declares. Input that fails is a 422 before the class runs. */
  validate?: { params?: StandardSchemaV1; query?: StandardSchemaV1; headers?: StandardSchemaV1 };
  /** The errors that it may throw, for the OpenAPI document. */
  throws?: readonly (abstract new (...args: any[]) => Error)[];
  /** The OpenAPI security schemes that it demands, by name. Of a list of these, any one will do. */
  security?:
    | Record<string, { type: string; [field: string]: unknown }>
    | readonly Record<string, { type: string; [field: string]: unknown } | undefined>[];
  /** The scopes of its OAuth and OpenID schemes. A guard or an interceptor may take them from its arguments. */
  scopes?: readonly string[] | ((args: Arg[]) => readonly string[]);
}

/**
 * Documents the errors that a method, a class or a group may throw, each under its status. Any other is answered as always.
 *
 * @example
 * ```ts
 * @Route("/orders/:id")
 * class Order {
 *   @Throws(ErrorNotFound)
 *   async get(db: Database, id: string) { return (await db.findOrder(id)) ?? new ErrorNotFound(); }
 * }
 * ```
 */
export function Throws(...classes: (abstract new (...args: any[]) => Error)[]): ForClassOrMethod {
  const site = captureSite(Throws);
  requireParentheses(site, classes, isRoute);
  return decorator({ kind: "Throws", site, classes });
}

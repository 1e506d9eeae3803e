import type { NextFunction, Request, Response } from "express";

/**
 * What `this.express` holds in a route, guard, request injector or error handler. It is set after construction.
 *
 * @example
 * class Whoami {
 *   express!: ExpressData;
 *   get() { return { ip: this.express.req.ip }; }
 * }
 */
export interface ExpressData {
  readonly req: Request;
  /** A handler that reads this answers for itself. */
  readonly res: Response;
  /** A handler that reads this answers for itself; a guard that reads it passes only by calling it. */
  readonly next: NextFunction;
}

/**
 * Everything that can be asked for by key, as in `get({ db, query }: Injections)`. Add your own names to it.
 *
 * @example
 * declare module "fuse-http" {
 *   interface Injections { db: Database; id: string }
 * }
 */
export interface Injections {
  req: Request;
  res: Response;
  next: NextFunction;
  /** The path parameters, or the output of `@Validate({ params })`. */
  params: Record<string, any>;
  /** The query, or the output of `@Validate({ query })`. */
  query: Record<string, any>;
  /** The request's headers, or the output of `@Validate({ headers })`. */
  headers: Request["headers"];
  /** The parsed body, or the output of `@Validate({ body })`. `undefined` if there is none. */
  body: any;
  /** The body's bytes, decompressed, whatever its content type. */
  rawBody: Buffer;
  /** Fires if the client leaves early, on `timeout`, or when shutdown ends the request. */
  signal: AbortSignal;
  /** In a guard or an interceptor only: the arguments of its decorator. */
  args: any[];
}

import type { StandardSchemaV1 } from "@standard-schema/spec";
import { STATUS_CODES } from "node:http";
import { checkHeaders, type GivenHeaders, type HeaderValues } from "./headers";

/**
 * The last argument of `HttpError` and its subclasses.
 *
 * @example
 * const later: HttpErrorOptions = { headers: { "Retry-After": "30" } };
 * throw new HttpError(429, "Slow down", undefined, later);
 */
export interface HttpErrorOptions {
  /** Sent with the answer, whoever writes its body. */
  headers?: GivenHeaders;
  /** What led to the error. It is logged with a 5xx, and never sent. */
  cause?: unknown;
}

const canSkipStacks = Object.getOwnPropertyDescriptor(Error, "stackTraceLimit")?.writable === true;
/** In production, a refusal is routine, and its stack would be a fifth of what its request costs. */
let skipsClientStacks = canSkipStacks && process.env.NODE_ENV === "production";

/** Kept off the errors themselves, whose subclasses may have members of any name. */
const errorHeaders = new WeakMap<object, HeaderValues>();

/** A getter for those, by which the errors of a second installed copy of the package are known too. */
const HEADERS = Symbol.for("fuse-http.HttpError.headers");

/** @internal */
export const DEFINITION = Symbol.for("fuse-http.HttpError.definition");

/**
 * What `defineError` was given.
 *
 * @internal
 */
export interface ErrorDefinition {
  readonly name: string;
  readonly status: number;
  readonly schema: StandardSchemaV1 | undefined;
  /** Makes its details into what JSON can carry. */
  encode(details: unknown): unknown;
}

/** @internal */
export function definitionOf(error: object): ErrorDefinition | undefined {
  return Reflect.get(error, DEFINITION);
}

/** @internal */
export function isHttpError(error: object): error is HttpError {
  return HEADERS in error;
}

/** @internal */
export function headersOf(error: HttpError): HeaderValues | undefined {
  return Reflect.get(error, HEADERS);
}

/**
 * Makes a 4xx of our own without a stack, which would cost more than the rest of its request and tell nobody anything.
 *
 * @internal
 */
export function withoutStack(make: () => HttpError): HttpError {
  const before = skipsClientStacks;
  skipsClientStacks = canSkipStacks;
  try {
    return make();
  } finally {
    skipsClientStacks = before;
  }
}

/**
 * An error meant for the client: it is answered with its status and `{ code, message, details }`.
 *
 * @example
 * throw new HttpError(402, "Your trial has ended", { plan: "free" });
 * throw new HttpError(429, "Slow down", undefined, { headers: { "Retry-After": "30" } });
 */
export class HttpError extends Error {
  /** The response's status. */
  readonly status: number;
  /** Sent to the client as JSON, next to the message. */
  readonly details?: unknown;

  /** `message` defaults to the status text, such as "Not Found". */
  constructor(status: number, message?: string, details?: unknown, options?: HttpErrorOptions) {
    const limit = Error.stackTraceLimit;
    const text = message === undefined || message === null ? (STATUS_CODES[status] ?? "Error") : `${message}`;
    const isStackless = status < 500 && skipsClientStacks;
    // With a limit of 0, V8 would still prepare to walk the stack.
    if (isStackless) (Error as { stackTraceLimit?: number }).stackTraceLimit = undefined;
    super(text, options);
    if (isStackless) Error.stackTraceLimit = limit;
    const { name } = new.target;
    if (isStackless) this.stack = `${name}: ${text}`;
    Object.defineProperty(this, "name", { value: name, writable: true, configurable: true });
    this.status = status;
    this.details = details;
    if (options?.headers) errorHeaders.set(this, checkHeaders(options.headers));
  }

  static {
    Object.defineProperty(this.prototype, HEADERS, {
      get() {
        return errorHeaders.get(this);
      },
    });
  }
}

/**
 * 400: the request cannot be understood.
 *
 * @example
 * throw new ErrorBadRequest("The cursor is not one of ours");
 */
export class ErrorBadRequest extends HttpError {
  constructor(message?: string, details?: unknown, options?: HttpErrorOptions) {
    super(400, message, details, options);
  }
}

/**
 * 401: the caller is not signed in.
 *
 * @example
 * throw new ErrorUnauthorized("The token has expired");
 */
export class ErrorUnauthorized extends HttpError {
  constructor(message?: string, details?: unknown, options?: HttpErrorOptions) {
    super(401, message, details, options);
  }
}

/**
 * 403: the caller is known, and not allowed.
 *
 * @example
 * throw new ErrorForbidden("Not your article");
 */
export class ErrorForbidden extends HttpError {
  constructor(message?: string, details?: unknown, options?: HttpErrorOptions) {
    super(403, message, details, options);
  }
}

/**
 * 404: there is no such thing.
 *
 * @example
 * throw new ErrorNotFound("No such order");
 */
export class ErrorNotFound extends HttpError {
  constructor(message?: string, details?: unknown, options?: HttpErrorOptions) {
    super(404, message, details, options);
  }
}

/**
 * 409: the request clashes with what is already there.
 *
 * @example
 * throw new ErrorConflict("That name is taken");
 */
export class ErrorConflict extends HttpError {
  constructor(message?: string, details?: unknown, options?: HttpErrorOptions) {
    super(409, message, details, options);
  }
}

/**
 * 422: the request is well-formed, but its values are not acceptable. `@Validate` throws this too.
 *
 * @example
 * throw new ErrorValidation("Invalid dates", [{ in: "body", path: "to", message: "Must follow from" }]);
 */
export class ErrorValidation extends HttpError {
  constructor(message?: string, details?: unknown, options?: HttpErrorOptions) {
    super(422, message, details, options);
  }
}

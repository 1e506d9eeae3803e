import { STATUS_CODES } from "node:http";

/**
 * An error meant for the client: it is answered with its status and `{ code, message, details }`.
 *
 * @example
 * throw new HttpError(402, "Your trial has ended", { plan: "free" });
 */
export class HttpError extends Error {
  /** The response's status. */
  readonly status: number;
  /** Sent to the client as JSON, next to the message. */
  readonly details?: unknown;

  /** @param message Defaults to the status text, such as "Not Found". */
  constructor(status: number, message?: string, details?: unknown) {
    super(message ?? STATUS_CODES[status] ?? "Error");
    Object.defineProperty(this, "name", { value: new.target.name, writable: true, configurable: true });
    this.status = status;
    this.details = details;
  }
}

/**
 * 400: the request cannot be understood.
 *
 * @example
 * throw new ErrorBadRequest("The cursor is not one of ours");
 */
export class ErrorBadRequest extends HttpError {
  constructor(message?: string, details?: unknown) {
    super(400, message, details);
  }
}

/**
 * 401: the caller is not signed in.
 *
 * @example
 * if (!headers.authorization) throw new ErrorUnauthorized();
 */
export class ErrorUnauthorized extends HttpError {
  constructor(message?: string, details?: unknown) {
    super(401, message, details);
  }
}

/**
 * 403: the caller is known, and not allowed.
 *
 * @example
 * if (article.authorId !== user.id) throw new ErrorForbidden("Not your article");
 */
export class ErrorForbidden extends HttpError {
  constructor(message?: string, details?: unknown) {
    super(403, message, details);
  }
}

/**
 * 404: there is no such thing.
 *
 * @example
 * throw new ErrorNotFound(`No order ${id}`);
 */
export class ErrorNotFound extends HttpError {
  constructor(message?: string, details?: unknown) {
    super(404, message, details);
  }
}

/**
 * 409: the request clashes with what is already there.
 *
 * @example
 * throw new ErrorConflict("That name is taken");
 */
export class ErrorConflict extends HttpError {
  constructor(message?: string, details?: unknown) {
    super(409, message, details);
  }
}

/**
 * 422: the request is well-formed, but its values are not acceptable. `@Validate` throws this too.
 *
 * @example
 * throw new ErrorValidation("Invalid dates", [{ in: "body", path: "to", message: "Must follow from" }]);
 */
export class ErrorValidation extends HttpError {
  constructor(message?: string, details?: unknown) {
    super(422, message, details);
  }
}

/** Every code of a start-up problem. A test holds docs/errors.md to this list. */
export const PROBLEM_CODES = [
  "UNKNOWN_NAME",
  "REWRITTEN_NAME",
  "UNREADABLE_PARAMETERS",
  "AMBIGUOUS_NAME",
  "DEPENDENCY_CYCLE",
  "SINGLETON_NEEDS_REQUEST",
  "DUPLICATE_INJECTOR",
  "RESERVED_NAME",
  "DUPLICATE_ROUTE",
  "NO_HANDLERS",
  "HANDLER_IS_FIELD",
  "UNGUARDED_VERB",
  "INVALID_PATTERN",
  "MISSING_METHOD",
  "NEVER_RUNS",
  "RAW_BODY_UNAVAILABLE",
  "PARAM_CALLBACK",
  "INVALID_OPTION",
  "INVALID_DECORATOR",
  "LATE_SETTING",
  "MISSING_PACKAGE",
] as const;

/** One wiring mistake. */
export interface SetupProblem {
  /** Stable across releases, such as `"UNKNOWN_NAME"`. */
  readonly code: (typeof PROBLEM_CODES)[number];
  /** What is wrong and, on the next line, how to fix it. */
  readonly message: string;
  /** The `file:line` of the decorator, or of the call that made the server. */
  readonly location: string;
}

/**
 * Why a server cannot start. Left unhandled, it prints every mistake with its place and its fix.
 *
 * @example
 * await new Server().ready().catch((error: SetupError) => console.table(error.problems));
 */
export class SetupError extends Error {
  /** Every mistake that was found. */
  declare readonly problems: readonly SetupProblem[];

  constructor(problems: readonly SetupProblem[]) {
    const count = `${problems.length} ${problems.length === 1 ? "problem" : "problems"}`;
    const entries = problems.map(({ code, message, location }) => {
      return `${location}  ${code}\n${message.replace(/^/gm, "  ")}\n`;
    });
    super(`FuseHTTP cannot start: ${count}\n\n${entries.join("\n")}`);
    // Not enumerable, or Node would print each problem a second time below the stack.
    Object.defineProperty(this, "problems", { value: problems });
  }

  static {
    this.prototype.name = "SetupError";
  }
}

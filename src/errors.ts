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

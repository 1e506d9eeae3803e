import type { StandardSchemaV1 } from "@standard-schema/spec";
import { DEFINITION, HttpError, type ErrorDefinition, type HttpErrorOptions } from "../errors";
import { isThenable } from "../thenable";
import { isSchema, listIssues, WRAPPING_HINT } from "./issues";
import { planOutput } from "./returns";

/**
 * An instance of a class from `defineError`.
 *
 * @example
 * const describe = (error: DefinedError) => `${error.status} ${error.error}`;
 */
export interface DefinedError<
  Name extends string = string,
  Status extends number = number,
  Details = unknown,
> extends HttpError {
  /** The name that the client gets. */
  readonly error: Name;
  readonly status: Status;
  /** The output of the class's schema. */
  readonly details: Details;
}

/**
 * The last argument of a class from `defineError`.
 *
 * @example
 * const gone: DefinedErrorOptions = { message: "The last one has just gone", headers: { "Retry-After": "3600" } };
 */
export interface DefinedErrorOptions extends HttpErrorOptions {
  /** Defaults to the status text. */
  message?: string;
}

/**
 * Makes an error class that clients can tell from others: its answer has the field `error`, with this name.
 *
 * @example
 * class SoldOut extends defineError("SoldOut", 409) {}
 * throw new SoldOut({ message: "The last one has just gone" });
 */
export function defineError<Name extends string, Status extends number>(
  name: Name,
  status: Status,
): new (options?: DefinedErrorOptions) => DefinedError<Name, Status, undefined>;
/**
 * The same, with details. The constructor runs the schema, which must be synchronous, so the details are already filtered.
 *
 * @example
 * class OutOfCredit extends defineError("OutOfCredit", 402, z.object({ missing: z.int() })) {}
 * throw new OutOfCredit({ missing: 3 });
 */
export function defineError<Name extends string, Status extends number, Input, Output>(
  name: Name,
  status: Status,
  schema: StandardSchemaV1<Input, Output>,
): new (details: Input, options?: DefinedErrorOptions) => DefinedError<Name, Status, Output>;
export function defineError(name: string, status: number, ...rest: [StandardSchemaV1?]): unknown {
  const [schema] = rest;
  if (typeof name !== "string" || name === "") throw new TypeError('defineError takes a name first, such as "SoldOut"');
  if (!Number.isInteger(status) || status < 400 || status > 599) {
    throw new RangeError(
      `The status of the error ${name} must be a number from 400 to 599, not ${JSON.stringify(status)}`,
    );
  }
  if (rest.length > 0 && !isSchema(schema)) {
    throw new TypeError(
      `The details of the error ${name} need a Standard Schema ${WRAPPING_HINT}. A circular import can leave it undefined`,
    );
  }

  let planned: ReturnType<typeof planOutput> | undefined;
  const check = (details: unknown): unknown => {
    const result = (planned ??= planOutput(schema!)).check(details);
    if (isThenable(result)) {
      result.then(undefined, () => {});
      throw new TypeError(`The schema of the error ${name} must be synchronous`);
    }
    if (result.issues)
      throw new TypeError(`The details of the error ${name} do not fit its schema:${listIssues(result.issues)}`);
    return result.value;
  };
  const definition: ErrorDefinition = {
    name,
    status,
    schema,
    encode: (details) => planned?.encode?.(details, undefined) ?? details,
  };

  class Defined extends HttpError {
    constructor(...args: any[]) {
      const options: DefinedErrorOptions | undefined = args[schema ? 1 : 0];
      if (options !== undefined && typeof options !== "object") {
        throw new TypeError(
          `The error ${name} takes ${schema ? "its details, and then " : ""}options such as { message }`,
        );
      }
      super(status, options?.message, schema && check(args[0]), options);
    }
  }
  Object.defineProperties(Defined.prototype, { error: { value: name }, [DEFINITION]: { value: definition } });
  return Object.defineProperty(Defined, "name", { value: name });
}

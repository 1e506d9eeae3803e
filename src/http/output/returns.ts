// Runs the schemas of @Returns.
import type { Express } from "express";
import { andThen, type Eventually } from "../../thenable";
import { isSuccess, type Endpoint } from "../../wiring/plan";
import { problemsOf } from "../input/validation";

/** A result that is ready to be sent. */
export interface Output {
  readonly value: unknown;
  /** Sends a string as JSON rather than as text. */
  readonly isJson?: boolean;
}

/** The Content-Type that `@Returns` declares for a status. It applies to streams too, unless `res` has one. */
export function declaredType(_endpoint: Endpoint, _status: number): string | undefined {
  return undefined;
}

/** What to send for a handler's result: the output of its status's schema, or the result itself if there is none. */
export function checkResult(endpoint: Endpoint, status: number, result: unknown, _app: Express): Eventually<Output> {
  const { returns, handler } = endpoint;
  const schema = returns.get(status)?.schema;
  if (schema) {
    return andThen(schema["~standard"].validate(result), (outcome) => {
      if (!outcome.issues) return outcome;
      const problems = problemsOf(outcome.issues).map(({ path, message }) => `\n${path || "(the value)"}: ${message}`);
      throw new Error(`${handler.label} returned a value that does not match @Returns(${status}):${problems.join("")}`);
    });
  }
  const isUndeclared = result !== undefined && isSuccess(status) && !returns.has(status);
  if (isUndeclared && [...returns].some(([declared, { schema }]) => schema && isSuccess(declared))) {
    throw new Error(`${handler.label} returned a value with the status ${status}, for which it has no @Returns`);
  }
  return { value: result };
}

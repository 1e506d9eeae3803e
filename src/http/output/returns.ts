// Runs the schemas of @Returns.
import type { Express } from "express";
import type { Output } from "../../schema/returns";
import { andThen, type Eventually } from "../../thenable";
import { isSuccess, type Endpoint } from "../../wiring/plan";
import { pathOf } from "../input/validation";
import { MAX_ISSUES } from "../../schema/libraries/library";

export type { Output };

/** The Content-Type that `@Returns` declares for a status. It applies to streams too, unless `res` has one. */
export function declaredType(endpoint: Endpoint, status: number): string | undefined {
  return endpoint.returns.get(status)?.type;
}

/** What to send for a handler's result: the output of its status's schema, or the result itself if there is none. */
export function checkResult(endpoint: Endpoint, status: number, result: unknown, app: Express): Eventually<Output> {
  const { returns, handler } = endpoint;
  const check = returns.get(status)?.check;
  if (check) {
    return andThen(check(result, app.settings["json replacer"]), (outcome) => {
      if (!outcome.issues) return outcome;
      const problems = Array.from(outcome.issues)
        .slice(0, MAX_ISSUES)
        .map((issue) => `\n${pathOf(issue) || "(the value)"}: ${issue.message}`);
      throw new Error(`${handler.label} returned a value that does not match @Returns(${status}):${problems.join("")}`);
    });
  }
  const isUndeclared = result !== undefined && isSuccess(status) && !returns.has(status);
  if (isUndeclared && [...returns].some(([declared, { schema }]) => schema && isSuccess(declared))) {
    throw new Error(`${handler.label} returned a value with the status ${status}, for which it has no @Returns`);
  }
  return { value: result };
}

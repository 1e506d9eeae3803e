// Runs the schemas of @Returns.
import { listIssues } from "../../schema/issues";
import { isOnlyText, type Declared, type Output } from "../../schema/returns";
import { andThen, type Eventually } from "../../thenable";
import { isSuccess } from "../../wiring/plan";
import type { Attempt } from "../run/attempt";
import { kindOf } from "./kind";
import { whileSending } from "./nested";

/** What to send for a handler's result: the output of its status's schema, or the result itself if there is none. */
export function checkResult(attempt: Attempt, declared: Declared | undefined, result: unknown): Eventually<Output> {
  const { res, runtime } = attempt.exchange;
  const { returns, handler } = attempt.endpoint!;
  const status = res.statusCode;
  if (declared?.check) {
    return andThen(
      whileSending(declared.check, declared, [result, runtime.app.settings["json replacer"]]),
      (outcome) => {
        if (!outcome.issues) return outcome;
        const mistake = `${handler.label} returned a value that does not match @Returns(${status})`;
        throw new Error(`${mistake}:${listIssues(outcome.issues)}`);
      },
    );
  }
  const isUndeclared = result !== undefined && isSuccess(status) && !declared;
  if (isUndeclared && [...returns].some(([other, { schema }]) => schema && isSuccess(other))) {
    throw new Error(`${handler.label} returned a value with the status ${status}, for which it has no @Returns`);
  }
  if (typeof result === "object" && result !== null && kindOf(result) === "JSON") {
    warnOfUnfiltered(attempt, `with the status ${status}`, `Add @Returns(${status}, schema), or throw an HttpError`);
  }
  return { value: result };
}

/** For a body that no schema can see, as it was written through `res` or is a stream. Call this once its headers are set. */
export function warnIfUnchecked(attempt: Attempt, how: string): void {
  const { res } = attempt.exchange;
  if (attempt.endpoint!.returns.size === 0 || !/^[^;]*[/+](x-nd)?json/i.test(String(res.getHeader("content-type"))))
    return;
  warnOfUnfiltered(attempt, how, "Return the value itself, or reply(value, { status, headers })");
}

/** For `sse()` without `@Messages`. A schema for a string only describes the stream's text. */
export function warnIfEventsUnchecked({ exchange, endpoint }: Attempt, declared: Declared | undefined): void {
  if (!declared?.schema || !exchange.runtime.log.isFirst(declared) || isOnlyText(declared.schema)) return;
  const mistake = `${endpoint!.handler.label} returned sse(), so the schema of its @Returns is not applied`;
  exchange.warn("UNFILTERED_RESULT", `${mistake}. To check and filter each event, use @Messages({ out: schema })`);
}

/** An endpoint that has a schema for one result is likely thought to filter them all. */
function warnOfUnfiltered({ exchange, endpoint }: Attempt, how: string, fix: string): void {
  const { returns, handler } = endpoint!;
  if (![...returns.values()].some(({ schema }) => schema) || !exchange.runtime.log.isFirst(returns)) return;
  exchange.warn(
    "UNFILTERED_RESULT",
    `${handler.label} sent JSON ${how}, which no schema of its @Returns has filtered. ${fix}`,
  );
}

// The steps that make a name available: an injector, a part's check, or the reading of `rawBody`.
import type { Eventually } from "../../thenable";
import type { SupplyStep } from "../../wiring/plan";
import { readRawBody } from "../in/body";
import { checkPart } from "../in/validation";
import type { Attempt } from "./attempt";
import { Invocation } from "./invocation";

/** Gives an error if the request's input is refused. What has been supplied already is reused. */
export function supply(attempt: Attempt, step: SupplyStep): Eventually<Error | void> {
  if (step.kind === "inject") return attempt.inject(step, new Invocation(attempt, step.call));
  return step.kind === "check" ? checkPart(attempt, step) : readRawBody(attempt);
}

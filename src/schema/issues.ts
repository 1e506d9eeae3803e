import type { StandardSchemaV1 } from "@standard-schema/spec";
import { MAX_ISSUES, type Issue } from "./libraries/library";

export const WRAPPING_HINT =
  '(to use TypeBox or plain JSON Schema, copy the wrapper under "TypeBox" in docs/validation.md)';

export function isSchema(value: unknown): value is StandardSchemaV1 {
  return typeof (value as StandardSchemaV1 | undefined)?.["~standard"]?.validate === "function";
}

/** Such as `items.0.price`. */
export function pathOf({ path = [] }: Issue): string {
  let text = "";
  for (let index = 0; index < path.length; index++) {
    const step = path[index];
    text += (index > 0 ? "." : "") + String(typeof step === "object" ? step?.key : step);
  }
  return text;
}

/** For a log, each on a line of its own. */
export function listIssues(issues: Iterable<Issue>): string {
  const listed = Array.from(issues).slice(0, MAX_ISSUES);
  return listed.map((issue) => `\n${pathOf(issue) || "(the value)"}: ${issue.message}`).join("");
}

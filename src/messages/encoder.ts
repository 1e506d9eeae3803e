// Turns a message into its JSON, with the code that checks and writes a result.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Exchange } from "../http/exchange";
import { writeJson } from "../http/out/json-writer";
import { whileSending } from "../http/out/nested";
import { serialise } from "../http/out/send";
import { listIssues } from "../schema/issues";
import { JSON_TYPE, planReturns, type Declared } from "../schema/returns";
import { isThenable, type Eventually } from "../thenable";

/** Throws or rejects for a value that must not be sent. */
export type Encoder = (exchange: Exchange, value: unknown) => Eventually<string>;

type Outcome = Awaited<ReturnType<NonNullable<Declared["check"]>>>;

/** `subject` starts the error's message, as in `Room.get sent a message`. */
export function planEncoder(schema: StandardSchemaV1 | undefined, subject: string): Encoder {
  if (!schema) return serialise;
  const check = planReturns(schema, JSON_TYPE).check!;
  const write = (exchange: Exchange, outcome: Outcome, replacer: unknown): string => {
    if (outcome.issues) throw new Error(`${subject} that does not match @Messages:${listIssues(outcome.issues)}`);
    const { value } = outcome;
    const mayUseWriter = typeof value === "object" && !replacer;
    return (mayUseWriter ? writeJson(schema, value) : undefined) ?? serialise(exchange, value);
  };
  return (exchange, value) => {
    const replacer: unknown = exchange.runtime.app.settings["json replacer"];
    const outcome = whileSending(check, undefined, [value, replacer]);
    if (!isThenable(outcome)) return write(exchange, outcome, replacer);
    return Promise.resolve<Outcome>(outcome).then((settled) => write(exchange, settled, replacer));
  };
}

// Sends a result that has no schema to pass and nothing to commit: a guard's or an error handler's.
import type { Eventually } from "../../thenable";
import { isError } from "../../values";
import type { Exchange } from "../state/exchange";
import { Reply } from "./reply";
import { sendValue } from "./send";
import { sourceOf, Transfer } from "./stream";

/** The body of a result. Throws if that is an error. */
export function bodyOf({ res }: Exchange, result: unknown): unknown {
  const body = result instanceof Reply ? result.body : result;
  if (isError(body)) throw body;
  return body === res ? undefined : body;
}

export function sendAnswer(exchange: Exchange, result: unknown): Eventually<void> {
  const { res, response, phase } = exchange;
  const value = bodyOf(exchange, result);
  const { status, headers } = result instanceof Reply ? result : ({} as Partial<Reply>);
  const source = sourceOf(value);
  if (status ?? source?.status) res.statusCode = (status ?? source?.status)!;
  response.settle();
  if (!source) return sendValue(exchange, { value, headers });
  return new Transfer(exchange, source).run({ headers }, () => exchange.phase === phase && !response.isSent);
}

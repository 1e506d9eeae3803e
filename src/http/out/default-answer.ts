// What a client may learn of an error.
import { STATUS_CODES, type ServerResponse } from "node:http";
import { definitionOf, headersOf, isHttpError } from "../../errors";
import type { HeaderValues } from "../../headers";
import { isPlain } from "../../values";
import { forgetContent } from "./headers";

export interface Answer {
  readonly body: {
    readonly code: number;
    readonly error?: string;
    readonly message: string;
    readonly details?: unknown;
  };
  readonly headers?: HeaderValues;
}

interface ErrorLike {
  status?: unknown;
  statusCode?: unknown;
  message?: unknown;
  details?: unknown;
  expose?: unknown;
  headers?: unknown;
}

const INTERNAL_ERROR = bare(500);

/** `isRefusal` says that a guard threw it. */
export function answerFor(error: unknown, isRefusal: boolean): Answer {
  if (typeof error !== "object" || error === null) return INTERNAL_ERROR;
  const { status, statusCode, message, details, expose, headers } = error as ErrorLike;
  if (isHttpError(error)) {
    if (!isStatus(error.status, 200)) return INTERNAL_ERROR;
    const defined = definitionOf(error);
    const body = defined
      ? { code: error.status, error: defined.name, message: error.message, details: defined.encode(details) }
      : { code: error.status, message: error.message, details };
    return { body, headers: headersOf(error) };
  }
  // An HTTP client's error describes another server's answer: its 401 is not the caller's.
  if ("response" in error) return INTERNAL_ERROR;

  const code = [status, statusCode].find((value) => isStatus(value, 400));
  if (isRefusal && isPlain(error) && typeof message === "string")
    return { body: { code: code ?? 403, message, details } };
  if (expose !== true) return bare(code ?? 500);
  const { body } = code && typeof message === "string" && message ? { body: { code, message } } : bare(code ?? 500);
  return { body, headers: typeof headers === "object" && headers !== null ? (headers as HeaderValues) : undefined };
}

/** The default answer for a status, with no help from Express. If even that fails, the connection is dropped. */
export function sendBare(res: ServerResponse, status: number): void {
  try {
    forgetContent(res);
    res.statusCode = status;
    // Not chained, as the `setHeader` of a Lambda adapter returns nothing.
    res.setHeader("Content-Type", "application/json; charset=utf-8");
    res.end(JSON.stringify(bare(status).body));
  } catch {
    if (!res.writableEnded) res.destroy();
  }
}

function bare(code: number): Answer {
  return { body: { code, message: STATUS_CODES[code] ?? "Error" } };
}

function isStatus(value: unknown, lowest: number): value is number {
  return Number.isInteger(value) && (value as number) >= lowest && (value as number) <= 599;
}

import type { Request } from "express";
import { inspect } from "node:util";
import { isThenable } from "./thenable";
import { distanceTo, isError } from "./values";

/** Where the framework reports. `console` and a pino logger both fit. Each call passes one string. */
export interface Logger {
  warn(message: string): void;
  error(message: string): void;
}

/** One server's log. */
export interface Log extends Logger {
  failure(what: string, error: unknown): void;
  /** True the first time that it is asked about `subject`, for a mistake that would otherwise be logged by every request. */
  isFirst(subject: object): boolean;
}

/** Wraps the user's logger so that no text can forge an entry, and no fault of the logger fails a request. */
export function safeLogger(logger: Logger | false = console): Log {
  const subjects = new WeakSet<object>();
  const write = (level: keyof Logger, message: string): void => {
    try {
      const result: unknown = logger && logger[level](asOneEntry(message));
      if (isThenable(result)) result.then(undefined, reportFault);
    } catch (error) {
      reportFault(error);
    }
  };
  return {
    warn: (message) => write("warn", message),
    error: (message) => write("error", message),
    failure: (what, error) => write("error", `${what}: ${describeError(error)}`),
    isFirst: (subject) => !subjects.has(subject) && Boolean(subjects.add(subject)),
  };
}

function reportFault(error: unknown): void {
  process.emitWarning(`The logger threw: ${describeError(error)}`);
}

/** Only an entry's first line starts in the first column, and control characters are spelled out. */
function asOneEntry(message: string): string {
  return message.replace(/[\p{Cc}\u2028\u2029]/gu, (character) =>
    character === "\n" ? "\n  " : `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
}

/** The method and path. The query is left out, as it often holds secrets. */
export function describeRequest(req: Request): string {
  return `${req.method} ${(req.originalUrl ?? req.url).split("?", 1)[0]}`;
}

/** Stacks and causes, but no other properties: those of an HTTP client's error include its credentials. */
export function describeError(error: unknown, depth = 0): string {
  if (!isError(error)) return inspect(error);
  const [message, stack] = [textOf(error, "message"), textOf(error, "stack")];
  const text = stack.includes(message) ? stack : `${message}\n${stack}`;
  const causes: unknown[] =
    distanceTo(error, AggregateError) < Infinity ? [(error as AggregateError).errors].flat() : [];
  if (error.cause !== undefined) causes.push(error.cause);
  if (depth === 3) return text;
  return [text, ...causes.map((cause) => describeError(cause, depth + 1))].join("\nCaused by: ");
}

/** Either can be anything after `Object.assign(new Error(), body)`, and V8 may then fail to format the stack. */
function textOf(error: Error, key: "message" | "stack"): string {
  try {
    return typeof error[key] === "string" ? error[key] : inspect(error[key]);
  } catch {
    return `(no ${key})`;
  }
}

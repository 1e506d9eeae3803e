import type { Request } from "express";
import { inspect } from "node:util";
import { isThenable } from "./thenable";
import { distanceTo, isError } from "./values";

/**
 * Where the framework reports. `console` and a pino logger both fit. Each call passes one string.
 *
 * @example
 * const logger: Logger = { warn: (text) => console.warn(`api: ${text}`), error: (text) => console.error(`api: ${text}`) };
 * Server.start({ logger });
 */
export interface Logger {
  warn(message: string): void;
  error(message: string): void;
}

/**
 * What the option `log` is called with.
 *
 * @example
 * Server.start({ log: ({ level, code, message }: LogEntry) => console.log(JSON.stringify({ level, code, message })) });
 */
export interface LogEntry {
  level: "warn" | "error";
  /** What has happened, such as `"REQUEST_FAILED"`. The manual lists the codes. */
  code: string;
  /** For people. It holds no stack. */
  message: string;
  /** The original, which may hold secrets. */
  error?: unknown;
  /** The original, which may hold secrets. */
  req?: Request;
}

export type WarningCode =
  | "STARTUP_WARNING"
  | "SHUTDOWN_CUT"
  | "NO_REPLY"
  | "GUARD_UNCLEAR"
  | "BRACKETS_REFUSED"
  | "PARSER_SKIPPED"
  | "UNFILTERED_RESULT"
  | "EARLY_COMMIT"
  | "TIMEOUT_OVERRULED"
  | "WAIT_ABANDONED"
  | "SLOW_READER"
  | "SOCKET_FLOODED"
  | "SOCKET_UNREACHABLE";

export type ErrorCode =
  | "STARTUP_FAILED"
  | "GUARD_RESULT"
  | "REQUEST_FAILED"
  | "REPLY_BROKEN"
  | "COMMIT_FAILED"
  | "CLOSE_FAILED"
  | "LATE_ERROR"
  | "LATE_WRITE"
  | "MESSAGE_FAILED"
  | "SOCKET_FAILED";

/** One server's log. No text can forge an entry in it, and no fault of the user's logger fails a request. */
export class Log {
  readonly #subjects = new WeakSet<object>();

  constructor(private readonly options: { logger?: Logger | false; log?: (entry: LogEntry) => unknown }) {}

  warn(code: WarningCode, message: string, req?: Request): void {
    this.#write({ level: "warn", code, message, ...(req && { req }) });
  }

  /** `what` goes in front of the error's own words. */
  error(code: ErrorCode, what: string, error: unknown, req?: Request): void {
    const message = `${what}: ${this.options.log ? summarise(error) : describeError(error)}`;
    this.#write({ level: "error", code, message, error, ...(req && { req }) });
  }

  /** For a fault that no error object stands for. */
  fault(code: ErrorCode, message: string, req: Request): void {
    this.#write({ level: "error", code, message, req });
  }

  /** True the first time that it is asked about `subject`, for a mistake that would otherwise be logged by every request. */
  isFirst(subject: object): boolean {
    return !this.#subjects.has(subject) && Boolean(this.#subjects.add(subject));
  }

  #write(entry: LogEntry): void {
    const { log, logger = console } = this.options;
    const message = asOneEntry(entry.message);
    try {
      const result: unknown = log ? log({ ...entry, message }) : logger && logger[entry.level](message);
      if (isThenable(result)) result.then(undefined, reportFault);
    } catch (error) {
      reportFault(error);
    }
  }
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

/** One line, since some errors quote another's stack in their message. Node's for a refused connection may have none. */
function summarise(error: unknown): string {
  const text = isError(error)
    ? textOf(error, "message") || textOf(error, "name")
    : inspect(error, { breakLength: Infinity });
  return text.split("\n", 1)[0];
}

/** Either can be anything after `Object.assign(new Error(), body)`, and V8 may then fail to format the stack. */
function textOf(error: Error, key: "name" | "message" | "stack"): string {
  try {
    return typeof error[key] === "string" ? error[key] : inspect(error[key]);
  } catch {
    return `(no ${key})`;
  }
}

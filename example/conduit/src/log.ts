import type { LogEntry } from "fuse-http";
import { pino } from "pino";

export const logger = pino({
  level: process.env.LOG_LEVEL ?? "info",
  // A database's error quotes the row or the statement's values, which may include a password's hash.
  redact: ["req.headers.authorization", "err.detail", "err.params"],
});

/** The framework's entries. `req.log` is pino-http's, and adds the request and its id. */
export function log({ level, code, message, error, req }: LogEntry): void {
  (req?.log ?? logger)[level]({ code, err: error }, message);
}

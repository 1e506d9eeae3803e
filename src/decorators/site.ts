import { isAbsolute, relative } from "node:path";
import { fileURLToPath } from "node:url";

/** A place in the user's code. V8 formats the stack only when it is read, which is only for a mistake. */
export interface Site {
  readonly stack?: string;
}

/** Remembers who called `callee`. */
export function captureSite(callee: Function): Site {
  const site = {};
  const limit = Error.stackTraceLimit;
  Error.stackTraceLimit = 1;
  Error.captureStackTrace(site, callee);
  Error.stackTraceLimit = limit;
  return site;
}

/** `file:line`, relative to the working directory where the file is inside it. */
export function locate(site: Site): string {
  const frame = /^\s*at (?:[^(]*? \()?(.+):(\d+):\d+\)?$/m.exec(String(site.stack));
  if (!frame) return "(unknown location)";
  const file = frame[1].startsWith("file:") ? fileURLToPath(frame[1]) : frame[1];
  const nearby = isAbsolute(file) ? relative(process.cwd(), file) : file;
  return `${nearby.startsWith("..") ? file : nearby}:${frame[2]}`;
}

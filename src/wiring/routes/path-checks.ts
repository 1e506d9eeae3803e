// What to say about a path or a prefix that cannot work.
import type { Site } from "../../decorators/site";
import type { Report } from "../report";
import { escapedSpelling } from "./patterns";

/** Why a pattern is invalid. path-to-regexp follows the reason with the path and a link. */
export function reasonOf(error: unknown): string {
  return (error as Error).message.split(/: |; /)[0];
}

/** Express matches a path as it was sent, so "/menü" never matches. `paths` must be valid patterns. */
export function warnOfUnescaped(report: Report, site: Site, owner: string, paths: readonly string[]): void {
  for (const path of paths) {
    const escaped = escapedSpelling(path);
    if (!escaped || paths.includes(escaped)) continue;
    const doubt = `${owner} ${JSON.stringify(path)} has characters that clients escape, so it will not match.`;
    report.warn(site, `${doubt} Write ${JSON.stringify(escaped)}.`);
  }
}

import type * as TS from "typescript";
import { placeOf, showPlace, type Place } from "../model/places";

const LEVELS = {
  UNKNOWN_NAME: "error",
  AMBIGUOUS_NAME: "error",
  WRONG_TYPE: "error",
  WRONG_RESULT: "error",
  WRONG_ARGS: "error",
  UNPROVEN_NAME: "warning",
  UNDEFINED_PASSES: "warning",
  PROMISE_AS_CONDITION: "warning",
  NOT_IMPORTED: "warning",
  NEVER_RUNS: "warning",
} as const;

const IGNORE = /(^|\s)\/\/\s*fuse-ignore(?![\w-])/;

export interface Finding extends Place {
  readonly level: "error" | "warning";
  readonly code: keyof typeof LEVELS;
  readonly mistake: string;
  readonly fix: string;
}

/** Collects the findings of one check. */
export class Findings {
  readonly #found = new Map<string, Finding>();

  /** A declaration that is wrong for several endpoints is reported once, for the first. */
  add(code: Finding["code"], node: TS.Node, mistake: string, fix: string): void {
    const place = placeOf(node);
    const key = `${code} ${showPlace(place)}`;
    if (this.#found.has(key) || IGNORE.test(lineBefore(node.getSourceFile(), place.line))) return;
    this.#found.set(key, { ...place, level: LEVELS[code], code, mistake, fix });
  }

  sorted(): Finding[] {
    return [...this.#found.values()].sort(
      (a, b) => a.file.localeCompare(b.file, "en") || a.line - b.line || a.column - b.column,
    );
  }
}

function lineBefore(file: TS.SourceFile, line: number): string {
  const starts = file.getLineStarts();
  return line > 1 ? file.text.slice(starts[line - 2], starts[line - 1]) : "";
}

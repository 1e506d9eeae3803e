import type * as TS from "typescript";
import { placeOf, showPlace, type Place } from "../model/places";

const LEVELS = {
  UNKNOWN_NAME: "error",
  AMBIGUOUS_NAME: "error",
  WRONG_TYPE: "error",
  WRONG_RESULT: "error",
  WRONG_ARGS: "error",
  INVALID_OPTION: "error",
  UNMET_NEED: "error",
  EXPORT_CLASH: "error",
  PRIVATE_NAME: "error",
  UNDECLARED_NEED: "error",
  LISTED_TWICE: "error",
  DUPLICATE_PLUGIN: "error",
  PLUGIN_NOT_LISTED: "error",
  PLUGIN_NOT_IMPORTED: "error",
  RUN_NEEDS_REQUEST: "error",
  RESERVED_NAME: "error",
  SHADOWED_NAME: "warning",
  UNCHECKED: "warning",
  UNDECLARED_ERROR: "warning",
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

  /** The `installed` files are not the user's to improve, and so draw only errors. */
  constructor(private readonly installed: ReadonlySet<TS.SourceFile>) {}

  /** A declaration that is wrong for several endpoints is reported once, for the first. `about` tells apart the mistakes of one node. */
  add(code: Finding["code"], node: TS.Node, mistake: string, fix: string, about = ""): void {
    if (LEVELS[code] === "warning" && this.installed.has(node.getSourceFile())) return;
    const place = placeOf(node);
    const key = `${code} ${showPlace(place)} ${about}`;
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

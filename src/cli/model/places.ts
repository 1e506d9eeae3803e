// Where a node is, as the commands print it.
import { isAbsolute, relative } from "node:path";
import type * as TS from "typescript";

export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

export function placeOf(node: TS.Node): Place {
  const file = node.getSourceFile();
  const { line, character } = file.getLineAndCharacterOfPosition(node.getStart(file));
  return { file: showPath(file.fileName), line: line + 1, column: character + 1 };
}

export function showPlace({ file, line, column }: Place): string {
  return `${file}:${line}:${column}`;
}

/** Relative to the working directory, as tsc prints it. */
export function showPath(path: string): string {
  return isAbsolute(path) ? relative(process.cwd(), path) : path;
}

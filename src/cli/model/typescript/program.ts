// What the checker needs of TypeScript. Its types are those of version 6, cut down to what version 7 has too.
import type * as TS from "typescript";
import { Refusal } from "../../refusal";
import type { Packages } from "./packages";

type Enums = "SyntaxKind" | "NodeFlags" | "TypeFlags" | "ObjectFlags" | "SymbolFlags" | "SignatureKind" | "IndexKind";

export interface Program {
  /** The enums' values differ between versions, so they must come from here. */
  readonly ts: Pick<typeof TS, Enums | Extract<keyof typeof TS, `is${string}`>>;
  readonly checker: TS.TypeChecker;
  readonly options: Pick<TS.CompilerOptions, "verbatimModuleSyntax" | "emitDecoratorMetadata">;
  /** Every file, the libraries' too. */
  readonly fileNames: readonly string[];
  /** Its tsconfig.json, and the files that this extends. */
  readonly configFiles: readonly string[];
  /** The projects that its tsconfig.json refers to, each as a file or a folder. */
  readonly references: readonly string[];
  readonly packages: Packages;
  file(name: string): TS.SourceFile;
  syntaxErrors(files: readonly TS.SourceFile[]): Complaint[];
  /** A declaration, as a symbol or a signature refers to it. */
  resolve(declaration: TS.Node): TS.Node;
  /** The members of a union or an intersection. */
  partsOf(type: TS.Type): readonly TS.Type[];
  /** The type alias that a type was written as. */
  aliasOf(type: TS.Type): { symbol: TS.Symbol; args: readonly TS.Type[] } | undefined;
  /** Its index signatures. */
  indexesOf(type: TS.Type): { key: TS.Type; value: TS.Type }[];
  close(): void;
}

/** One of TypeScript's own diagnostics. */
export interface Complaint {
  readonly text: string;
  readonly fileName: string | undefined;
  /** From 0. */
  readonly line: number | undefined;
}

export function refuseIfAny(complaints: readonly Complaint[], mistake: string, show: (path: string) => string): void {
  if (complaints.length === 0) return;
  const lines = complaints.map(({ text, fileName, line = 0 }) =>
    fileName ? `  ${show(fileName)}:${line + 1}  ${text}` : `  ${text}`,
  );
  throw new Refusal(mistake, [...new Set(lines)].slice(0, 10).join("\n"));
}

import { execFile } from "node:child_process";
import { join } from "node:path";
import { linkedProject, TSCONFIG, TYPESCRIPTS } from "../support";

export const STRICTEST = {
  noUncheckedIndexedAccess: true,
  exactOptionalPropertyTypes: true,
  erasableSyntaxOnly: true,
  noImplicitReturns: true,
  noPropertyAccessFromIndexSignature: true,
  noUnusedLocals: true,
  noUnusedParameters: true,
  verbatimModuleSyntax: true,
};

/** What the compiler has to say about these files, one complaint each. */
export function complaintsOf(files, settings, version = "7.1") {
  const compilerOptions = { ...TSCONFIG.compilerOptions, ...settings };
  const cwd = linkedProject({ ...files, "tsconfig.json": { compilerOptions } }, version);
  return new Promise((resolve, reject) =>
    execFile(process.execPath, [join(TYPESCRIPTS[version], "bin/tsc")], { cwd, maxBuffer: 2 ** 26 }, (error, stdout) =>
      error && !stdout ? reject(error) : resolve(stdout.split(/\n(?! )/).filter(Boolean)),
    ),
  );
}

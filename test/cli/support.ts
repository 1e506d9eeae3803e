// Projects to run the command in.
import { execFile } from "node:child_process";
import { mkdirSync, readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { writeFiles } from "../support/folders";
import { scratchFolder, TOOLS, tsconfig } from "../support/outside";
import { ROOT } from "../support/programs";

export const CLI = join(ROOT, "dist/cli/main.js");

export const TYPESCRIPTS = {
  "5.9": join(TOOLS, "typescript"),
  "6": join(ROOT, "node_modules/typescript"),
  "7.1": join(TOOLS, "typescript-7"),
};

export const TSCONFIG = tsconfig({ skipLibCheck: true, noEmit: true, types: ["node"] });

let projects = 0;

/** A folder with these files, and with links to this package, its dependencies and a version of TypeScript, if any. */
export function linkedProject(files, version = "6") {
  const folder = scratchFolder(`project-${projects++}`);
  const modules = join(folder, "node_modules");
  mkdirSync(modules);
  symlinkSync(ROOT, join(modules, "fuse-http"));
  if (version) symlinkSync(TYPESCRIPTS[version], join(modules, "typescript"));
  for (const name of readdirSync(join(ROOT, "node_modules")).filter((name) => name !== "typescript"))
    symlinkSync(join(ROOT, "node_modules", name), join(modules, name));
  return writeFiles(folder, { "tsconfig.json": TSCONFIG, ...files });
}

/** Runs the command to its end. */
export function fuse(cwd, ...args) {
  return new Promise((resolve) =>
    execFile(process.execPath, [CLI, ...args], { cwd }, (error, stdout, stderr) =>
      resolve({ status: error?.code ?? 0, stdout, stderr }),
    ),
  );
}

export function findingsIn(output) {
  return [...output.matchAll(/^(\S+):(\d+):(\d+) {2}(error|warning) (\w+)\n(.*\n.*)/gm)].map(
    ([, file, line, column, level, code, text]) => ({ file, line: +line, column: +column, level, code, text }),
  );
}

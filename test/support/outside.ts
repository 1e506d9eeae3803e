// A user's project: a folder outside the repository, with the package installed as it ships.
import { cpSync, existsSync, mkdirSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeFiles } from "./folders";
import { ROOT, run } from "./programs";

export const TOOLS = join(ROOT, "test/tools/node_modules");
export const TSC = join(ROOT, "node_modules/typescript/bin/tsc");

const scratch = mkdtempSync(join(tmpdir(), "fuse-http-"));
process.on("exit", () => rmSync(scratch, { recursive: true }));

let packing;
let installing;

export function scratchFolder(name) {
  mkdirSync(join(scratch, name));
  return join(scratch, name);
}

export function tarball() {
  return (packing ??= run(ROOT, "npm", "pack", "--silent", "--pack-destination", scratch).then((name) =>
    join(scratch, name.trim()),
  ));
}

/** A repository with the files as they are now, whether committed or not. */
export async function gitUrl() {
  const repository = mkdtempSync(join(scratch, "repository-"));
  const files = await run(ROOT, "git", "ls-files", "--cached", "--others", "--exclude-standard");
  for (const file of files.split("\n").filter((name) => name && existsSync(join(ROOT, name))))
    cpSync(join(ROOT, file), join(repository, file));
  const git = (...args) => run(repository, "git", "-c", "user.name=Test", "-c", "user.email=test@example.com", ...args);
  await git("init");
  await git("add", ".");
  await git("commit", "--message", "Snapshot");
  return `git+file://${repository}`;
}

export async function emptyProjectWith(name, ...sources) {
  const folder = writeFiles(scratchFolder(name), { "package.json": { private: true } });
  await run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", ...sources);
  return folder;
}

/** A new folder with these files, in a project that has installed the tarball and nothing else. */
export async function projectWith(files) {
  const project = await (installing ??= tarball().then((path) => emptyProjectWith("from-tarball", path)));
  return writeFiles(mkdtempSync(join(project, "app-")), files);
}

export function tsconfig(compilerOptions) {
  return { compilerOptions: { target: "ES2022", module: "nodenext", strict: true, ...compilerOptions } };
}

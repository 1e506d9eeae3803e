import { readdirSync, watch as watchFolder, type FSWatcher } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";

/** Editors save in several steps, and git changes many files at once. */
const SETTLE_MS = 100;

/** TypeScript, settings, or a name without an extension, which may be a folder. */
const RELEVANT = /\.([cm]?tsx?|json)$|^[^.]+$/;

/** Runs `task` now and after each change, for ever. It resolves to the files it read, in `root` or not. */
export async function watch(root: string, task: () => Promise<readonly string[]>): Promise<never> {
  let files = new Set<string>();
  for (;;) {
    const watchers = new Map<string, FSWatcher | undefined>();
    let notify!: () => void;
    const changed = new Promise<void>((resolve) => (notify = resolve));
    const cover = (folders: readonly string[]): void => {
      for (const folder of folders) {
        if (watchers.has(folder)) continue;
        const onChange = (name: string): unknown => (RELEVANT.test(name) || files.has(join(folder, name))) && notify();
        watchers.set(folder, tryToWatch(folder, onChange));
      }
    };

    try {
      // Watching starts first, so that a change during the task is not lost.
      cover([...foldersIn(root), ...[...files].map(dirname)]);
      const read = await task();
      if (read.length > 0) files = new Set(read.map((file) => join(file)));
      cover([...files].map(dirname));
      console.log("Watching for changes.\n");
      await changed;
      await sleep(SETTLE_MS);
    } finally {
      for (const watcher of watchers.values()) watcher?.close();
    }
  }
}

/** Node's own recursive watching would descend into node_modules. */
function foldersIn(folder: string): string[] {
  const entries = unlessGone(() => readdirSync(folder, { withFileTypes: true })) ?? [];
  const inner = entries.filter((entry) => entry.isDirectory() && !/^(\.|node_modules$)/.test(entry.name));
  return [folder, ...inner.flatMap(({ name }) => foldersIn(join(folder, name)))];
}

function tryToWatch(folder: string, onChange: (name: string) => void): FSWatcher | undefined {
  return unlessGone(() => watchFolder(folder, (_, name) => onChange(name ?? ".ts")).on("error", () => onChange(".ts")));
}

/** A folder may have been removed meanwhile, or belong to someone else, as a database's volume does. */
function unlessGone<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch (error) {
    if (["ENOENT", "ENOTDIR", "EACCES", "EPERM"].includes((error as NodeJS.ErrnoException).code!)) return undefined;
    throw error;
  }
}

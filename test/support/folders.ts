import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterTest } from "./hooks";

/** A temporary folder with these files, removed after the test. */
export function folderWith(files) {
  const folder = mkdtempSync(join(tmpdir(), "fuse-http-"));
  afterTest(() => rmSync(folder, { recursive: true }));
  return writeFiles(folder, files);
}

export function writeFiles(folder, files) {
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), typeof content === "string" ? content : JSON.stringify(content));
  }
  return folder;
}

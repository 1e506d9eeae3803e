// Finds the tsconfig.json that a command reads.
import { existsSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { Refusal } from "./refusal";

/** `given` is the value of the option `--project`. */
export function findConfig(given: string | undefined): string {
  return given === undefined ? nearestConfig(process.cwd()) : namedConfig(given);
}

function nearestConfig(folder: string): string {
  const path = join(folder, "tsconfig.json");
  if (existsSync(path)) return path;
  if (dirname(folder) !== folder) return nearestConfig(dirname(folder));
  throw new Refusal(
    `There is no tsconfig.json in ${process.cwd()} or above it.`,
    "Name one with -p, or let fuse-http init write one.",
  );
}

function namedConfig(given: string): string {
  const path = existsSync(given) && statSync(given).isDirectory() ? join(given, "tsconfig.json") : given;
  if (existsSync(path)) return resolve(path);
  throw new Refusal(`There is no file ${path}.`, "Give -p a tsconfig.json, or the folder that has one.");
}

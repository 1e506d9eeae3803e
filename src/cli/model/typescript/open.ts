import { createRequire } from "node:module";
import { dirname } from "node:path";
import { pathToFileURL } from "node:url";
import { Refusal } from "../../refusal";
import { showPath } from "../places";
import { openClassic } from "./classic";
import { openNative } from "./native";
import { Packages } from "./packages";
import { refuseIfAny, type Complaint, type Program } from "./program";

const NEEDED = "check needs TypeScript 5.9, 6, or 7.1 and later";

/** Reads a program with the TypeScript that its project has installed. */
export async function openProgram(configPath: string): Promise<Program> {
  const opened = await open(configPath);
  if (Array.isArray(opened)) refuseIfAny(opened, `${showPath(configPath)} cannot be used.`, showPath);
  return opened as Program;
}

async function open(configPath: string): Promise<Program | Complaint[]> {
  const load = createRequire(configPath);
  const version = installedVersion(load);
  if (!version) {
    const mistake = `TypeScript is not installed in ${dirname(configPath)}.`;
    throw new Refusal(mistake, `${NEEDED}: npm install --save-dev typescript@6`);
  }
  const [major, minor] = version.split(".").map(Number);
  const packages = new Packages(dirname(configPath));
  if (major === 6 || (major === 5 && minor >= 9)) return openClassic(load("typescript"), configPath, packages);
  if (major < 7 || (major === 7 && minor === 0)) {
    const next = major === 7 ? "7.1" : "6";
    throw new Refusal(
      `This project has TypeScript ${version}.`,
      `${NEEDED}: npm install --save-dev typescript@${next}`,
    );
  }
  const part = (name: string): Promise<unknown> => import(pathToFileURL(load.resolve(`typescript/${name}`)).href);
  return openNative(await Promise.all(["sync", "ast", "fs"].map(part)), configPath, packages);
}

function installedVersion(load: NodeJS.Require): string | undefined {
  try {
    return load("typescript/package.json").version;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "MODULE_NOT_FOUND") return undefined;
    throw error;
  }
}

// fuse-http client: writes the typed client of a server, or says whether the file is up to date.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { findConfig } from "../config-path";
import { chooseServers, severalServers } from "../model/application/choice";
import { withProject } from "../model/read";
import type { Project } from "../model/source/project";
import { Refusal } from "../refusal";
import { watch } from "../watch";
import { describeApi } from "./describe";
import { FIRST_LINE, printClient } from "./file";

export interface ClientOptions {
  readonly project?: string;
  readonly out?: string;
  readonly server?: string;
  readonly check?: boolean;
  readonly watch?: boolean;
}

interface Generated {
  readonly text: string;
  readonly endpoints: number;
  readonly notes: readonly string[];
  /** The user's files, and the settings that they were read with. */
  readonly files: readonly string[];
}

/** Resolves to the exit status. */
export async function runClient({ project, out, server, check, watch: keepsWatching }: ClientOptions): Promise<number> {
  if (out === undefined) throw new Refusal("client needs the file to write.", "Name it, as in --out web/api.ts.");
  if (!/(?<!\.d)\.[cm]?ts$/.test(out)) throw new Refusal(`${out} is no TypeScript module.`, "End its name with .ts.");
  if (check && keepsWatching)
    throw new Refusal("--check writes nothing, so there is nothing to watch for.", "Give only one of the two.");
  const configPath = findConfig(project);

  const update = async (): Promise<{ status: number; files: readonly string[] }> => {
    const before = read(out);
    // A --out that names a module of the server by mistake must not cost its code.
    if (before?.match(/from ["']fuse-http["']/) && !before.startsWith(FIRST_LINE))
      throw new Refusal(`${out} is a part of the server.`, "Give --out another file.");
    const { text, endpoints, notes, files } = await withProject(
      configPath,
      (one) => generate(one, server),
      resolve(out),
    );
    for (const note of notes) console.log(note);
    // Git may check the file out with other line endings.
    const isCurrent = before?.replaceAll("\r\n", "\n") === text;
    const count = `${endpoints} endpoint${endpoints === 1 ? "" : "s"}`;
    if (isCurrent) console.log(`${out} is up to date, with ${count}.`);
    else if (check)
      console.log(`${out} ${before === undefined ? "is missing" : "is out of date"}. Run this without --check.`);
    else console.log(`Wrote ${write(out, text)}, with ${count}.`);
    return { status: check && !isCurrent ? 1 : 0, files };
  };
  if (!keepsWatching) return (await update()).status;
  return watch(dirname(configPath), () =>
    update().then(
      ({ files }) => files,
      (error) => {
        if (!(error instanceof Refusal)) throw error;
        console.error(`fuse-http: ${error.message}`);
        return [];
      },
    ),
  );
}

function generate(project: Project, file: string | undefined): Generated {
  const servers = chooseServers(project, file);
  const api = describeApi(project, servers[0]);
  const text = printClient(api);
  // A script may make a second server from the same options.
  if (servers.slice(1).some((other) => printClient(describeApi(project, other)) !== text))
    throw severalServers(servers);
  const endpoints = new Set(api.operations.map(({ kind, verb, path }) => `${kind === "socket"} ${verb} ${path}`)).size;
  const own = project.sources.filter((one) => !project.installed.has(one));
  const files = [...own.map(({ fileName }) => fileName), ...project.configFiles];
  return { text, endpoints, notes: api.notes, files };
}

function read(path: string): string | undefined {
  return existsSync(path) ? withFile(path, "read", () => readFileSync(path, "utf8")) : undefined;
}

function write(path: string, text: string): string {
  withFile(path, "write", () => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  });
  return path;
}

function withFile<Result>(path: string, verb: string, use: () => Result): Result {
  try {
    return use();
  } catch (error) {
    throw new Refusal(`Cannot ${verb} ${path}: ${(error as Error).message}`, "Give --out another file.");
  }
}

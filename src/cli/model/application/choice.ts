// Which of a project's servers a command is about.
import { resolve } from "node:path";
import type * as TS from "typescript";
import { Refusal } from "../../refusal";
import { showPath } from "../places";
import { mayBeFake } from "../source/imports";
import type { Project } from "../source/project";
import { findServers, type Application } from "./servers";

/** Those that are made in `file`, or else all that serve anything outside the tests. There is at least one. */
export function chooseServers(project: Project, file: string | undefined): Application[] {
  const all = findServers(project);
  if (all.length === 0) {
    const fix = "Add the file that calls Server.start or new Server to the tsconfig.json, or name another with -p.";
    throw new Refusal("Found no server.", fix);
  }
  if (file !== undefined) {
    const isChosen = (node: TS.Node): boolean => resolve(node.getSourceFile().fileName) === resolve(file);
    const chosen = all.filter(
      ({ site, entry }) => isChosen(entry!) || (isChosen(site!) && !mayBeFake(project, entry!)),
    );
    if (chosen.length > 0) return chosen;
    throw new Refusal(`${file} makes no server.`, `Give --server one of these: ${filesOf(all)}`);
  }
  const real = all.filter(({ entry, routes }) => routes.length > 0 && !mayBeFake(project, entry!));
  return real.length > 0 ? real : all;
}

export function severalServers(servers: readonly Application[]): Refusal {
  const files = filesOf(servers);
  const isOneFile = new Set(servers.map(({ entry }) => entry!.getSourceFile())).size === 1;
  return isOneFile
    ? new Refusal(`${files} makes several servers.`, "Give each a file of its own, and pick one with --server.")
    : new Refusal("The project has several servers.", `Pick one with --server: ${files}`);
}

function filesOf(servers: readonly Application[]): string {
  return [...new Set(servers.map(({ entry }) => showPath(entry!.getSourceFile().fileName)))].sort().join(", ");
}

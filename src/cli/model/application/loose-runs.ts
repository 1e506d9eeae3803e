// The runs of a script, which has taken `run` from the server rather than asked for it.
import type * as TS from "typescript";
import type { Project } from "../source/project";
import { runSitesOf } from "./runs";
import type { Planner, Step } from "./steps";

/** Plans the runs that no class has asked for, once the planner has met all those that one has. */
export function looseRuns(project: Project, planner: Planner, others: readonly Planner[]): Step[][] {
  const { application } = planner;
  const isHome = ({ application: { site } }: Planner, file: TS.SourceFile): boolean => site?.getSourceFile() === file;
  return runSitesOf(project).all.flatMap((site) => {
    const file = site.call.getSourceFile();
    if (planner.runs.has(site) || site.resolves.length === 0 || !application.loaded.has(file)) return [];
    // With several servers, only the one that is made in the same file is known to be meant.
    const rivals = others.filter((other) => other !== planner && other.application.loaded.has(file));
    const isMeant =
      project.installed.has(file) ||
      (!rivals.some((other) => isHome(other, file)) && (isHome(planner, file) || rivals.length === 0));
    const isOfUnlisted =
      project.installed.has(file) &&
      !application.ofPlugins.some(({ plugin }) => plugin!.definition?.getSourceFile() === file);
    return isMeant && !isOfUnlisted ? planner.looseRun(site, { isOutside: true }) : [];
  });
}

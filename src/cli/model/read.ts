// Reads a project for a command, or says why there is nothing to work on.
import { dirname, resolve } from "node:path";
import { Refusal } from "../refusal";
import { declaredIn, type Declaration } from "./application/servers";
import { showPath } from "./places";
import { readProject, type Project } from "./source/project";
import { openProgram } from "./typescript/open";
import { refuseIfAny } from "./typescript/program";

/** `skipped` is a file that is no part of the application, though the tsconfig.json may include it. */
export async function withProject<Result>(
  configPath: string,
  use: (project: Project, routes: readonly Declaration[]) => Result,
  skipped?: string,
): Promise<Result> {
  const program = await openProgram(configPath);
  try {
    const fileNames = program.fileNames.filter((name) => resolve(name) !== skipped);
    const project = readProject({ ...program, fileNames }, dirname(configPath));
    const own = project.sources.filter((file) => !project.installed.has(file));
    refuseIfAny(program.syntaxErrors(own), "The program has syntax errors.", showPath);
    if (project.sources.length === 0 && program.references.length > 0) {
      const mistake = `Found no route: ${showPath(configPath)} only refers to other projects.`;
      throw new Refusal(mistake, `Name the server's with -p: ${program.references.map(showPath).join(", ")}`);
    }
    if (project.api.size === 0) {
      const mistake = `Found no route: no file of ${showPath(configPath)} imports the package fuse-http.`;
      throw new Refusal(mistake, "See that it is installed, or name another tsconfig.json with -p.");
    }
    const routes = declaredIn(project, new Set(project.sources), "Route");
    if (routes.length === 0) {
      const mistake = `Found no route: no class in the files of ${showPath(configPath)} has @Route.`;
      throw new Refusal(mistake, 'See to its "include", or name another tsconfig.json with -p.');
    }
    return use(project, routes);
  } finally {
    program.close();
  }
}

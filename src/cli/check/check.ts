// One run of the check: read the program, find its servers, and apply each rule.
import { dirname } from "node:path";
import type * as TS from "typescript";
import { Refusal } from "../refusal";
import { endpointsOf, type Endpoint } from "../model/application/endpoints";
import { declaredIn, findServers, standIn, type Application, type Declaration } from "../model/application/servers";
import { placeOf, showPath, showPlace } from "../model/places";
import { Findings, type Finding } from "./findings";
import { checkArguments, checkGuard, readLink } from "./rules/guards";
import { InjectionRule } from "./rules/injection";
import { checkResults } from "./rules/results";
import { checkImports, checkUnusedClasses, marksWithin } from "./rules/unused";
import { UNKNOWN } from "../model/source/constants";
import { isRouteByHand, makerOf, marksOfGroup } from "../model/source/decorators";
import { readProject, type Project } from "../model/source/project";
import { openProgram } from "../model/typescript/open";
import { refuseIfAny } from "../model/typescript/program";

export interface Outcome {
  readonly findings: readonly Finding[];
  /** What the user should know was not checked. */
  readonly notes: readonly string[];
  readonly endpoints: number;
  /** The user's files, and the settings that they were read with. */
  readonly files: readonly string[];
}

export async function check(configPath: string): Promise<Outcome> {
  const program = await openProgram(configPath);
  try {
    const project = readProject(program, dirname(configPath));
    refuseIfAny(program.syntaxErrors(project.sources), "The program has syntax errors.", showPath);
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
    return applyRules(project, routes);
  } finally {
    program.close();
  }
}

function applyRules(project: Project, routes: readonly Declaration[]): Outcome {
  const findings = new Findings();
  const servers = findServers(project);
  const everything = standIn(project);
  const injectors = declaredIn(project, everything.loaded, "Injector");
  const routeCalls = project.calls.filter((call) => isRouteByHand(project, call));

  // The routes that no server has are still checked, as far as that goes without one.
  const served = new Set(servers.flatMap((server) => server.routes.map(({ mark }) => mark)));
  const unserved = routes.filter(({ mark }) => !served.has(mark));
  const applications = unserved.length > 0 ? [...servers, { ...everything, routes: unserved }] : servers;
  const checked = applications.map((application) => {
    const endpoints = application.routes.flatMap((route) => endpointsOf(project, application, route));
    // An injector or an error handler may ask for the parameter of a route that is imported but not listed.
    const listed = new Set(application.routes.map(({ mark }) => mark));
    const unlisted = declaredIn(project, application.loaded, "Route").filter(({ mark }) => !listed.has(mark));
    const rule = new InjectionRule(project, findings, application, {
      hasServer: servers.length > 0,
      hasUnseenRoutes: routeCalls.some((call) => application.loaded.has(call.getSourceFile())),
      injectors,
      endpoints: [...endpoints, ...unlisted.flatMap((route) => endpointsOf(project, application, route))],
    });
    for (const endpoint of endpoints) checkEndpoint(project, findings, rule, endpoint);
    if (application.site || servers.length === 0) {
      for (const handler of application.errorHandlers) rule.errorHandler(handler);
      rule.injectors();
    }
    return { application, endpoints, rule };
  });

  const endpoints = checked.flatMap((one) => one.endpoints);
  const inUse = new Set(endpoints.flatMap(({ links }) => links.map(({ definition }) => definition)));
  for (const definition of checkLinks(project, findings, applications, routes)) {
    const homes = checked.filter(({ application }) => application.loaded.has(definition.getSourceFile()));
    if (!inUse.has(definition)) homes[0]?.rule.unusedLink(definition);
  }
  checkImports(project, findings, servers);
  checkUnusedClasses(project, findings);

  const doubts = checked.flatMap(({ application, rule }) => (rule.hasSpared && application.openedBy) || []);
  const identities = endpoints.map(
    ({ route, verb }) => `${verb} ${showPlace(placeOf(route.mark.node))} ${route.owner.name}`,
  );
  return {
    findings: findings.sorted(),
    notes: [...new Set(doubts)].map(
      (node) =>
        `Unknown names are left to start-up, as the code at ${showPlace(placeOf(node))} cannot be read in full.`,
    ),
    endpoints: new Set(identities).size,
    files: [...project.sources.map(({ fileName }) => fileName), ...project.configFiles],
  };
}

function checkEndpoint(project: Project, findings: Findings, rule: InjectionRule, endpoint: Endpoint): void {
  const methods = rule.endpoint(endpoint);
  const interceptors = endpoint.links.filter(({ kind }) => kind === "Interceptor");
  const arounds = interceptors.flatMap(({ definition }) => readLink(project, definition!)?.method ?? []);
  if (endpoint.mayBeIntercepted || arounds.length < interceptors.length) return;
  checkResults(project, findings, endpoint, { methods, arounds });
}

/** Checks each guard and interceptor, and each use of one. Returns the calls that define them. */
function checkLinks(
  project: Project,
  findings: Findings,
  applications: readonly Application[],
  routes: readonly Declaration[],
): TS.CallExpression[] {
  const groups = new Set(routes.flatMap(({ mark }) => mark.groups ?? []).filter((group) => group !== UNKNOWN));
  const uses = [
    ...project.classes.flatMap((node) => marksWithin(project, node)),
    ...[...groups].flatMap((group) => marksOfGroup(project, group)),
    ...applications.flatMap(({ links }) => links),
  ];
  for (const use of uses) if (use.definition) checkArguments(project, findings, use);

  const definitions = project.calls.filter(project.ts.isCallExpression).filter((call) => makerOf(project, call));
  for (const link of definitions.flatMap((call) => readLink(project, call) ?? [])) checkGuard(project, findings, link);
  return definitions;
}

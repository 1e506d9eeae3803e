// One run of the check: read the program, find its servers, and apply each rule.
import type * as TS from "typescript";
import { readLink } from "../model/application/links";
import { looseRuns } from "../model/application/loose-runs";
import { findServers, standIn, type Application, type Declaration } from "../model/application/servers";
import { middlewareSetsStatus } from "../model/application/status";
import { callsIn, Planner, type Step } from "../model/application/steps";
import { placeOf, showPlace } from "../model/places";
import { withProject } from "../model/read";
import { isInFunction } from "../model/source/classes";
import { UNKNOWN } from "../model/source/constants";
import { makerOf, marksOfGroup } from "../model/source/decorators";
import { mayBeFake } from "../model/source/imports";
import type { Project } from "../model/source/project";
import { Coverage, type Count } from "./coverage";
import { Findings, type Finding } from "./findings";
import { checkArguments } from "./rules/arguments";
import { checkErrors, hasDocument } from "./rules/errors";
import { checkGuard } from "./rules/guards";
import { InjectionRule } from "./rules/injection";
import { checkEvents } from "./rules/messages";
import { checkMiddleware, checkPluginOfLink, checkPlugins } from "./rules/plugins";
import { checkResults } from "./rules/results";
import { leaveOutRuns } from "./rules/runs";
import { leaveOutLink, leaveOutUnread } from "./rules/unread";
import { checkImports, checkUnusedClasses, marksWithin } from "./rules/unused";

export interface Outcome {
  readonly findings: readonly Finding[];
  /** What the user should know was not checked. */
  readonly notes: readonly string[];
  readonly endpoints: number;
  /** Only for a complete check. */
  readonly proofs?: { readonly values: Count; readonly results: Count };
  /** The user's files, and the settings that they were read with. */
  readonly files: readonly string[];
}

/** One server, or the stand-in for the routes that none has. */
interface Subject {
  readonly planner: Planner;
  readonly coverage: Coverage;
  readonly rule: InjectionRule;
}

/** A check that `isComplete` also reports what it could not prove. */
export function check(configPath: string, isComplete = false): Promise<Outcome> {
  return withProject(configPath, (project, routes) => applyRules(project, routes, isComplete));
}

function applyRules(project: Project, routes: readonly Declaration[], isComplete: boolean): Outcome {
  const findings = new Findings(project.installed);
  const coverage = new Coverage(project, isComplete ? findings : undefined);
  const servers = findServers(project);
  const applications = [...servers, ...unservedBy(project, servers, routes)];
  // What a test's server does with a class proves nothing about the real one.
  const real = servers.filter(({ entry }) => !mayBeFake(project, entry!));
  const counted = real.length > 0 ? real : applications;
  const subjects = applications.map((application): Subject => {
    const planner = new Planner(project, application);
    const own = counted.includes(application) ? coverage : new Coverage(project);
    return { planner, coverage: own, rule: new InjectionRule(project, findings, own, planner, servers.length > 0) };
  });
  const planners = subjects.map(({ planner }) => planner);
  const judge = ({ rule }: Subject, steps: readonly Step[]): void => callsIn(steps).forEach((call) => rule.judge(call));

  for (const subject of subjects) {
    const { planner } = subject;
    checkPlugins(project, findings, planner.application);
    checkEndpoints(project, findings, subject);
    if (planner.application.site || servers.length === 0) judge(subject, planner.others());
    if (planner.application.site) judge(subject, looseRuns(project, planner, planners).flat());
    if (isComplete) leaveOutUnread(project, subject.coverage, planner.application);
  }

  const endpoints = planners.flatMap((planner) => planner.endpoints);
  const inUse = new Set(endpoints.flatMap(({ links }) => links.map(({ definition }) => definition)));
  for (const definition of checkLinks(project, findings, applications, routes)) {
    const home = subjects.find(({ planner }) => planner.application.loaded.has(definition.getSourceFile()));
    // Which plugin lists a guard that a function makes shows only where it is used.
    const isOfUnknownPart = home?.planner.application.ofPlugins.length && isInFunction(project, definition);
    if (home && !inUse.has(definition) && !isOfUnknownPart) judge(home, home.planner.unusedLink(definition));
  }
  checkImports(project, findings, servers);
  checkUnusedClasses(project, findings);
  if (isComplete)
    leaveOutRuns(
      project,
      coverage,
      planners.filter(({ application }) => counted.includes(application)),
    );

  const doubts = new Set(isComplete ? [] : subjects.flatMap(({ rule }) => [...rule.sparedFor]));
  const identities = endpoints.map(
    ({ route, verb }) => `${verb} ${showPlace(placeOf(route.mark.node))} ${route.owner.name}`,
  );
  const own = project.sources.filter((file) => !project.installed.has(file));
  return {
    findings: findings.sorted(),
    notes: [...doubts].map(
      (node) =>
        `Unknown names are left to start-up, as the code at ${showPlace(placeOf(node))} cannot be read in full.`,
    ),
    endpoints: new Set(identities).size,
    proofs: isComplete ? { values: coverage.count("values"), results: coverage.count("results") } : undefined,
    files: [...own.map(({ fileName }) => fileName), ...project.configFiles],
  };
}

/** The routes that no server has are still checked, as far as that goes without one. */
function unservedBy(project: Project, servers: readonly Application[], routes: readonly Declaration[]): Application[] {
  const served = new Set(servers.flatMap((server) => server.routes.map(({ mark }) => mark)));
  const unserved = routes.filter(({ mark }) => !served.has(mark) && !project.installed.has(mark.node.getSourceFile()));
  if (unserved.length === 0) return [];
  const everything = standIn(project);
  const parts = new Map(everything.routes.map(({ mark, namespace }) => [mark, namespace]));
  return [{ ...everything, routes: unserved.map((route) => ({ ...route, namespace: parts.get(route.mark) })) }];
}

function checkEndpoints(project: Project, findings: Findings, { planner, coverage, rule }: Subject): void {
  const { application } = planner;
  const hasStatusSet = application.middleware.some((item) => middlewareSetsStatus(project, item, item.namespace));
  const isDocumented = hasDocument(project, application);
  for (const endpoint of planner.endpoints) {
    const steps = planner.endpoint(endpoint);
    for (const call of callsIn(steps)) rule.judge(call);
    for (const step of steps) {
      if (step.kind === "middleware") {
        checkMiddleware(project, findings, application, { ...step, owner: `@Use in ${endpoint.route.owner.name}` });
      } else if (step.kind === "unread" && !checkPluginOfLink(project, findings, application, step.mark)) {
        leaveOutLink(coverage, application, step.mark);
      }
    }
    checkResults(project, { findings, coverage }, endpoint, { steps, hasStatusSet });
    checkEvents(project, findings, coverage, endpoint);
    if (isDocumented) checkErrors(project, findings, endpoint, { steps, application });
  }
}

/** Checks each guard and interceptor, and each use of one. Returns the calls that define them. */
function checkLinks(
  project: Project,
  findings: Findings,
  applications: readonly Application[],
  routes: readonly Declaration[],
): TS.CallExpression[] {
  const groups = routes.flatMap(({ mark }) => mark.groups ?? []).filter((group) => group !== UNKNOWN);
  const uses = [
    ...project.classes.flatMap((node) => marksWithin(project, node)),
    ...new Set(groups.flatMap((group) => marksOfGroup(project, group))),
    ...applications.flatMap(({ links }) => links),
    ...applications.flatMap(({ ofPlugins }) =>
      ofPlugins.flatMap(({ plugin }) => plugin!.mounts.flatMap(({ marks }) => marks)),
    ),
  ];
  for (const use of uses) if (use.definition) checkArguments(project, findings, use);

  const definitions = project.calls.filter(project.ts.isCallExpression).filter((call) => makerOf(project, call));
  for (const link of definitions.flatMap((call) => readLink(project, call) ?? [])) checkGuard(project, findings, link);
  return definitions;
}

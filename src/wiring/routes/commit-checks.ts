// Warns of an endpoint whose commits will not do what they seem to.
import { types } from "node:util";
import type { Call, Endpoint, InjectStep, Source } from "../plan";
import type { Report } from "../report";

export const RUN_FOR_EACH_STEP = "Ask for run, and give each step a transaction of its own: run(({ tx }) => …).";

export function checkCommits(report: Report, { site, handler, steps, interceptors }: Endpoint): void {
  const injected = steps.filter((step) => step.kind === "inject");
  const committing = injected.filter(({ commits }) => commits);
  if (committing.length === 0) return;
  const needs = `${handler.label} needs "${committing[0].name}", whose injector has onSuccess`;

  const calls = [handler, ...[...steps, ...interceptors].flatMap((step) => ("call" in step ? step.call : []))];
  if (calls.flatMap(sourcesOf).some(({ from }) => from === "run")) {
    const risk = "Each would hold a connection, so under load they wait for each other for ever.";
    report.warn(site, `${needs}, and also "run". ${risk} Ask for "${committing[0].name}" only inside run.`);
  }
  if (types.isGeneratorFunction(handler.method)) {
    report.warn(site, `${needs}, but is a generator, so that commits at its first yield. ${RUN_FOR_EACH_STEP}`);
  }

  // An injector comes after those that it asks for.
  for (const [index, later] of committing.entries()) {
    const other = committing.slice(0, index).find((earlier) => !asksFor(later, earlier, injected));
    if (!other) continue;
    const doubt = `${handler.label} needs "${other.name}" and "${later.name}", which both have onSuccess`;
    const risk = "The first may have acted when the second fails.";
    const fix = "Let one commit, and the other act afterwards: onClose(error, { committed }) { if (committed) … }.";
    return report.warn(site, `${doubt}. ${risk} ${fix}`);
  }
}

function asksFor({ call }: InjectStep, other: InjectStep, all: readonly InjectStep[]): boolean {
  const asked = all.filter((step) => sourcesOf(call).some(({ slot }) => slot === step.slot));
  // Only those that come before it, in case of a cycle.
  return asked.includes(other) || asked.some((step) => asksFor(step, other, all.slice(0, all.indexOf(step))));
}

function sourcesOf({ sources, constructorSources }: Call): Source[] {
  return [...sources, ...constructorSources].flatMap((source) => [source, ...source.keys.map(([, inner]) => inner)]);
}

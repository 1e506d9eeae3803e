// What a name means in a server: what provides it, what that needs, and who asks for it.
import type * as TS from "typescript";
import { isBuiltIn, isYieldingBuiltIn } from "../../wiring/names/lookup";
import { probablyMeant } from "../../wiring/options";
import { looseRuns } from "../model/application/loose-runs";
import type { Provider } from "../model/application/namespaces";
import { callsIn, type Call, type Planner, type Question, type Step } from "../model/application/steps";
import { providedValue } from "../model/application/values";
import { placeOf, showPlace, type Place } from "../model/places";
import { callsNamed } from "../model/source/callers";
import { textOf, UNKNOWN } from "../model/source/constants";
import { textIn } from "../model/source/evaluate";
import { isTest } from "../model/source/imports";
import { apiNameOfType, type Project } from "../model/source/project";
import { showShape } from "../model/types/shape";
import { Refusal } from "../refusal";

/** What stands behind a name. The place is that of its injector or its value. */
export interface Source extends Partial<Place> {
  /** An `unread` one comes from code that cannot be read, and an `unknown` one from nowhere. */
  readonly kind: "injector" | "singleton" | "provided" | "builtIn" | "parameter" | "unread" | "unknown";
  readonly class?: string;
  readonly plugin?: string;
}

/** A name has several if plugins each have their own, or if it is also a parameter of some path. */
export interface Meaning extends Source {
  readonly type?: string;
  readonly needs: readonly (Source & { readonly name: string })[];
  readonly askedBy: readonly (Place & { readonly name: string })[];
}

/** One place that asks for the name. */
interface Use {
  readonly asker: string;
  readonly node: TS.Node;
  readonly meant: Provider | Source["kind"];
}

export function explainName(project: Project, planner: Planner, name: string): Meaning[] {
  const { host, ofPlugins } = planner.application;
  const steps = [
    ...planner.endpoints.flatMap((endpoint) => planner.endpoint(endpoint)),
    ...planner.others(),
    ...looseRuns(project, planner, []).flat(),
  ];
  const calls = callsIn(steps);
  const uses = [
    ...calls.flatMap(({ questions }) => questions.filter((question) => question.name === name).map(useOf)),
    ...usesAsMiddleware(project, planner, steps, name),
    ...resolvesOf(project, planner, name),
  ];
  const meanings = new Set<Use["meant"]>([
    ...[host, ...ofPlugins].flatMap(({ providers }) => providers.get(name) ?? []),
    ...uses.map(({ meant }) => meant),
    ...(planner.allParams.has(name) ? (["parameter"] as const) : []),
  ]);
  if (meanings.size === 0 && (isBuiltIn(name) || isYieldingBuiltIn(name))) meanings.add("builtIn");
  if (meanings.size === 0) {
    const known = [host, ...ofPlugins].flatMap(({ providers }) => [...providers.keys()]);
    const meant = probablyMeant(name, [...known, ...planner.allParams]);
    const fix = meant ? `Did you mean "${meant}"?` : 'For an endpoint, write its method and path, as in "GET /orders".';
    throw new Refusal(`Nothing in this server provides "${name}", or asks for it.`, fix);
  }
  return merged([...meanings].map((meant) => describe(project, meant, calls, uses)));
}

function describe(project: Project, meant: Use["meant"], calls: readonly Call[], uses: readonly Use[]): Meaning {
  const provider = typeof meant === "object" ? meant : undefined;
  const shape = provider && providedValue(project, provider).shape;
  const injector = provider && "injector" in provider ? provider.injector : undefined;
  // Outside a run, since that may replace what the injector needs.
  const call = calls.find(
    ({ owner, scope, role }) => injector && owner === injector && !scope.run && role !== "handler",
  );
  const needs = new Map(call?.questions.map((one) => [one.name, { name: one.name, ...sourceOf(useOf(one).meant) }]));
  return {
    ...sourceOf(meant),
    type: shape && shape.kind !== "unknown" ? showShape(project, shape) : undefined,
    needs: [...needs.values()],
    askedBy: uses.filter((use) => use.meant === meant).map(({ asker, node }) => ({ name: asker, ...placeOf(node) })),
  };
}

/** A function is met again at each endpoint, and so is a value that it gives to `run`. */
function merged(meanings: readonly Meaning[]): Meaning[] {
  const byPlace = new Map<string, Meaning>();
  for (const meaning of meanings) {
    const { kind, plugin, file, line, column } = meaning;
    const key = [kind, plugin, file, line, column].join();
    const all = [...(byPlace.get(key)?.askedBy ?? []), ...meaning.askedBy];
    const askedBy = [...new Map(all.map((one) => [`${showPlace(one)} ${one.name}`, one])).values()];
    askedBy.sort((a, b) => a.file.localeCompare(b.file, "en") || a.line - b.line);
    byPlace.set(key, { ...meaning, askedBy });
  }
  return [...byPlace.values()];
}

function sourceOf(meant: Use["meant"]): Source {
  if (typeof meant === "string") return { kind: meant };
  const { scope, namespace, node } = meant;
  const plugin = namespace.plugin?.name;
  if (!("injector" in meant)) return { kind: scope ? "provided" : "unread", plugin, ...placeOf(node) };
  const { name, node: cls } = meant.injector;
  return { kind: scope === "singleton" ? scope : "injector", class: name, plugin, ...placeOf(cls.name ?? cls) };
}

function useOf({ method, ask, kind, provider }: Question): Use {
  const other =
    kind === "builtIn" || kind === "given"
      ? "builtIn"
      : kind === "param" || kind === "ambiguous"
        ? "parameter"
        : "unknown";
  return { asker: method.label, node: ask.nameNode, meant: provider ?? other };
}

function usesAsMiddleware(project: Project, { application }: Planner, steps: readonly Step[], name: string): Use[] {
  const items = [
    ...application.middleware,
    ...steps.flatMap((step) => (step.kind === "middleware" ? { ...step.item, namespace: step.namespace } : [])),
  ];
  return items.flatMap(({ value, namespace }) =>
    value !== UNKNOWN && textIn(project, [value]) === name
      ? { asker: "middleware", node: value.node, meant: namespace.providers.get(name) ?? "unknown" }
      : [],
  );
}

function resolvesOf(project: Project, { application }: Planner, name: string): Use[] {
  const { ts, checker } = project;
  const meant = application.providers.get(name) ?? (isYieldingBuiltIn(name) ? "builtIn" : "unknown");
  return callsNamed(project, "resolve").flatMap(({ expression, arguments: [node] = [] }) => {
    const file = expression.getSourceFile();
    const isHere = application.loaded.has(file) && !isTest(project, file) && !project.installed.has(file);
    if (!isHere || !node || !ts.isPropertyAccessExpression(expression) || textOf(project, node) !== name) return [];
    const isServer = apiNameOfType(project, checker.getTypeAtLocation(expression.expression)) === "Server";
    return isServer ? { asker: "server.resolve", node, meant } : [];
  });
}

// Judges each name that one server's functions ask for, where it is asked.
import type * as TS from "typescript";
import { isYieldingBuiltIn, suggestName } from "../../../wiring/names/lookup";
import { PARTS, type Part } from "../../../wiring/plan";
import { explainElsewhere } from "../../../wiring/plugins/boundaries";
import { allDeclared, type Declaration } from "../../model/application/declarations";
import type { Namespace } from "../../model/application/namespaces";
import { definedPlugins } from "../../model/application/plugins";
import type { Application } from "../../model/application/servers";
import type { Call, Planner, Question } from "../../model/application/steps";
import {
  errorValue,
  fixedValue,
  paramValue,
  partValue,
  providedValue,
  SOCKET_VALUE,
  unknownValue,
  yieldingValue,
  type Injected,
} from "../../model/application/values";
import { placeOf, showPath, showPlace } from "../../model/places";
import type { Ask } from "../../model/source/classes";
import { textOf, UNKNOWN } from "../../model/source/constants";
import type { Project } from "../../model/source/project";
import { withoutUndefined } from "../../model/types/fit";
import { either, typed } from "../../model/types/shape";
import type { Coverage, Doubt, Verdict } from "../coverage";
import type { Finding, Findings } from "../findings";
import { checkDeclaredType, proveDeclaredType } from "./declared-type";
import { checkChannel } from "./messages";
import { checkRunnable, refusalInRun } from "./runs";

const COMPUTED_PATH: Doubt = {
  reason: "it may be a parameter of a path that is computed",
  fix: "Write the path and its prefixes as constants.",
};

export class InjectionRule {
  /** The code that might provide a name which nothing here does, so that the name was let go. */
  readonly sparedFor = new Set<TS.Node>();

  /** An injector or a guard is met at each endpoint, and mostly gets the same there. */
  readonly #judged = new Map<Ask, Set<Injected>>();
  readonly #shared = new Map<string, Injected>();

  /** `hasServer` is whether the program makes any. */
  constructor(
    private readonly project: Project,
    private readonly findings: Findings,
    private readonly coverage: Coverage,
    private readonly planner: Planner,
    private readonly hasServer: boolean,
  ) {}

  judge(call: Call): void {
    const { project, findings, coverage } = this;
    const { method, role, mark, questions } = call;
    if (role === "errorHandler" && method.fixed[0]) {
      const asked = { asker: method.label, ask: method.fixed[0], name: "error" };
      checkDeclaredType(project, findings, asked, errorValue(project, mark!.args[0]));
    }
    if (role === "run") checkRunnable(project, findings, call);
    if (method.hidesNames) {
      coverage.leaveOut(method.node.name ?? method.node, method.label, {
        reason: "its names may come from a decorator or a base class that cannot be read",
        fix: "Spell them out with @Inject, as constants.",
      });
    }
    for (const question of questions) {
      const verdict = this.#judge(call, question);
      const { ask, method } = question;
      if (verdict) coverage.record("values", ask.node, `"${ask.name ?? question.name}" of ${method.label}`, verdict);
    }
  }

  /** Nothing if the same has been judged before. */
  #judge(call: Call, question: Question): Verdict | undefined {
    const { project, findings } = this;
    const { ask, name, kind, offer, method } = question;
    const { chain, scope } = call;
    const label = chain && !chain.endsWith(call.method.label) ? `${chain}: ${method.label}` : method.label;

    const refusal = refusalInRun(call, question);
    if (refusal && !this.#isInDoubt(call, "builtIn")) {
      findings.add(
        "RUN_NEEDS_REQUEST",
        ask.nameNode,
        `${label} asks for "${name}", but ${refusal.reason}.`,
        refusal.fix,
      );
      return "wrong";
    }
    if (kind === "unknown") return this.#judgeUnknown(call, question, label);
    if (kind === "ambiguous") {
      // The injector may be another server's than the one that this route is meant for.
      if (!this.planner.application.site && offer.providers.has(name)) return undefined;
      const other = offer.providers.has(name) ? "an injector or a provided value" : "a built-in name";
      const mistake = `${label} asks for "${name}", which is both a parameter of ${scope.endpoint!.paths.label} and ${other}.`;
      findings.add("AMBIGUOUS_NAME", ask.nameNode, mistake, `Rename the path parameter, as in :${name}Id.`);
      return "wrong";
    }

    if (kind === "given" && name === "channel" && scope.endpoint!.isWebSocket) {
      return checkChannel(project, findings, scope.endpoint!, ask);
    }

    const injected = this.#valueOf(call, question);
    const judged = this.#judged.get(ask) ?? new Set();
    if (judged.has(injected)) return undefined;
    this.#judged.set(ask, judged.add(injected));
    if (!checkDeclaredType(project, findings, { asker: label, ask, name }, injected)) return "wrong";
    // What is at any endpoint has its verdict from each of those that use it.
    const isOfAnyRoute = !scope.endpoint && call.role !== "errorHandler" && injected.isOfAnyRoute;
    if (isOfAnyRoute || !this.coverage.covers(ask.node)) return undefined;
    return name === "args" && kind === "builtIn" ? "proved" : proveDeclaredType(project, ask, injected);
  }

  #valueOf(call: Call, { name, kind, provider }: Question): Injected {
    const { project } = this;
    const {
      scope: { endpoint },
      schemas,
    } = call;
    if (provider) return providedValue(project, provider);
    if (kind === "unnamed")
      return { shape: typed(project.checker.getUndefinedType()), origin: "@Inject gives it no name, so it is" };
    if (kind === "given") {
      if (endpoint!.isWebSocket) return SOCKET_VALUE;
      return unknownValue("the route's options cannot be read", "Write them as an object in @Route.");
    }
    if (isYieldingBuiltIn(name) && this.#isInDoubt(call, kind)) {
      const reason = "a path or an option that cannot be read may give it another meaning";
      return { ...unknownValue(reason, "Write those as constants."), isOfAnyRoute: true };
    }
    if (kind === "param") {
      return endpoint
        ? paramValue(project, endpoint, name, call)
        : this.#once(`:${name} ${Boolean(schemas.params)}`, () => this.#paramOfAnyRoute(name, call));
    }
    if (PARTS.includes(name as Part)) return partValue(project, endpoint, name as Part, call);
    return this.#once(name, () => (isYieldingBuiltIn(name) ? yieldingValue(project, name) : fixedValue(project, name)));
  }

  #once(key: string, read: () => Injected): Injected {
    if (!this.#shared.has(key)) this.#shared.set(key, read());
    return this.#shared.get(key)!;
  }

  /** Whether `run` or `closing` may mean something else than was found, as they yield to names that may be unseen. */
  #isInDoubt({ role, namespace, scope: { endpoint, isOutside, run } }: Call, kind: Question["kind"]): boolean {
    // An injector or a guard gets the parameter only at a route that has it, and is judged at each of its endpoints.
    if (kind === "param") return role === "injectorOrSingleton" || (!endpoint && role !== "errorHandler");
    const mayBeParam = !isOutside && (endpoint ? endpoint.paths.mayHaveMore : this.planner.mayHaveMoreParams);
    const isOpen = namespace.openedBy !== undefined || run?.provided.isPartial === true;
    return mayBeParam || isOpen || !this.planner.application.site;
  }

  /** Which route will be the one is not known, so the declaration is wrong only if it suits none of them. */
  #paramOfAnyRoute(name: string, { schemas }: Call): Injected {
    const { project, planner } = this;
    if (planner.mayHaveMoreParams || schemas.params)
      return { ...unknownValue(COMPUTED_PATH.reason, COMPUTED_PATH.fix), isOfAnyRoute: true };
    const shapes = planner.allEndpoints
      .filter(({ paths }) => paths.params.has(name))
      .map((endpoint) => withoutUndefined(project, paramValue(project, endpoint, name).shape));
    // An error handler also runs for the routes that lack the parameter.
    const isEverywhere = shapes.length === planner.allEndpoints.length;
    const proof = either(isEverywhere ? shapes : [...shapes, typed(project.checker.getUndefinedType())]);
    return { shape: either(shapes, true), proof, origin: `the path parameter "${name}" is`, isOfAnyRoute: true };
  }

  #judgeUnknown({ scope, namespace }: Call, { ask, name, offer }: Question, label: string): Verdict | undefined {
    const { project, planner, findings } = this;
    const { application } = planner;
    const { endpoint, isUnused, isOutside, run } = scope;
    const { openedBy, plugin } = namespace;
    const asked = `${label} asks for "${ask.name}"`;

    if (openedBy) this.sparedFor.add(openedBy);
    if (isUnused) return undefined;
    if (openedBy) {
      const reason = `only the code at ${showPlace(placeOf(openedBy))} could provide it, which cannot be read in full`;
      const remedy = project.ts.isStringLiteral(openedBy)
        ? "let that module have its sources and declaration maps"
        : "write what that code provides as objects and lists";
      return { reason, fix: `Correct the name, or ${remedy}.` };
    }
    if (run?.provided.isPartial)
      return { reason: "the options of its run cannot be read", fix: 'Write "provide" as an object.' };
    if (endpoint ? endpoint.paths.mayHaveMore : planner.mayHaveMoreParams && !isOutside)
      return endpoint && COMPUTED_PATH;
    if (!application.site && this.hasServer) return undefined;

    const elsewhere = explainElsewhere(application, name, namespace);
    const report = (code: Finding["code"], which: string, fix: string): Verdict => {
      findings.add(code, ask.nameNode, `${asked}, which ${which}.`, fix);
      return "wrong";
    };
    if (!application.site) {
      const remedy = plugin
        ? `If the host provides it, add it to the needs of "${plugin.name}".`
        : "If the server provides it, add the server's file to tsconfig.json.";
      return report("UNPROVEN_NAME", "nothing here provides", `${suggestName(name, offer)} ${remedy}`);
    }
    if (elsewhere) return report(...elsewhere);
    if (name === "args") {
      return report(
        "UNKNOWN_NAME",
        "only a guard or an interceptor has",
        "Ask for it in allow, init or around, and pass it on.",
      );
    }
    const namesakes = allDeclared(project, "Injector").filter(
      ({ mark }) => textOf(project, mark.args[0] ?? UNKNOWN) === name,
    );
    const namesake = namesakes.find(({ owner }) => application.loaded.has(owner.node.getSourceFile())) ?? namesakes[0];
    if (name === "socket" && !namesake) {
      return report(
        "UNKNOWN_NAME",
        "only the get of a WebSocket route has",
        "Pass { websocket: true } to @Route, and ask for it in get.",
      );
    }
    if (name === "channel" && !namesake) {
      return report(
        "UNKNOWN_NAME",
        "only the get of a WebSocket route with @Messages has",
        "Pass { websocket: true } to @Route, and put @Messages on get.",
      );
    }
    if (namesake) {
      const server = showPath(application.site.getSourceFile().fileName);
      return report(
        "UNKNOWN_NAME",
        `the server in ${server} does not have`,
        fixForUnlisted(project, application, namespace, namesake),
      );
    }
    const isParam = endpoint && planner.allParams.has(name);
    const inRun = run ? ` If it is a value, pass it: run(fn, { provide: { ${name} } }).` : "";
    return report(
      "UNKNOWN_NAME",
      isParam ? `is not a parameter of ${endpoint.paths.label}` : "nothing provides",
      suggestName(name, offer) + inRun,
    );
  }
}

function fixForUnlisted(
  project: Project,
  { loaded }: Application,
  { plugin }: Namespace,
  { owner }: Declaration,
): string {
  const file = owner.node.getSourceFile();
  const lister = definedPlugins(project).find(({ injectors }) => injectors.some((one) => one.owner === owner));
  if (lister) return `${owner.name} belongs to the plugin "${lister.name}". Add that to the option "plugins".`;
  if (plugin) return `List ${owner.name} in the injectors of the plugin "${plugin.name}".`;
  return loaded.has(file)
    ? `List ${owner.name} in its option "injectors".`
    : `Import ${showPath(file.fileName)} there, for its effect.`;
}

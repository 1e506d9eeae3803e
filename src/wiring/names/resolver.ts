import type { Validator } from "../../schema/validator";
import type { TermsReader } from "../chain/terms";
import type { Asks, Callable } from "../classes/callable";
import { PARTS, type Call, type Part, type RunPlan, type RunPlanner, type Source } from "../plan";
import type { SupplyStep, Task, Terms } from "../plan";
import { seesParam } from "../plugins/boundaries";
import type { Namespace, Namespaces } from "../plugins/namespaces";
import type { Report } from "../report";
import { providersOfRun, type Provider } from "./injectors";
import { isYieldingBuiltIn, lookUp, type Meaning, type Offer } from "./lookup";
import { Question } from "./question";
import { createRunPlanner } from "./run-plans";

/** The names of a whole server. */
export interface Names {
  readonly report: Report;
  readonly namespaces: Namespaces;
  readonly terms: TermsReader;
  /** The path parameters of all routes. */
  readonly allParams: Offer["params"];
  /** Collects every provider that is asked for. */
  readonly asked: Set<Provider>;
}

/** What names are being resolved for. */
export interface Purpose {
  /** A route has parameters of its own. Without one, any route's may be asked for. */
  readonly route?: {
    readonly label: string;
    readonly params: ReadonlySet<string>;
    /** Whose route it is, and the parameters that come from the host's prefixes rather than from that part. */
    readonly namespace: Namespace;
    readonly hostParams: ReadonlySet<string>;
    readonly readsBody: boolean;
    /** Whether its body's schema takes files. */
    readonly takesFiles: boolean;
    /** The names that its protocol gives to the handler. */
    readonly given: readonly string[];
  };
  /** Set where no request exists: at start-up, when singletons run, and for a run that one of them starts. */
  readonly outside?: "start-up" | "run";
  /** Set for a function that is given to `run`, with what its option `provide` gives. */
  readonly run?: { readonly namespace: Namespace; readonly provided: readonly Provider[] };
  /** The parts that can be malformed or invalid, and so are checked when first asked for. */
  readonly fallible: readonly Part[];
}

/** What a class is in the place where it is used. */
export interface Role extends Task {
  readonly namespace: Namespace;
  readonly terms?: Terms;
}

/** Resolves names for one plan, and lays the injectors behind them out as steps in the order that they must run. */
export class Resolver {
  /** The path parameters that were asked for. */
  readonly params = new Set<string>();
  /** The contracts of all that has been resolved. */
  readonly terms = new Set<Terms>();
  afterGuards = false;

  #steps: SupplyStep[] = [];
  readonly #done: Set<Provider | Validator | Part | "rawBody">;
  /** The injectors being resolved, outermost first. */
  readonly #chain: Provider[] = [];
  #root = "";
  #planners: Map<Namespace, RunPlanner> | undefined;

  constructor(
    private readonly names: Names,
    private readonly purpose: Purpose,
    /** The resolver of the code that has started this run. */
    private readonly outer?: Resolver,
  ) {
    this.#done = new Set(purpose.run?.provided);
  }

  /** Resolves a method that the framework calls. What it needs joins the pending steps. */
  call(callable: Callable, role: Role): Call {
    const { asks, constructorAsks, cls, method, needsInstance, takesLater } = callable;
    const names: string[] = [];
    if (this.#chain.length === 0) this.#root = asks.label;
    if (role.terms) this.terms.add(role.terms);
    for (const [part, validator] of Object.entries(role.terms?.validators ?? {}) as [Part, Validator][]) {
      if (this.purpose.outside === "run") this.#question(asks, role, false).reportMissingInRun(part, false);
      this.#once(validator, { kind: "check", part, afterGuards: false, validator });
    }
    const constructorSources = this.#sources(this.#question(constructorAsks, role, false), role, names);
    const sources = this.#sources(this.#question(asks, role, true), role, names);
    const { kind, name } = role;
    return {
      kind,
      name,
      label: asks.label,
      cls,
      constructorSources,
      method,
      needsInstance,
      takesLater,
      sources,
      names,
    };
  }

  inject(provider: Provider): void {
    const { name, slot, callable, hooks = [], namespace, terms } = provider;
    if (!callable || this.#done.has(provider)) return;
    if (this.#chain.includes(provider)) return this.#reportCycle(provider);
    this.#chain.push(provider);
    const call = this.call(callable, { kind: "inject", name, namespace, terms });
    this.#steps.push({
      kind: "inject",
      name,
      call,
      slot,
      commits: hooks.includes("onSuccess"),
      hasHooks: hooks.length > 0,
    });
    this.#chain.pop();
    this.#done.add(provider);
  }

  check(part: Part): void {
    if (!this.purpose.fallible.includes(part)) return;
    this.#once(part, { kind: "check", part, afterGuards: this.afterGuards, validator: undefined });
  }

  /** After middleware, which may have set `req.body`. */
  forgetBody(): void {
    this.#done.delete("body");
  }

  /** The steps that have come up since the last call. */
  takeSteps(): SupplyStep[] {
    const steps = this.#steps.splice(0);
    // An injector with a hook holds something, such as a connection, which must not wait for a slow upload.
    const first = this.afterGuards ? steps.findIndex((step) => step.kind === "inject" && step.hasHooks) : -1;
    const later = first === -1 ? [] : steps.slice(first);
    const needsBytes = later.some(({ kind }) => kind === "rawBody");
    const needsUpload =
      this.purpose.route?.takesFiles && later.some((step) => step.kind === "check" && step.part === "body");
    if (needsBytes || needsUpload) steps.splice(first, 0, { kind: "read", onlyUploads: !needsBytes });
    return steps;
  }

  /** Where `run` or `closing` comes from. */
  builtIn(name: "run" | "closing", namespace: Namespace): Source {
    if (name === "closing") return source(name);
    if (this.outer) return this.outer.builtIn(name, namespace);
    this.#planners ??= new Map();
    if (!this.#planners.has(namespace)) {
      this.#planners.set(
        namespace,
        createRunPlanner(namespace.providers, (...args) => this.#planRun(namespace, ...args)),
      );
    }
    return source(name, { planner: this.#planners.get(namespace) });
  }

  #planRun(namespace: Namespace, report: Report, callable: Callable, name: string, keys: readonly string[]): RunPlan {
    const { outside, route } = this.purpose;
    const names = { ...this.names, report, asked: new Set<Provider>() };
    const provided = providersOfRun(names, callable.asks, namespace, keys, route?.params);
    const resolver = new Resolver(
      names,
      { ...this.purpose, outside: outside && "run", run: { namespace, provided } },
      this,
    );
    resolver.afterGuards = true;
    return {
      call: resolver.call(callable, { kind: "run", name, namespace }),
      steps: resolver.takeSteps(),
      provided: provided.map((provider) => [provider.name, provider.slot]),
      params: [...resolver.params],
    };
  }

  #once(key: Validator | Part | "rawBody", step: SupplyStep): void {
    if (!this.#done.has(key)) this.#steps.push(step);
    this.#done.add(key);
  }

  #question(asks: Asks, { kind, namespace }: Role, isMethod: boolean): Question {
    const { route, outside, run } = this.purpose;
    const added =
      run?.namespace === namespace ? run.provided.map((provider) => [provider.name, provider] as const) : [];
    const params = route?.params ?? this.names.allParams;
    const authorOf = (param: string): Namespace | undefined =>
      route?.hostParams.has(param) ? this.names.namespaces.host : route?.namespace;
    const offer: Offer<Provider> = {
      providers: added.length === 0 ? namespace.providers : new Map([...namespace.providers, ...added]),
      params: {
        has: (name) => seesParam(namespace, name, authorOf(name)) && params.has(name),
        keys: () => params.keys(),
      },
      isRoute: route !== undefined,
      hasArgs: isMethod && (kind === "guard" || kind === "interceptor"),
      isOutsideRequest: outside !== undefined,
    };
    const given = isMethod && kind === "handler" ? route!.given : [];
    return new Question(this.names, this.purpose, asks, namespace, offer, given, this.#root, [...this.#chain]);
  }

  #sources(question: Question, role: Role, names: string[]): Source[] {
    const { asks, offer, given } = question;
    const resolve = (written: string, mayBeRewritten: boolean): Source => {
      const meaning = lookUp(written, offer);
      const { name } = meaning;
      names.push(name);
      if (given.includes(name)) {
        // It hides an injector of that name, which other handlers can still ask for.
        if (offer.params.has(name)) question.reportAmbiguous(name);
        return source("given", { name });
      }
      if (mayBeRewritten) question.warnIfMaybeRenamed(name);
      if (meaning.kind === "unknown") question.reportUnknown(written, name, mayBeRewritten);
      else if (meaning.kind === "ambiguous") question.reportAmbiguous(name);
      else return this.#resolve(meaning, question, role);
      return source("slot");
    };
    return asks.parameters.map((parameter) =>
      typeof parameter === "string"
        ? resolve(parameter, asks.fromSource)
        : source("keys", { keys: parameter.map((key) => [key, resolve(key, false)]) }),
    );
  }

  #resolve({ name, kind }: Meaning, question: Question, { namespace, terms }: Role): Source {
    const { route, outside, run } = this.purpose;
    const provider = question.offer.providers.get(name);
    if (kind === "builtIn" && isYieldingBuiltIn(name)) return this.builtIn(name, namespace);
    if (outside === "start-up" && (!provider || provider.scope === "request")) {
      question.reportPerRequest(name);
    } else if (provider) {
      this.names.asked.add(provider);
      if (provider.terms && provider.scope === "singleton") this.terms.add(provider.terms);
      if (outside === "start-up" || provider.scope === "request") this.inject(provider);
      return source("slot", { name, slot: provider.slot });
    } else if (run && (outside ? name !== "signal" : kind === "builtIn" && (name === "res" || name === "next"))) {
      question.reportMissingInRun(name, kind === "param");
    } else if (kind === "builtIn" && name === "rawBody") {
      if (route?.readsBody === false) question.reportRawBody();
      this.#once(name, { kind: "rawBody" });
    }
    const part = kind === "param" ? "params" : PARTS.find((other) => other === name);
    const validator = part && terms?.validators[part];
    if (part && !validator) this.check(part);
    if (kind === "param") this.params.add(name);
    return source(kind === "param" ? kind : (name as Source["from"]), { name, validator });
  }

  #reportCycle(provider: Provider): void {
    const cycle = this.#chain.slice(this.#chain.indexOf(provider));
    // A cycle can be entered anywhere. Starting it at its first member makes all those reports one.
    const start = cycle.indexOf(cycle.reduce((first, other) => (other.slot < first.slot ? other : first)));
    const members = [...cycle.slice(start), ...cycle.slice(0, start + 1)];
    const { label, site } = members[0].callable!.asks;
    const mistake = `${members.map(({ name }) => name).join(" → ")}: ${label} depends on itself.`;
    this.names.report.problem("DEPENDENCY_CYCLE", site, mistake, "Move what they share into an injector of its own.");
  }
}

export function source(
  from: Source["from"],
  { name = "", slot = -1, keys = [], validator, planner }: Partial<Source> = {},
): Source {
  return { from, name, slot, keys, validator, planner };
}

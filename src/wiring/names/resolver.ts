import type { Asks, Callable } from "../classes/callable";
import { otherCopyHint } from "../classes/copies";
import { overlayProviders, type Provider } from "./injectors";
import { exists, isYieldingBuiltIn, lookUp, suggestName, type Meaning, type Offer } from "./lookup";
import {
  PARTS,
  type BuiltIn,
  type Call,
  type Part,
  type RunPlan,
  type RunPlanner,
  type Source,
  type SupplyStep,
  type Task,
} from "../plan";
import { askByKey, beforeRenaming, isLowered, isMinified, RAISE_TARGET } from "./renaming";
import { createRunPlanner } from "./run-plans";
import type { Report } from "../report";
import { explainClash, explainUnknown } from "../routes/websocket-option";

/** The names of a whole server. */
export interface Names {
  readonly report: Report;
  readonly providers: ReadonlyMap<string, Provider>;
  /** The path parameters of all routes. */
  readonly allParams: Offer["params"];
  /** Collects every name that is asked for. */
  readonly asked: Set<string>;
}

/** What names are being resolved for. */
export interface Purpose {
  /** A route has parameters of its own. Without one, any route's may be asked for. */
  readonly route?: {
    readonly label: string;
    readonly params: ReadonlySet<string>;
    readonly readsBody: boolean;
    /** The names that its protocol gives to the handler. */
    readonly given: readonly string[];
  };
  /** Set where no request exists: at start-up, when singletons run, and for a run that one of them starts. */
  readonly outside?: "start-up" | "run";
  /** Set for a function that is given to `run`, to the planner that a run within it shares. */
  readonly planner?: RunPlanner;
  /** Whether its body's schema takes files. */
  readonly takesFiles?: boolean;
  /** The parts that can be malformed or invalid, and so are checked when first asked for. */
  readonly fallible: readonly Part[];
}

/** Resolves names for one plan, and lays the injectors behind them out as steps in the order that they must run. */
export class Resolver {
  /** The path parameters that were asked for. */
  readonly params = new Set<string>();
  afterGuards = false;

  #steps: SupplyStep[] = [];
  readonly #done = new Set<string>();
  /** The injectors being resolved, outermost first. */
  readonly #chain: Provider[] = [];
  #root = "";
  #planner: RunPlanner | undefined;
  /** The parameters of the handler, which alone may ask for what its endpoint's protocol gives. */
  #handler: Asks | undefined;

  constructor(
    private readonly names: Names,
    private readonly purpose: Purpose,
  ) {}

  /** Resolves a method that the framework calls. What it needs joins the pending steps. */
  call(callable: Callable, kind: Task["kind"], name = callable.asks.label): Call {
    const names: string[] = [];
    const hasArgs = kind === "guard" || kind === "interceptor";
    if (kind === "handler") this.#handler = callable.asks;
    if (this.#chain.length === 0) this.#root = callable.asks.label;
    return {
      kind,
      name,
      label: callable.asks.label,
      cls: callable.cls,
      constructorSources: this.#sources(callable.constructorAsks, names, false),
      method: callable.method,
      needsInstance: callable.needsInstance,
      takesLater: callable.takesLater,
      sources: this.#sources(callable.asks, names, hasArgs),
      names,
    };
  }

  inject(provider: Provider): void {
    const { name, slot, callable, hooks = [] } = provider;
    if (!callable || this.#done.has(name)) return;
    if (this.#chain.includes(provider)) return this.#reportCycle(provider, callable);
    this.#chain.push(provider);
    const call = this.call(callable, "inject", name);
    this.#steps.push({
      kind: "inject",
      name,
      call,
      slot,
      commits: hooks.includes("onSuccess"),
      hasHooks: hooks.length > 0,
    });
    this.#chain.pop();
    this.#done.add(name);
  }

  check(part: Part): void {
    if (this.purpose.fallible.includes(part)) this.#once(part, { kind: "check", part, afterGuards: this.afterGuards });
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
    const needsUpload = this.purpose.takesFiles && later.some((step) => step.kind === "check" && step.part === "body");
    if (needsBytes || needsUpload) steps.splice(first, 0, { kind: "read", onlyUploads: !needsBytes });
    return steps;
  }

  /** Where `run` or `closing` comes from. */
  builtIn(name: "run" | "closing"): Source {
    if (name === "closing") return source(name);
    this.#planner ??= this.purpose.planner ?? createRunPlanner((...args) => this.#planRun(...args));
    return { ...source(name), planner: this.#planner };
  }

  #planRun(report: Report, callable: Callable, name: string, provided: readonly string[]): RunPlan {
    const { outside, route } = this.purpose;
    const providers = overlayProviders(report, callable.asks, this.names.providers, provided, route?.params);
    const resolver = new Resolver(
      { ...this.names, report, providers, asked: new Set() },
      { ...this.purpose, outside: outside && "run", planner: this.#planner },
    );
    resolver.afterGuards = true;
    return {
      call: resolver.call(callable, "run", name),
      steps: resolver.takeSteps(),
      provided: provided.map((name) => [name, providers.get(name)?.slot ?? -1]),
      params: [...resolver.params],
    };
  }

  #once(name: string, step: SupplyStep): void {
    if (!this.#done.has(name)) this.#steps.push(step);
    this.#done.add(name);
  }

  #sources(asks: Asks, names: string[], hasArgs: boolean): Source[] {
    const resolve = (written: string, positional: boolean): Source => {
      const meaning = lookUp(written, this.#offer(hasArgs));
      const { name } = meaning;
      names.push(name);
      if (this.#givenTo(asks).includes(name)) return this.#given(name, asks);
      this.names.asked.add(name);
      if (positional && asks.fromSource && this.#exists(name)) this.#warnIfMaybeRenamed(name, asks);
      if (meaning.kind !== "unknown") return this.#resolve(meaning, asks);
      this.#reportUnknown(written, name, asks, positional && asks.fromSource);
      return source("slot");
    };
    return asks.parameters.map((parameter) =>
      typeof parameter === "string"
        ? resolve(parameter, true)
        : source(
            "keys",
            "",
            -1,
            parameter.map((key) => [key, resolve(key, false)] as const),
          ),
    );
  }

  #givenTo(asks: Asks): readonly string[] {
    return asks === this.#handler ? this.purpose.route!.given : [];
  }

  /** It hides an injector of that name, which other handlers can still ask for. */
  #given(name: string, asks: Asks): Source {
    const { label, params } = this.purpose.route!;
    if (params.has(name))
      this.names.report.problem("AMBIGUOUS_NAME", asks.site, ...explainClash(name, asks.label, label));
    return source("given", name);
  }

  #offer(hasArgs = false): Offer {
    const { route, outside } = this.purpose;
    const { providers, allParams } = this.names;
    const isOutsideRequest = outside !== undefined;
    return { providers, params: route?.params ?? allParams, isRoute: route !== undefined, hasArgs, isOutsideRequest };
  }

  #exists(name: string): boolean {
    return exists(name, this.#offer());
  }

  #resolve({ name, kind }: Meaning, asks: Asks): Source {
    const { report, providers } = this.names;
    const { route, outside, planner } = this.purpose;
    const startUp = outside === "start-up";
    const provider = providers.get(name);
    const builtIn = kind === "builtIn" ? (name as BuiltIn) : undefined;

    if (route && kind === "ambiguous") {
      const other = !provider ? "a built-in name" : provider.scope === "provided" ? "a provided value" : "an injector";
      const mistake = `${this.#asker(asks)} asks for "${name}", which is both a parameter of ${route.label} and ${other}.`;
      report.problem("AMBIGUOUS_NAME", asks.site, mistake, `Rename the path parameter, as in :${name}Id.`);
    } else if (builtIn === "run" || builtIn === "closing") {
      return this.builtIn(builtIn);
    } else if (planner && !provider && (outside ? builtIn !== "signal" : builtIn === "res" || builtIn === "next")) {
      this.#reportMissingInRun(name, asks, kind === "param");
    } else if (startUp && (!provider || provider.scope === "request")) {
      this.#reportPerRequest(name, asks);
    } else if (provider) {
      if (startUp || provider.scope === "request") this.inject(provider);
      return source("slot", name, provider.slot);
    } else if (builtIn === "rawBody" && route && !route.readsBody) {
      const mistake = `${this.#asker(asks)} asks for "rawBody", but ${route.label} has body: false.`;
      report.problem("RAW_BODY_UNAVAILABLE", asks.site, mistake, "Remove body: false, or read the stream from req.");
    } else if (builtIn === "rawBody") {
      this.#once(builtIn, { kind: "rawBody" });
    } else if (!builtIn) {
      this.params.add(name);
      this.check("params");
    } else if (PARTS.includes(builtIn as Part)) {
      this.check(builtIn as Part);
    }
    return source(builtIn ?? "param", name);
  }

  /** Who asks, with the chain that led there. */
  #asker(asks: Asks): string {
    const chain = [this.#root, ...this.#chain.map(({ name }) => name)].filter(Boolean);
    return chain.length > 1 ? `${chain.join(" → ")}: ${asks.label}` : asks.label;
  }

  /** With both `db` and `db2` on offer, a `db` that was renamed cannot be told from a `db2` that was meant. */
  #warnIfMaybeRenamed(name: string, asks: Asks): void {
    const original = beforeRenaming(name);
    if (!original || !this.#exists(original) || asks.parameters.includes(original)) return;
    const doubt = `${asks.label} asks for "${name}", which is also what a bundler would rename "${original}" to.`;
    this.names.report.warn(asks.site, `${doubt} ${askByKey(name)}`);
  }

  #reportUnknown(written: string, name: string, asks: Asks, mayBeRewritten: boolean): void {
    const { report, allParams } = this.names;
    const { route } = this.purpose;
    const asked = `${this.#asker(asks)} asks for "${written}"`;
    const identity = `${asks.label} ${written}`;
    const unknown = (which: string, fix: string, key = identity): void =>
      report.problem("UNKNOWN_NAME", asks.site, `${asked}, which ${which}.`, fix, key);
    const rewritten = (fix: string): void =>
      report.problem(
        "REWRITTEN_NAME",
        asks.site,
        `${asked}, a name that a build tool seems to have rewritten.`,
        fix,
        identity,
      );

    const original = beforeRenaming(name);
    if (name === "args")
      return unknown(
        "only a guard's init has, or its allow, or an interceptor's around",
        "Ask for it there, and pass it on.",
      );
    const given = this.#givenTo(asks);
    if (mayBeRewritten && original && given.includes(original)) return rewritten(askByKey(original));
    const explained = explainUnknown(name, given);
    if (explained) return unknown(...explained);
    if (mayBeRewritten && isLowered(written)) return rewritten(RAISE_TARGET);
    if (mayBeRewritten && original && this.#exists(original)) return rewritten(askByKey(original));
    if (mayBeRewritten && isMinified(written)) return rewritten(askByKey("db"));

    if (route?.label.includes(`{${name}}`)) {
      return unknown("nothing provides", `In a path, braces mark an optional part. Write :${name} for a parameter.`);
    }

    const fix = `${suggestName(name, this.#offer())} If it is an injector, import its module.${otherCopyHint()}`;
    if (route && allParams.has(name))
      unknown(`is not a parameter of ${route.label}`, fix, `${identity} ${route.label}`);
    else unknown("nothing provides", fix);
  }

  #reportCycle(provider: Provider, { asks }: Callable): void {
    const cycle = this.#chain.slice(this.#chain.indexOf(provider));
    // A cycle can be entered anywhere. Starting it at its first member makes all those reports one.
    const start = cycle.indexOf(cycle.reduce((first, other) => (other.slot < first.slot ? other : first)));
    const members = [...cycle.slice(start), ...cycle.slice(0, start + 1)];
    const first = members[0].callable?.asks ?? asks;
    const mistake = `${members.map(({ name }) => name).join(" → ")}: ${first.label} depends on itself.`;
    this.names.report.problem(
      "DEPENDENCY_CYCLE",
      first.site,
      mistake,
      "Move what they share into an injector of its own.",
    );
  }

  #reportMissingInRun(name: string, asks: Asks, isParam: boolean): void {
    const injector = this.#chain.at(-1)?.name;
    const why = this.purpose.outside ? "there is no request outside a route" : "only the request itself can answer";
    const replaced = isParam ? name : injector;
    const fix = replaced
      ? `Give "${replaced}" a value, as in run(fn, { provide: { ${replaced} } }).`
      : "Take what is needed from outside the function.";
    this.names.report.problem(
      "RUN_NEEDS_REQUEST",
      asks.site,
      `${this.#asker(asks)} asks for "${name}", but ${why}.`,
      fix,
      asks.label,
    );
  }

  #reportPerRequest(name: string, asks: Asks): void {
    const singleton = this.#chain.at(-1)!.name;
    const chain = [singleton, ...this.#pathToRequest(name)];
    const mistake = `${chain.join(" → ")}: "${singleton}" is built once, but "${chain.at(-1)}" belongs to one request.`;
    const fix = `Remove scope: "singleton" from ${asks.label.split(/[.']/)[0]}, or pass the value to the method that needs it.`;
    this.names.report.problem("SINGLETON_NEEDS_REQUEST", asks.site, mistake, fix);
  }

  /** From a per-request name down to the piece of the request that it is made from, if it has one. */
  #pathToRequest(name: string, path: readonly string[] = []): readonly string[] {
    const { providers } = this.names;
    const callable = providers.get(name)?.callable;
    const asked = callable ? [...callable.constructorAsks.parameters, ...callable.asks.parameters].flat() : [];
    const next = asked.find(
      (other) =>
        this.#exists(other) &&
        (providers.has(other) || !isYieldingBuiltIn(other)) &&
        (providers.get(other)?.scope ?? "request") === "request" &&
        !path.includes(other),
    );
    return next && next !== name ? this.#pathToRequest(next, [...path, name]) : [...path, name];
  }
}

export function source(from: Source["from"], name = "", slot = -1, keys: Source["keys"] = []): Source {
  return { from, name, slot, keys, planner: undefined };
}

// One function's asking for names, and what to tell its author when a name cannot be given.
import type { Asks } from "../classes/callable";
import { otherCopyHint } from "../classes/copies";
import { explainElsewhere } from "../plugins/boundaries";
import type { Namespace } from "../plugins/namespaces";
import { explainClash, explainUnknown } from "../routes/websocket-option";
import type { Provider } from "./injectors";
import { exists, isYieldingBuiltIn, suggestName, type Offer } from "./lookup";
import { askByKey, beforeRenaming, isLowered, isMinified, RAISE_TARGET } from "./renaming";
import type { Names, Purpose } from "./resolver";

export class Question {
  constructor(
    private readonly names: Names,
    private readonly purpose: Purpose,
    readonly asks: Asks,
    private readonly namespace: Namespace,
    readonly offer: Offer<Provider>,
    /** The names that its endpoint's protocol gives it. */
    readonly given: readonly string[],
    /** The function that the framework calls, and the injectors that lead from there to this one. */
    private readonly root: string,
    private readonly chain: readonly Provider[],
  ) {}

  /** With both `db` and `db2` on offer, a `db` that was renamed cannot be told from a `db2` that was meant. */
  warnIfMaybeRenamed(name: string): void {
    const { asks, offer } = this;
    const original = beforeRenaming(name);
    if (!original || !exists(name, offer) || !exists(original, offer) || asks.parameters.includes(original)) return;
    const doubt = `${asks.label} asks for "${name}", which is also what a bundler would rename "${original}" to.`;
    this.names.report.warn(asks.site, `${doubt} ${askByKey(name)}`);
  }

  reportUnknown(written: string, name: string, mayBeRewritten: boolean): void {
    const { asks, offer, given } = this;
    const { report, allParams, namespaces } = this.names;
    const { route } = this.purpose;
    const asked = this.#describe(written);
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

    const elsewhere = explainElsewhere(namespaces, name, this.namespace);
    if (elsewhere)
      return report.problem(elsewhere[0], asks.site, `${asked}, which ${elsewhere[1]}.`, elsewhere[2], identity);
    if (name === "args") {
      return unknown(
        "only a guard's init has, or its allow, or an interceptor's around",
        "Ask for it there, and pass it on.",
      );
    }
    const original = beforeRenaming(name);
    if (mayBeRewritten && original && given.includes(original)) return rewritten(askByKey(original));
    const explained = explainUnknown(name, given);
    if (explained) return unknown(...explained);
    if (mayBeRewritten && isLowered(written)) return rewritten(RAISE_TARGET);
    if (mayBeRewritten && original && exists(original, offer)) return rewritten(askByKey(original));
    if (mayBeRewritten && isMinified(written)) return rewritten(askByKey("db"));
    if (route?.label.includes(`{${name}}`)) {
      return unknown("nothing provides", `In a path, braces mark an optional part. Write :${name} for a parameter.`);
    }

    const { plugin } = this.namespace;
    const remedy = plugin
      ? `list it in the plugin "${plugin.name}", or add the name to its needs`
      : "import its module";
    const inRun = this.purpose.run ? ` If it is a value, pass it: run(fn, { provide: { ${name} } }).` : "";
    const fix = `${suggestName(name, offer)} If it is an injector, ${remedy}.${inRun}${otherCopyHint()}`;
    if (route && allParams.has(name))
      unknown(`is not a parameter of ${route.label}`, fix, `${identity} ${route.label}`);
    else unknown("nothing provides", fix);
  }

  reportAmbiguous(name: string): void {
    const { asks, given } = this;
    const { label } = this.purpose.route!;
    if (given.includes(name))
      return this.names.report.problem("AMBIGUOUS_NAME", asks.site, ...explainClash(name, asks.label, label));
    const provider = this.offer.providers.get(name);
    const other = !provider ? "a built-in name" : provider.scope === "provided" ? "a provided value" : "an injector";
    const mistake = `${this.#describe(name)}, which is both a parameter of ${label} and ${other}.`;
    if (provider) this.names.asked.add(provider);
    this.names.report.problem("AMBIGUOUS_NAME", asks.site, mistake, `Rename the path parameter, as in :${name}Id.`);
  }

  reportRawBody(): void {
    const mistake = `${this.#describe("rawBody")}, but ${this.purpose.route!.label} has body: false.`;
    this.names.report.problem(
      "RAW_BODY_UNAVAILABLE",
      this.asks.site,
      mistake,
      "Remove body: false, or read the stream from req.",
    );
  }

  reportMissingInRun(name: string, isParam: boolean): void {
    const { asks } = this;
    const why = this.purpose.outside ? "this run is outside any request" : "only the request itself can answer";
    // A run can replace only the names that it sees, which may leave out those of another plugin.
    const { namespace } = this.purpose.run!;
    const visible = this.chain.filter((provider) => namespace.providers.get(provider.name) === provider);
    const replaced = isParam && namespace === this.namespace ? name : visible.at(-1)?.name;
    const fix = replaced
      ? `Give "${replaced}" a value, as in run(fn, { provide: { ${replaced} } }).`
      : "Take what is needed from outside the function.";
    this.names.report.problem("RUN_NEEDS_REQUEST", asks.site, `${this.#describe(name)}, but ${why}.`, fix, asks.label);
  }

  reportPerRequest(name: string): void {
    const { asks } = this;
    const singleton = this.chain.at(-1)!.name;
    const chain = [singleton, ...this.#pathToRequest(name, this.namespace)];
    const mistake = `${chain.join(" → ")}: "${singleton}" is built once, but "${chain.at(-1)}" belongs to one request.`;
    const fix = `Remove scope: "singleton" from ${asks.label.split(/[.']/)[0]}, or pass the value to the method that needs it.`;
    this.names.report.problem("SINGLETON_NEEDS_REQUEST", asks.site, mistake, fix);
  }

  /** Who asks for what, with the chain that led there. */
  #describe(name: string): string {
    const chain = [this.root, ...this.chain.map((provider) => provider.name)].filter(Boolean);
    return `${chain.length > 1 ? `${chain.join(" → ")}: ` : ""}${this.asks.label} asks for "${name}"`;
  }

  /** From a per-request name down to the piece of the request that it is made from, if it has one. */
  #pathToRequest(name: string, asker: Namespace, path: readonly string[] = []): readonly string[] {
    const { callable, namespace = asker } = asker.providers.get(name) ?? {};
    const { providers } = namespace;
    const asked = callable ? [...callable.constructorAsks.parameters, ...callable.asks.parameters].flat() : [];
    const isPerRequest = (other: string): boolean =>
      providers.has(other)
        ? providers.get(other)!.scope === "request"
        : !isYieldingBuiltIn(other) && exists(other, this.offer);
    const next = asked.find((other) => isPerRequest(other) && !path.includes(other));
    return next && next !== name ? this.#pathToRequest(next, namespace, [...path, name]) : [...path, name];
  }
}

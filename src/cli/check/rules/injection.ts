// Follows every name that one server's classes ask for, as start-up does, and judges each where it is asked.
import type * as TS from "typescript";
import { isYieldingBuiltIn, lookUp, suggestName, type Offer } from "../../../wiring/names/lookup";
import { PARTS, type Part } from "../../../wiring/plan";
import type { Endpoint } from "../../model/application/endpoints";
import type { Application, Declaration } from "../../model/application/servers";
import {
  errorValue,
  fixedValue,
  paramValue,
  partValue,
  providedValue,
  SOCKET_VALUE,
  UNKNOWN_VALUE,
  yieldingValue,
  type Injected,
} from "../../model/application/values";
import { showPath } from "../../model/places";
import type { Findings } from "../findings";
import { readConstructor, readMethod, type Ask, type Method, type UserClass } from "../../model/source/classes";
import { textOf, UNKNOWN } from "../../model/source/constants";
import type { Project } from "../../model/source/project";
import { withoutUndefined } from "../../model/types/fit";
import { either, typed } from "../../model/types/shape";
import { checkDeclaredType } from "./declared-type";
import { readLink } from "./guards";

/** Where names are asked for: at one endpoint, or at any of them. */
interface Scope {
  readonly endpoint?: Endpoint;
  /** The injectors that have been judged here. */
  readonly judged: Set<string>;
  /** The functions that run here. */
  readonly methods: Method[];
  /** Set for code that may never run, where an unknown name proves nothing. */
  readonly isUnused?: boolean;
}

/** What a class is, as far as that changes what its names mean. */
type Role = "handler" | "link" | "errorHandler" | "injector" | "singleton" | "injectorOrSingleton";

/** One function that asks for names. */
interface Asker {
  readonly role: Role;
  readonly scope: Scope;
  readonly offer: Offer;
  /** How the endpoint gets to it, such as `Orders.get → order`. */
  readonly chain: string;
  /** The chain and the function's own name. */
  readonly label: string;
  readonly isHandler: boolean;
}

export interface Surroundings {
  /** Whether the program makes any server. */
  readonly hasServer: boolean;
  /** Whether a route is declared other than by a decorator, so that its parameters are not known. */
  readonly hasUnseenRoutes: boolean;
  /** Every injector of the program, imported or not. */
  readonly injectors: readonly Declaration[];
  /** The endpoints of every route that the server has imported, served or not. */
  readonly endpoints: readonly Endpoint[];
}

export class InjectionRule {
  /** Whether a name that nothing here provides was let go, because something unseen may provide it. */
  hasSpared = false;

  readonly #anyRoute: Scope = { judged: new Set(), methods: [] };
  readonly #allParams: ReadonlySet<string>;
  readonly #mayHaveMoreParams: boolean;

  constructor(
    private readonly project: Project,
    private readonly findings: Findings,
    private readonly application: Application,
    private readonly surroundings: Surroundings,
  ) {
    this.#allParams = new Set(surroundings.endpoints.flatMap(({ paths }) => [...paths.params.keys()]));
    this.#mayHaveMoreParams = surroundings.hasUnseenRoutes || surroundings.endpoints.some(({ paths }) => paths.isOpen);
  }

  /** Returns the functions that run for the endpoint. */
  endpoint(endpoint: Endpoint): Method[] {
    const scope: Scope = { endpoint, judged: new Set(), methods: [] };
    for (const { definition } of endpoint.links) this.#link(scope, definition!);
    this.#callable(scope, endpoint.route.owner, endpoint.handler, endpoint.handler.label, "handler");
    return scope.methods;
  }

  errorHandler({ owner, mark }: Declaration): void {
    const method = readMethod(this.project, owner, "test", 1);
    if (!method) return;
    const [ask] = method.fixed;
    const error = errorValue(this.project, mark.args[0]);
    if (ask) checkDeclaredType(this.project, this.findings, { asker: method.label, ask, name: "error" }, error);
    this.#callable(this.#anyRoute, owner, method, method.label, "errorHandler");
  }

  /** Start-up checks every injector, whether or not a route asks for it. */
  injectors(): void {
    for (const name of this.application.providers.keys()) this.#injector(this.#anyRoute, name, "");
  }

  /** For a guard or an interceptor that no endpoint is seen to have, as when a wrapper applies it. */
  unusedLink(definition: TS.CallExpression): void {
    this.#link({ ...this.#anyRoute, isUnused: true }, definition);
  }

  #link(scope: Scope, definition: TS.CallExpression): void {
    const link = readLink(this.project, definition);
    if (link) this.#callable(scope, link.owner, link.method, scope.endpoint?.handler.label ?? "", "link");
  }

  #injector(scope: Scope, name: string, chain: string): void {
    const provider = this.application.providers.get(name)!;
    if (scope.judged.has(name) || !("injector" in provider)) return;
    scope.judged.add(name);
    const method = readMethod(this.project, provider.injector, "inject");
    const role = !provider.scope ? "injectorOrSingleton" : provider.scope === "singleton" ? "singleton" : "injector";
    if (method) this.#callable(scope, provider.injector, method, chain && `${chain} → ${name}`, role);
  }

  #callable(scope: Scope, owner: UserClass, method: Method, chain: string, role: Role): void {
    for (const one of [readConstructor(this.project, owner), method]) {
      if (!one) continue;
      scope.methods.push(one);
      const label = chain && chain !== method.label ? `${chain}: ${one.label}` : one.label;
      const offer: Offer = {
        providers: this.application.providers,
        params: scope.endpoint?.paths.params ?? this.#allParams,
        isRoute: scope.endpoint !== undefined,
        hasArgs: role === "link" && one === method,
        isOutsideRequest: role === "singleton",
      };
      for (const ask of one.asks)
        this.#judge({ role, scope, offer, chain, label, isHandler: one === scope.endpoint?.handler }, ask);
    }
  }

  #judge(asker: Asker, ask: Ask): void {
    const { project, findings } = this;
    const { scope, offer, label } = asker;
    if (ask.name === undefined) {
      const nothing = {
        shape: typed(project.checker.getUndefinedType()),
        origin: "@Inject gives it no name, so it is",
      };
      return checkDeclaredType(project, findings, { asker: label, ask, name: ask.node.getText() }, nothing);
    }
    const { name, kind } = lookUp(ask.name, offer);
    if (asker.isHandler && scope.endpoint!.isWebSocket !== false && name === "socket") {
      if (!scope.endpoint!.isWebSocket) return;
      return checkDeclaredType(project, findings, { asker: label, ask, name }, SOCKET_VALUE);
    }
    if (kind === "unknown") return this.#reportUnknown(asker, ask, name);
    if (kind === "ambiguous") {
      // The injector may be another server's than the one that this route is meant for.
      if (!this.application.site && offer.providers.has(name)) return;
      const other = offer.providers.has(name) ? "an injector or a provided value" : "a built-in name";
      const mistake = `${label} asks for "${name}", which is both a parameter of ${scope.endpoint!.paths.label} and ${other}.`;
      return findings.add("AMBIGUOUS_NAME", ask.nameNode, mistake, `Rename the path parameter, as in :${name}Id.`);
    }
    if (kind === "provider") this.#injector(scope, name, asker.chain);
    checkDeclaredType(project, findings, { asker: label, ask, name }, this.#valueOf(asker, name, kind));
  }

  #valueOf(asker: Asker, name: string, kind: "provider" | "builtIn" | "param"): Injected {
    const { project } = this;
    const { endpoint } = asker.scope;
    if (kind === "provider") return providedValue(project, name, this.application.providers.get(name)!);
    if (isYieldingBuiltIn(name) && this.#isInDoubt(asker, kind)) return UNKNOWN_VALUE;
    if (kind === "param") return endpoint ? paramValue(project, endpoint, name) : this.#paramOfAnyRoute(name);
    if (PARTS.includes(name as Part)) return endpoint ? partValue(project, endpoint, name as Part) : UNKNOWN_VALUE;
    return isYieldingBuiltIn(name) ? yieldingValue(project, name) : fixedValue(project, name);
  }

  /** Whether `run` or `closing` may mean something else than was found, as they yield to names that may be unseen. */
  #isInDoubt({ role, scope: { endpoint } }: Asker, kind: "builtIn" | "param"): boolean {
    // An injector or a guard gets the parameter only at a route that has it, and is judged at each of its endpoints.
    if (kind === "param") return role === "injectorOrSingleton" || (!endpoint && role !== "errorHandler");
    const mayBeParam = role !== "singleton" && (endpoint ? endpoint.paths.isOpen : this.#mayHaveMoreParams);
    return mayBeParam || this.application.openedBy !== undefined || !this.application.site;
  }

  /** Which route will be the one is not known, so the declaration is wrong only if it suits none of them. */
  #paramOfAnyRoute(name: string): Injected {
    if (this.#mayHaveMoreParams) return UNKNOWN_VALUE;
    const shapes = this.surroundings.endpoints
      .filter(({ paths }) => paths.params.has(name))
      .map((endpoint) => withoutUndefined(this.project, paramValue(this.project, endpoint, name).shape));
    return { shape: either(shapes, true), origin: `the path parameter "${name}" is` };
  }

  #reportUnknown({ scope: { endpoint, isUnused }, offer, label }: Asker, ask: Ask, name: string): void {
    const { application, surroundings, findings } = this;
    const asked = `${label} asks for "${ask.name}"`;
    const mayBeParam = endpoint ? endpoint.paths.isOpen : this.#mayHaveMoreParams;
    this.hasSpared ||= application.openedBy !== undefined;
    if (isUnused || mayBeParam || application.openedBy || (!application.site && surroundings.hasServer)) return;

    if (!application.site) {
      const fix = `${suggestName(name, offer)} If the server provides it, add the server's file to tsconfig.json.`;
      return findings.add("UNPROVEN_NAME", ask.nameNode, `${asked}, which nothing here provides.`, fix);
    }
    const report = (which: string, fix: string): void =>
      findings.add("UNKNOWN_NAME", ask.nameNode, `${asked}, which ${which}.`, fix);
    const namesakes = surroundings.injectors.filter(
      ({ mark }) => textOf(this.project, mark.args[0] ?? UNKNOWN) === name,
    );
    const elsewhere = namesakes.find(({ owner }) => application.loaded.has(owner.node.getSourceFile())) ?? namesakes[0];
    if (name === "args") {
      report("only a guard or an interceptor has", "Ask for it in allow, init or around, and pass it on.");
    } else if (name === "socket" && !elsewhere) {
      report("only the get of a WebSocket route has", "Pass { websocket: true } to @Route, and ask for it in get.");
    } else if (elsewhere) {
      const file = elsewhere.owner.node.getSourceFile();
      const server = showPath(application.site.getSourceFile().fileName);
      const fix = application.loaded.has(file)
        ? `List ${elsewhere.owner.name} in its option "injectors".`
        : `Import ${showPath(file.fileName)} there, for its effect.`;
      report(`the server in ${server} does not have`, fix);
    } else {
      const isParam = endpoint && this.#allParams.has(name);
      report(isParam ? `is not a parameter of ${endpoint.paths.label}` : "nothing provides", suggestName(name, offer));
    }
  }
}

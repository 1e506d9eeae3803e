// Resolves the names that each function asks for, and lays out what runs in the order of `wiring/names/resolver.ts`.
import type * as TS from "typescript";
import { lookUp, type Meaning, type Offer } from "../../../wiring/names/lookup";
import { PARTS, type Part } from "../../../wiring/plan";
import { seesParam } from "../../../wiring/plugins/boundaries";
import { givenNames } from "../../../wiring/routes/websocket-option";
import { readConstructor, readMethod, readRunnable, type Ask, type Method, type UserClass } from "../source/classes";
import { isRouteByHand, type Mark } from "../source/decorators";
import { casesOf, propertyIn } from "../source/evaluate";
import { flatten, itemsAmong, type Item } from "../source/lists";
import type { Project } from "../source/project";
import { declaredIn, type Declaration } from "./declarations";
import { endpointsOf, type Endpoint } from "./endpoints";
import { ownSchemasOf, readLink, type OwnSchemas } from "./links";
import { mayHaveMessages } from "./messages";
import type { Namespace, Provider } from "./namespaces";
import { providedBy, type Provided } from "./provided";
import { functionsOf, setupAround } from "./runnables";
import { runSitesOf, type RunSite } from "./runs";
import { namespaceOfLink, type Application } from "./servers";

/** What a function is, as far as that changes what its names mean. */
export type Role =
  "handler" | "guard" | "interceptor" | "errorHandler" | "injector" | "singleton" | "injectorOrSingleton" | "run";

/** Where names are asked for: at one endpoint, at any of them, or outside all requests. */
export interface Scope {
  readonly endpoint?: Endpoint;
  readonly isOutside?: boolean;
  /** Set for code that may never run, where an unknown name proves nothing. */
  readonly isUnused?: boolean;
  /** Set within a function that is given to `run`. */
  readonly run?: { readonly site: RunSite; readonly namespace: Namespace; readonly provided: Provided };
}

/** One function that the framework calls, with its class's constructor. */
export interface Call {
  readonly kind: "call";
  readonly role: Role;
  /** That of the injector, or else of the class or the function. */
  readonly name: string;
  readonly method: Method;
  readonly owner?: UserClass;
  /** The use of a guard or an interceptor. */
  readonly mark?: Mark;
  readonly namespace: Namespace;
  /** The options of a guard, an interceptor or an injector. */
  readonly contract?: TS.Node;
  readonly schemas: OwnSchemas;
  readonly scope: Scope;
  /** How the endpoint gets to it, such as `Orders.get → order`. */
  readonly chain: string;
  readonly questions: readonly Question[];
  /** The steps of each function that it gives to `run`. */
  readonly runs: readonly (readonly Step[])[];
}

/** One name that is asked for, and what it means there. */
export interface Question {
  readonly method: Method;
  readonly ask: Ask;
  readonly name: string;
  /** A WebSocket's `get` is `given` its socket, and `@Inject` may leave a parameter `unnamed`. */
  readonly kind: Meaning["kind"] | "given" | "unnamed";
  readonly provider?: Provider;
  readonly offer: Offer<Provider>;
}

export type Step =
  | Call
  /** `of` is the class whose contract has it. Without one it is the route's. */
  | { readonly kind: "schema"; readonly part: Part; readonly node: TS.Node; readonly of?: string }
  | { readonly kind: "middleware"; readonly item: Item; readonly mark: Mark; readonly namespace: Namespace }
  /** A guard, an interceptor or another decorator whose code cannot be read, or whose plugin is not listed. */
  | { readonly kind: "unread"; readonly mark: Mark };

type Callee = Pick<Call, "role" | "name" | "method" | "owner" | "mark" | "namespace" | "contract" | "schemas">;

/** The steps of one request or run, as far as they have been laid out. */
interface Plan {
  readonly scope: Scope;
  readonly steps: Step[];
  readonly done: Set<Provider | Part | OwnSchemas[Part]>;
  /** The runs that are being laid out around it, as a function may run itself. */
  readonly outerRuns: readonly RunSite[];
}

export class Planner {
  readonly endpoints: readonly Endpoint[];
  /** Those, and the endpoints of the routes that the server has imported but does not list. */
  readonly allEndpoints: readonly Endpoint[];
  readonly allParams: ReadonlySet<string>;
  readonly mayHaveMoreParams: boolean;
  /** The calls of `run` that have been met, and whether their function could be read. */
  readonly runs = new Map<RunSite, boolean>();

  constructor(
    private readonly project: Project,
    readonly application: Application,
  ) {
    const { routes, loaded } = application;
    this.endpoints = routes.flatMap((route) => endpointsOf(project, application, route));
    // An injector or an error handler may ask for the parameter of a route that is imported but not listed.
    const listed = new Set(routes.map(({ mark }) => mark));
    const unlisted = declaredIn(project, loaded, "Route").filter(({ mark }) => !listed.has(mark));
    this.allEndpoints = [...this.endpoints, ...unlisted.flatMap((route) => endpointsOf(project, application, route))];
    this.allParams = new Set(this.allEndpoints.flatMap(({ paths }) => [...paths.params.keys()]));
    this.mayHaveMoreParams =
      this.allEndpoints.some(({ paths }) => paths.mayHaveMore) ||
      application.ofPlugins.some(({ plugin }) => plugin!.partial.has("routes")) ||
      routesByHand(project).some((call) => loaded.has(call.getSourceFile()));
  }

  /** What a request goes through after the server's middleware. The interceptors and the handler come last. */
  endpoint(endpoint: Endpoint): Step[] {
    const { project, application } = this;
    const { handler, route, namespace, chain, hostMarks } = endpoint;
    const plan = newPlan({ endpoint });
    const stepOf = (mark: Mark): Step => {
      const callee = mark.definition && !isDoubtful(mark) ? this.#linkOf(mark.definition, mark) : undefined;
      return callee ? this.#call(plan, callee, handler.label) : { kind: "unread", mark };
    };
    const isDoubtful = (mark: Mark): boolean => !endpoint.links.includes(mark);

    for (const mark of chain) {
      if (mark.kind === "Interceptor") continue;
      const owner = hostMarks.includes(mark) ? application.host : namespace;
      const items = mark.kind === "Use" ? flatten(project, itemsAmong(project, mark.args)) : undefined;
      const steps = items?.map((item): Step => ({ kind: "middleware", item, mark, namespace: owner })) ?? [
        stepOf(mark),
      ];
      plan.steps.push(...steps);
    }
    const callee = { name: handler.label, method: handler, owner: route.owner, namespace, schemas: {} };
    const last = this.#call(plan, { ...callee, role: "handler" }, handler.label);
    for (const part of PARTS) this.#check(plan, part);
    const arounds = chain.filter(({ kind }) => kind === "Interceptor").map(stepOf);
    return [...plan.steps, ...arounds, last];
  }

  /** What start-up resolves whether or not a route asks for it: the error handlers, and every injector. */
  others(): Step[] {
    const { host, ofPlugins, errorHandlers } = this.application;
    const [anyRoute, startUp] = [newPlan({}), newPlan({ isOutside: true })];
    for (const handler of errorHandlers) anyRoute.steps.push(...this.#errorHandler(anyRoute, handler));
    for (const { providers } of [host, ...ofPlugins]) {
      for (const provider of providers.values())
        this.#inject(provider.scope === "singleton" ? startUp : anyRoute, provider, "");
    }
    return [...anyRoute.steps, ...startUp.steps];
  }

  /** For a guard or an interceptor that no endpoint is seen to have, as when a wrapper applies it. */
  unusedLink(definition: TS.CallExpression): Step[] {
    const plan = newPlan({ isUnused: true });
    const callee = this.#linkOf(definition);
    return callee ? [this.#call(plan, callee, "")] : [];
  }

  /** The steps of each function that is given to a `run` which no class has asked for. */
  looseRun(site: RunSite, scope: Scope): Step[][] {
    return this.#run(newPlan(scope), site, this.application.host, "");
  }

  #errorHandler(plan: Plan, { owner, mark, namespace = this.application.host }: Declaration): Call[] {
    const method = readMethod(this.project, owner, "test", 1);
    const callee = { role: "errorHandler", name: owner.name, owner, mark, namespace, schemas: {} } as const;
    return method ? [this.#call(plan, { ...callee, method }, method.label)] : [];
  }

  #linkOf(definition: TS.CallExpression, mark?: Mark): Callee | undefined {
    const { project } = this;
    const link = readLink(project, definition);
    const namespace = namespaceOfLink(project, this.application, mark?.identity ?? definition);
    if (!link || !namespace) return undefined;
    const role = link.style === "around" ? "interceptor" : "guard";
    const contract = definition.arguments[1];
    const schemas = ownSchemasOf(project, contract);
    return { role, name: link.owner.name, method: link.method, owner: link.owner, mark, namespace, contract, schemas };
  }

  #inject(plan: Plan, provider: Provider, chain: string): void {
    if (plan.done.has(provider) || !("injector" in provider)) return;
    plan.done.add(provider);
    const { name, injector: owner, namespace, scope, mark } = provider;
    const method = readMethod(this.project, owner, "inject");
    const role = !scope ? "injectorOrSingleton" : scope === "singleton" ? "singleton" : "injector";
    const contract = mark.args[1];
    const callee = { role, name, owner, namespace, contract, schemas: ownSchemasOf(this.project, contract) } as const;
    if (method) plan.steps.push(this.#call(plan, { ...callee, method }, chain && `${chain} → ${name}`));
  }

  /** What the function needs joins the plan's steps. */
  #call(plan: Plan, callee: Callee, chain: string): Call {
    const { project } = this;
    const { method, owner, schemas, namespace, name } = callee;
    for (const part of PARTS) {
      const schema = schemas[part];
      if (schema && !plan.done.has(schema)) plan.steps.push({ kind: "schema", part, node: schema.node, of: name });
      plan.done.add(schema);
    }
    const constructor = owner && readConstructor(project, owner);
    const questions = [...(constructor ? [constructor] : []), method].flatMap((one) => {
      const offer = this.#offerTo(callee, one === method, plan.scope);
      return one.asks.map((ask) => this.#resolve(plan, callee, { method: one, ask, offer }, chain));
    });
    const runs = questions
      .filter(({ name, kind }) => name === "run" && kind === "builtIn" && !namespace.openedBy)
      .flatMap(({ ask }) => runSitesOf(project).byParameter.get(ask.node.parent) ?? [])
      .flatMap((site) => this.#run(plan, site, namespace, chain));
    return { ...callee, kind: "call", scope: plan.scope, chain, questions, runs };
  }

  #offerTo({ role, namespace }: Callee, isMethod: boolean, { endpoint, isOutside, run }: Scope): Offer<Provider> {
    const params = endpoint?.paths.params ?? this.allParams;
    const authorOf = (param: string): Namespace | undefined =>
      endpoint?.hostParams.has(param) ? this.application.host : endpoint?.namespace;
    const added = [...(run?.namespace === namespace ? run.provided.values : [])]
      .filter(([name]) => !namespace.providers.has(name))
      .map(([name, { node, shape }]): [string, Provider] => [
        name,
        { name, node, namespace, scope: "provided", value: shape },
      ]);
    return {
      providers: added.length === 0 ? namespace.providers : new Map([...namespace.providers, ...added]),
      params: {
        has: (name) => params.has(name) && seesParam(namespace, name, authorOf(name)),
        keys: () => params.keys(),
      },
      isRoute: endpoint !== undefined,
      hasArgs: isMethod && (role === "guard" || role === "interceptor"),
      isOutsideRequest: isOutside,
    };
  }

  #resolve(plan: Plan, callee: Callee, asked: Pick<Question, "method" | "ask" | "offer">, chain: string): Question {
    const { method, ask, offer } = asked;
    const { endpoint, run } = plan.scope;
    if (ask.name === undefined) return { ...asked, name: ask.node.getText(), kind: "unnamed" };
    const { name, kind } = lookUp(ask.name, offer);
    const isHandler = callee.role === "handler" && method === callee.method;
    const mayBeSocket = isHandler && endpoint!.isWebSocket !== false;
    if (mayBeSocket && givenNames(mayHaveMessages(endpoint!)).includes(name)) return { ...asked, name, kind: "given" };

    if (kind !== "provider") {
      const part = kind === "param" ? "params" : PARTS.find((other) => kind === "builtIn" && other === name);
      if (part && !callee.schemas[part]) this.#check(plan, part);
      return { ...asked, name, kind };
    }
    const provider = offer.providers.get(name)!;
    // A run's value replaces the injector also where another plugin asks for it.
    const given = run?.namespace.providers.get(name) === provider ? run.provided.values.get(name) : undefined;
    if (given && provider.scope !== "singleton" && provider.scope !== "provided") {
      const { shape: value, node } = given;
      return { ...asked, name, kind, provider: { name, node, namespace: run!.namespace, scope: "provided", value } };
    }
    // A singleton has been built by the time of a request or a run.
    const isStartUp = callee.role === "singleton";
    if (isStartUp === (provider.scope === "singleton")) this.#inject(plan, provider, chain);
    return { ...asked, name, kind, provider };
  }

  #check({ scope, steps, done }: Plan, part: Part): void {
    const mark = scope.run ? undefined : scope.endpoint?.validators[part];
    if (mark && !done.has(part)) steps.push({ kind: "schema", part, node: mark.node });
    done.add(part);
  }

  #run(outer: Plan, site: RunSite, namespace: Namespace, chain: string): Step[][] {
    const { project } = this;
    if (outer.outerRuns.includes(site)) return [];
    const frame = setupAround(this.application, site.call);
    const functions = functionsOf(project, site, frame);
    this.runs.set(site, functions !== undefined);
    const own = providedBy(project, propertyIn(project, casesOf(project, site.call.arguments[1], frame), "provide"));
    const provided = withInherited(own, outer.scope.run, namespace);
    return (functions ?? []).map((fn) => {
      const plan = newPlan({ ...outer.scope, run: { site, namespace, provided } }, [...outer.outerRuns, site]);
      const method = readRunnable(project, fn);
      const callee = { role: "run", name: method.label, method, namespace, schemas: {} } as const;
      const call = this.#call(plan, callee, chain ? `${chain} → ${method.label}` : method.label);
      return [...plan.steps, call];
    });
  }
}

/** The calls among some steps, with those of the runs that they start. */
export function callsIn(steps: readonly Step[]): Call[] {
  return steps.flatMap((step) => (step.kind === "call" ? [step, ...step.runs.flatMap(callsIn)] : []));
}

/** An inner run has what the outer one was provided with. In another plugin, that is only what means the same there. */
function withInherited(own: Provided, outer: Scope["run"], namespace: Namespace): Provided {
  if (!outer) return own;
  const isShared = (name: string): boolean =>
    outer.namespace === namespace ||
    (namespace.providers.has(name) && namespace.providers.get(name) === outer.namespace.providers.get(name));
  const inherited = [...outer.provided.values].filter(([name]) => isShared(name));
  return { values: new Map([...inherited, ...own.values]), isPartial: own.isPartial || outer.provided.isPartial };
}

function newPlan(scope: Scope, outerRuns: readonly RunSite[] = []): Plan {
  return { scope, steps: [], done: new Set(), outerRuns };
}

const byHand = new WeakMap<Project, TS.Node[]>();

/** The calls that make a route of a class without showing on it. */
export function routesByHand(project: Project): readonly TS.Node[] {
  if (!byHand.has(project))
    byHand.set(
      project,
      project.calls.filter((call) => isRouteByHand(project, call)),
    );
  return byHand.get(project)!;
}

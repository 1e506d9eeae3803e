// What start-up produces and a request runs. Everything here is plain data that has been checked.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { Request } from "express";
import { METHODS } from "node:http";
import type { Token } from "path-to-regexp";
import type { Middleware } from "../decorators/guards";
import type { Class } from "../decorators/metadata";
import type { DocOptions } from "../decorators/schemas";
import type { Site } from "../decorators/site";
import type { ErrorDefinition } from "../errors";
import type { Declared, Validator } from "../schema/plans";

/** Node hands a CONNECT request to another event, so no route could serve it. */
export const VERBS = METHODS.map((method) => method.toLowerCase()).filter((verb) => verb !== "connect");

export const PARTS = ["params", "query", "headers", "body"] as const;
/** A part of the request that can have a schema. */
export type Part = (typeof PARTS)[number];

export const BUILT_INS = ["req", "res", "next", ...PARTS, "rawBody", "signal", "args"] as const;
/** These yield to an injector, a provided value or a path parameter of the same name. */
export const YIELDING_BUILT_INS = ["run", "closing"] as const;
export type BuiltIn = (typeof BUILT_INS | typeof YIELDING_BUILT_INS)[number];

/** Where one argument comes from. All kinds share one shape, so that reading them stays monomorphic. */
export interface Source {
  readonly from: BuiltIn | "slot" | "param" | "keys" | "given";
  /** The name of the path parameter, or of what the endpoint's protocol gives. */
  readonly name: string;
  /** The index of an injector's or provided value. */
  readonly slot: number;
  /** The properties of a destructured parameter. */
  readonly keys: readonly (readonly [key: string, source: Source])[];
  /** The asking class's own schema for the part, in place of the route's. */
  readonly validator: Validator | undefined;
  /** For `run`, which sees the names of whoever has asked for it. */
  readonly planner: RunPlanner | undefined;
}

export interface RunPlanner {
  /** What stands behind each name that its runs see. Two planners share a name if they have the same value for it. */
  readonly providers: ReadonlyMap<string, unknown>;
  /** Throws a `SetupError` that points at the caller of `run`. */
  plan(fn: Function, provided: readonly string[], run: Function): RunPlan;
}

export interface RunPlan {
  readonly steps: readonly SupplyStep[];
  /** Only its names and sources count, as it serves every closure with the same text. */
  readonly call: Call;
  /** The slot of each name in the option `provide`. */
  readonly provided: readonly (readonly [name: string, slot: number])[];
  /** The path parameters that it needs. */
  readonly params: readonly string[];
}

/** What a method may read from `this.express` after it has settled, as in a callback. */
export interface TakesLater {
  readonly res: boolean;
  readonly next: boolean;
}

/** A piece of user code, by what it does and what the user calls it. */
export interface Task {
  readonly kind: "guard" | "inject" | "interceptor" | "handler" | "commit" | "recover" | "run";
  readonly name: string;
}

/** How to build an instance and call its one method: a handler, `inject`, `allow`, `init`, `around` or `test`. */
export interface Call extends Task {
  /** Such as `Orders.get`. */
  readonly label: string;
  readonly cls: Class;
  readonly constructorSources: readonly Source[];
  readonly method: Function;
  /** False where no code could tell whether there is one. Building it is half the cost of a call. */
  readonly needsInstance: boolean;
  readonly takesLater: TakesLater;
  readonly sources: readonly Source[];
  /** Every name that the two ask for. */
  readonly names: readonly string[];
}

export interface InjectStep {
  readonly kind: "inject";
  readonly name: string;
  readonly call: Call;
  readonly slot: number;
  /** Whether its class has `onSuccess`, and whether it has either hook. */
  readonly commits: boolean;
  readonly hasHooks: boolean;
}

/** Fails if the part is malformed or invalid. Once the guards have passed, a failure lists all parts' problems. */
export interface CheckStep {
  readonly kind: "check";
  readonly part: Part;
  readonly afterGuards: boolean;
  /** One class's own schema, in place of the route's. */
  readonly validator: Validator | undefined;
}

export interface GuardStep {
  readonly kind: "guard";
  readonly name: string;
  /** Which of the two methods `call` is, since their results mean different things. */
  readonly style: "init" | "allow";
  readonly call: Call;
  readonly args: readonly unknown[];
}

/** The sources of `call` are those of the parameters after `proceed`. Their steps are among the endpoint's. */
export interface InterceptorPlan {
  readonly name: string;
  readonly call: Call;
  readonly args: readonly unknown[];
}

export interface MiddlewareStep {
  readonly kind: "middleware";
  readonly name: string;
  /** Absent if it is given by name, and is then in `slot`. */
  readonly middleware: Middleware | undefined;
  readonly slot: number;
  readonly site: Site;
}

/** Reads the body ahead of the step that needs it, which then reports any fault. */
export interface ReadStep {
  readonly kind: "read";
  readonly onlyUploads: boolean;
}

/** A step that makes a name available. */
export type SupplyStep = InjectStep | CheckStep | ReadStep | { readonly kind: "rawBody" };
export type Step = SupplyStep | GuardStep | MiddlewareStep;

/** One segment of a pattern, between two slashes. The kinds are listed in their order of precedence. */
export interface Segment {
  readonly kind: "static" | "mixed" | "param" | "wildcard";
  /** A static segment's text, with case folded unless routing is case-sensitive, or a parameter's name. */
  readonly text: string;
}

/** A pattern with each of its optional groups either in or out. */
export interface Variant {
  readonly tokens: readonly Exclude<Token, { type: "group" }>[];
  readonly segments: readonly Segment[];
  /** The same for two variants that match the same URLs. */
  readonly shape: string;
}

export interface Pattern {
  /** What `req.route.path` holds. A string includes the prefix. */
  readonly path: string | RegExp;
  /** The server's and the groups'. */
  readonly prefix: string;
  /** How it is listed: as `path`, but with the prefix before a group's `RegExp`. */
  readonly label: string;
  readonly names: readonly string[];
  /** None for a `RegExp`. */
  readonly variants: readonly Variant[];
  /** The still encoded parameters, if the path matches. */
  readonly match: (path: string) => Record<string, string | string[]> | undefined;
}

/** An OpenAPI security scheme. */
export interface Scheme {
  readonly type: string;
  readonly [field: string]: unknown;
}

/** The schemes that a caller must meet together, by name, each with its scopes. */
export type Requirement = Readonly<Record<string, readonly string[]>>;

/** An error class that is documented. */
export interface Thrown {
  readonly status: number;
  readonly definition: ErrorDefinition | undefined;
}

/** The contract of a guard, an interceptor or an injector, as one endpoint has it. */
export interface Terms {
  /** The class's. */
  readonly name: string;
  readonly validators: Validators;
  readonly throws: readonly Thrown[];
  /** Any one of them will do. */
  readonly security: readonly Requirement[];
  readonly schemes: Readonly<Record<string, Scheme>>;
}

export type Validators = Readonly<Partial<Record<Part, Validator>>>;

/** The schemas of `@Messages`. `events` takes the place of `out` where each event's name has its own. */
export interface MessagesPlan {
  readonly site: Site;
  readonly in?: StandardSchemaV1;
  readonly out?: StandardSchemaV1;
  readonly events?: ReadonlyMap<string, StandardSchemaV1>;
}

/** One method of one route. */
export interface Endpoint {
  /** In upper case, like `req.method`. */
  readonly method: string;
  readonly patterns: readonly Pattern[];
  readonly site: Site;
  /** Everything that comes before the handler, in order, with the dependency graph laid flat. */
  readonly steps: readonly Step[];
  /** The outermost first. */
  readonly interceptors: readonly InterceptorPlan[];
  readonly handler: Call;
  /** Present if the handler is called with a WebSocket. `origins` are those that may open one, besides the server's. */
  readonly websocket: { readonly origins: readonly string[] | ((origin: string, req: Request) => unknown) } | undefined;
  readonly messages: MessagesPlan | undefined;
  /** In place of the server's. `0` is none. */
  readonly timeout: number | undefined;
  readonly readsBody: boolean;
  readonly bodyLimit: number;
  readonly validators: Validators;
  readonly terms: readonly Terms[];
  readonly throws: readonly Thrown[];
  /** The name of the plugin that lists its class. */
  readonly plugin: string | undefined;
  readonly returns: ReadonlyMap<number, Declared>;
  readonly defaultStatus: number | undefined;
  readonly doc: DocOptions;
}

export interface ErrorHandlerPlan {
  readonly only: Function | undefined;
  /** The plugin whose routes alone it serves. */
  readonly plugin: string | undefined;
  readonly steps: readonly SupplyStep[];
  readonly call: Call;
  /** The path parameters that it needs, itself or through injectors. It is skipped for a route without them. */
  readonly params: readonly string[];
}

/** Marks a slot whose injector has not run. */
export const EMPTY = Symbol("empty");

/** A whole server. */
export interface Plan {
  /** Whether a guard, an interceptor or an injector has a schema for the query, even one that only runs ask for. */
  readonly hasQueryContracts: boolean;
  readonly endpoints: readonly Endpoint[];
  readonly errorHandlers: readonly ErrorHandlerPlan[];
  /** For every request. */
  readonly middleware: readonly MiddlewareStep[];
  /** In dependency order. */
  readonly singletons: readonly InjectStep[];
  /** One per name: a provided value, or `EMPTY`. */
  readonly slots: readonly unknown[];
  /** The names that exist outside a request. */
  readonly resolvable: readonly (readonly [name: string, source: Source])[];
  /** The plugin that keeps a name to itself, if the host has no such name. */
  readonly privateOwnerOf: (name: string) => string | undefined;
}

export interface RoutingFlags {
  readonly caseSensitive: boolean;
  readonly strict: boolean;
}

export function isSuccess(status: number): boolean {
  return status >= 200 && status < 300;
}

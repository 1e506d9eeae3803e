// Lays out each method that a route serves: its path, its schemas, and the guards and interceptors before it.
import type * as TS from "typescript";
import { isSuccess, PARTS, VERBS, type Part } from "../../../wiring/plan";
import { marksByLevel, ownMethod, readMethod, type Method, type UserClass } from "../source/classes";
import {
  flagOf,
  follow,
  itemsOf,
  keyOf,
  numberOf,
  propertyOf,
  spreadOut,
  textOf,
  UNKNOWN,
  type Option,
} from "../source/constants";
import { identityOf, marksOfGroup, unknownMark, type Mark } from "../source/decorators";
import { casesOf, textIn } from "../source/evaluate";
import { walk, type Project } from "../source/project";
import { sideOfSchema, typeOfProperty } from "../types/shape";
import type { Namespace } from "./namespaces";
import { readPaths, UNKNOWN_PATHS, type Paths } from "./paths";
import type { Application, Declaration } from "./servers";

export interface Endpoint {
  readonly route: Declaration;
  readonly verb: string;
  readonly handler: Method;
  readonly paths: Paths;
  /** Whose route it is. */
  readonly namespace: Namespace;
  /** The parameters that come from the host's prefixes, rather than from a plugin's own paths. */
  readonly hostParams: Paths["params"];
  /** `undefined` if the route's options cannot be read. */
  readonly isWebSocket: boolean | undefined;
  /** The output of each part's schema, which is the type `unknown` where there may be one that cannot be seen. */
  readonly outputs: Readonly<Partial<Record<Part, TS.Type>>>;
  /** The `Validate` that has each part's schema. */
  readonly validators: Readonly<Partial<Record<Part, Mark>>>;
  /** The guards and interceptors that can be read, unless a `Skip` that cannot may remove them. */
  readonly links: readonly Mark[];
  /** Every guard, interceptor and `Use` from the outside in, and every decorator that may hide one. */
  readonly chain: readonly Mark[];
  /** Those decorators, and the others, that the host has put around a plugin's route. */
  readonly hostMarks: readonly Mark[];
  /** The decorators of the server and the groups, from the outside in, and those of each class of the lineage. */
  readonly marks: { readonly outer: (readonly Mark[])[]; readonly onClasses: Mark[][]; readonly onMethods: Mark[][] };
  /** Whether there may be an interceptor besides those. */
  readonly mayBeIntercepted: boolean;
  /** Nothing if the statuses cannot all be seen. */
  readonly returns: Returns | undefined;
  /** Whether there is or may be a `@Returns` that cannot be read. */
  readonly hidesReturns: boolean;
}

export interface Returns {
  readonly defaultStatus: number;
  /** The input of each status's schema. */
  readonly inputs: ReadonlyMap<number, TS.Type | undefined>;
  /** The same for the schemas that have a fallback, which `inputs` leaves out as they take more than this. */
  readonly lenientInputs: ReadonlyMap<number, TS.Type | undefined>;
}

export function endpointsOf(project: Project, application: Application, route: Declaration): Endpoint[] {
  const { owner, mark } = route;
  const isSeen = mark.kind === "Route";
  const option = (name: string): Option => (isSeen ? propertyOf(project, mark.args[1], name) : UNKNOWN);
  const namespace = route.namespace ?? application.host;
  const mounts = namespace.plugin?.mounts ?? [];
  const hostPrefixes = [serverPrefixOf(project, application, option("prefix")), ...mounts.map(({ prefix }) => prefix)];
  const groups = mark.groups ?? [];
  const prefixes = groups.map((group) =>
    group === UNKNOWN
      ? undefined
      : textIn(project, casesOf(project, (group.node as TS.CallExpression).arguments[0], group.frame)),
  );
  const [serverPrefix, ...innerPrefixes] = [...hostPrefixes, ...prefixes];
  const isChosen = serverPrefix === undefined && application.hasPlainPrefix;
  const known = isSeen
    ? readPaths(project, mark.args[0], [isChosen ? "" : serverPrefix, ...innerPrefixes])
    : UNKNOWN_PATHS;
  const paths = isChosen ? { ...known, isOpen: true } : known;
  const hostParams = (namespace.plugin ? readPaths(project, undefined, hostPrefixes) : UNKNOWN_PATHS).params;
  const onGroups = [
    ...mounts.map(({ marks }) => marks),
    ...groups.map((group) => (group === UNKNOWN ? [unknownMark(mark.node)] : marksOfGroup(project, group))),
  ];
  const outer = [application.links, ...onGroups];
  const onClasses = marksByLevel(project, owner);

  return verbsOf(project, owner, option("methods")).flatMap((verb) => {
    const handler = readMethod(project, owner, verb);
    if (!handler) return [];
    const onMethods = marksByLevel(project, owner, verb);

    // An override does not inherit the @Skip of the method that it replaces.
    const ownDepth = owner.lineage.findIndex((level) => ownMethod(project, level, verb));
    const methodLevels = onMethods.map((marks, depth) =>
      marks.filter(({ kind }) => depth <= ownDepth || kind !== "Skip"),
    );
    const levels = [...outer, ...[...onClasses].reverse(), ...methodLevels.reverse()];
    const { chain, doubtful } = chainOf(project, levels);
    const links = chain.filter((link) => link.definition && !doubtful.has(link));
    const hidesInterceptor = owner.hides.has("Interceptor") || chain.some(({ hides }) => hides?.has("Interceptor"));
    const returns = returnsOf(project, onMethods);
    return {
      route,
      verb,
      handler,
      paths,
      namespace,
      hostParams,
      isWebSocket: verb === "get" && isWebSocket(project, option("websocket")),
      ...schemasOf(project, owner, onMethods, [...onClasses, ...[...onGroups].reverse()]),
      links,
      chain: chain.map((link) => (doubtful.has(link) ? { ...link, isConditional: true } : link)),
      hostMarks: mounts.flatMap(({ marks }) => marks),
      marks: { outer, onClasses, onMethods },
      mayBeIntercepted:
        (project.hasInterceptors && hidesInterceptor) ||
        chain.some((link) => link.kind === "Interceptor" && !links.includes(link)),
      returns,
      hidesReturns: !returns && nearest(onMethods, "Returns").length > 0,
    };
  });
}

function isWebSocket(project: Project, option: Option): boolean | undefined {
  const hasSettings = option && option !== UNKNOWN && project.ts.isObjectLiteralExpression(follow(project, option));
  return hasSettings || flagOf(project, option, false);
}

function serverPrefixOf(project: Project, { prefix }: Application, option: Option): string | undefined {
  const isUnder = flagOf(project, option, true);
  return prefix === "" || isUnder === false ? "" : isUnder ? prefix : undefined;
}

function verbsOf(project: Project, { lineage }: UserClass, listed: Option): string[] {
  const names = listed && itemsOf(project, listed).map((item) => textOf(project, item));
  if (names?.every((name) => name !== undefined)) return [...new Set(names)];
  const members = lineage.flatMap((level) => [...level.members].map(({ name }) => name && keyOf(project, name)));
  // With a list that cannot be read, a method called `search` may well be a helper.
  return VERBS.filter((verb) => members.includes(verb) && (!listed || /^(get|post|put|patch|delete)$/.test(verb)));
}

/** The decorators of a kind at the nearest level that has any, or might. */
export function nearest(levels: readonly (readonly Mark[])[], kind: string): Mark[] {
  const isOfKind = (mark: Mark): boolean => mark.kind === kind || Boolean(mark.hides?.has(kind));
  return levels.map((marks) => marks.filter(isOfKind)).find(({ length }) => length > 0) ?? [];
}

/** `outer` are the decorators of the classes and the groups, from the inside out. */
function schemasOf(
  project: Project,
  owner: UserClass,
  onMethods: readonly Mark[][],
  outer: readonly (readonly Mark[])[],
): Pick<Endpoint, "outputs" | "validators"> {
  const { checker } = project;
  const own = nearest(onMethods, "Validate");
  const outputs: Partial<Record<Part, TS.Type>> = {};
  const validators: Partial<Record<Part, Mark>> = {};
  for (const part of PARTS) {
    for (const marks of [own, ...outer]) {
      for (const mark of marks) {
        const schemas = mark.kind === "Validate" && mark.args[0] && checker.getTypeAtLocation(mark.args[0]);
        const output = schemas && outputOf(project, schemas, part);
        if (!output) continue;
        outputs[part] = mark.isConditional ? checker.getUnknownType() : output;
        validators[part] = mark;
      }
      // Only a method can have a schema for the body.
      const mayHide = marks === own ? [...own, owner] : part === "body" ? [] : marks;
      if (mayHide.some(({ hides }) => hides?.has("Validate"))) outputs[part] ??= checker.getUnknownType();
      if (outputs[part]) break;
    }
  }
  return { outputs, validators };
}

/** `schemas` is the type of what `Validate` or a contract's `validate` is given. Nothing if it lacks the part. */
export function outputOf(project: Project, schemas: TS.Type, part: Part): TS.Type | undefined {
  const { ts, checker } = project;
  if (schemas.flags & (ts.TypeFlags.Any | ts.TypeFlags.Union)) return checker.getUnknownType();
  const schema = typeOfProperty(project, schemas, part);
  return schema && (sideOfSchema(project, schema, "output") ?? checker.getUnknownType());
}

/** `levels` run from the outside in. `doubtful` are the links that a `Skip` which cannot be read may remove. */
function chainOf(project: Project, levels: readonly (readonly Mark[])[]): { chain: Mark[]; doubtful: Set<Mark> } {
  const doubtful = new Set<Mark>();
  const isLink = ({ kind }: Mark): boolean => !kind || ["MethodDecorator", "Interceptor", "Use"].includes(kind);
  const chain = levels.reduce<Mark[]>((outer, marks) => {
    const skipped = marks.flatMap(({ kind, args, hides, isConditional }) => {
      if (kind !== "Skip") return hides?.has("Skip") ? [undefined] : [];
      return spreadOut(project, args).map((one) =>
        one === UNKNOWN || isConditional ? undefined : identityOf(project, one),
      );
    });
    if (skipped.includes(undefined)) for (const link of outer) if (link.kind && link.kind !== "Use") doubtful.add(link);
    return [...outer.filter(({ identity }) => !identity || !skipped.includes(identity)), ...marks.filter(isLink)];
  }, []);
  return { chain, doubtful };
}

function returnsOf(project: Project, onMethods: Mark[][]): Returns | undefined {
  const inputs = new Map<number, TS.Type | undefined>();
  const lenientInputs = new Map<number, TS.Type | undefined>();
  for (const { kind, args } of nearest(onMethods, "Returns")) {
    const [statusNode, schema] = kind ? args : [];
    const status = statusNode && numberOf(project, statusNode);
    if (status === undefined) return undefined;
    const input = schema && sideOfSchema(project, project.checker.getTypeAtLocation(schema), "input");
    const isLenient = input && hasFallback(project, schema);
    inputs.set(status, isLenient ? undefined : input);
    if (isLenient) lenientInputs.set(status, input);
  }
  const defaultStatus = [...inputs.keys()].find(isSuccess) ?? 200;
  return inputs.size > 0 ? { defaultStatus, inputs, lenientInputs } : undefined;
}

const fallbacks = new WeakMap<TS.Node, boolean>();

/** With zod's `catch` or valibot's `fallback` a schema takes any value, though its input type does not say so. */
export function hasFallback(project: Project, schema: TS.Node): boolean {
  const { ts } = project;
  if (fallbacks.has(schema)) return fallbacks.get(schema)!;
  // A schema may refer to itself.
  fallbacks.set(schema, false);
  let found = false;
  walk(schema, (node) => {
    if (found || !ts.isIdentifier(node)) return !found;
    const isKey =
      (node.parent as TS.PropertyAssignment).name === node && !ts.isShorthandPropertyAssignment(node.parent);
    const value = isKey ? node : follow(project, node);
    found =
      node.text === "catch" ||
      node.text === "fallback" ||
      (value !== node && !value.getSourceFile().isDeclarationFile && hasFallback(project, value));
    return false;
  });
  fallbacks.set(schema, found);
  return found;
}

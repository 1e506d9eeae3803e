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
import { definitionOf, marksIn, marksOfGroup, type Mark } from "../source/decorators";
import { walk, type Project } from "../source/project";
import { sideOfSchema, typeOfProperty } from "../types/shape";
import { readPaths, UNKNOWN_PATHS, type Paths } from "./paths";
import type { Application, Declaration } from "./servers";

export interface Endpoint {
  readonly route: Declaration;
  readonly verb: string;
  readonly handler: Method;
  readonly paths: Paths;
  /** `undefined` if the route's options cannot be read. */
  readonly isWebSocket: boolean | undefined;
  /** The output of each part's schema, which is the type `unknown` where there may be one that cannot be seen. */
  readonly outputs: Readonly<Partial<Record<Part, TS.Type>>>;
  /** The guards and interceptors that are sure to run. */
  readonly links: readonly Mark[];
  /** Whether there may be an interceptor besides those. */
  readonly mayBeIntercepted: boolean;
  /** Nothing if the statuses cannot all be seen. */
  readonly returns: Returns | undefined;
  /** The decorators of the server and the groups, from the outside in, and those of each class of the lineage. */
  readonly marks: { readonly outer: (readonly Mark[])[]; readonly onClasses: Mark[][]; readonly onMethods: Mark[][] };
}

export interface Returns {
  readonly defaultStatus: number;
  /** The input of each status's schema. */
  readonly inputs: ReadonlyMap<number, TS.Type | undefined>;
}

export function endpointsOf(project: Project, application: Application, route: Declaration): Endpoint[] {
  const { owner, mark } = route;
  const isSeen = mark.kind === "Route";
  const option = (name: string): Option => (isSeen ? propertyOf(project, mark.args[1], name) : UNKNOWN);
  const prefixes = prefixesOf(project, application, mark, option("prefix"));
  const paths = isSeen ? readPaths(project, mark.args[0], prefixes) : UNKNOWN_PATHS;
  const onGroups = (mark.groups ?? []).map((group) =>
    group === UNKNOWN ? marksIn(project, [UNKNOWN], mark.node) : marksOfGroup(project, group),
  );
  const outer = [application.links, ...onGroups];
  const onClasses = marksByLevel(project, owner);

  return verbsOf(project, owner, option("methods")).flatMap((verb) => {
    const handler = readMethod(project, owner, verb);
    if (!handler) return [];
    const onMethods = marksByLevel(project, owner, verb);
    const all = [...outer, ...onClasses, ...onMethods].flat();
    const mayHave = (kind: string): boolean => owner.hides.has(kind) || all.some(({ hides }) => hides?.has(kind));

    // An override does not inherit the @Skip of the method that it replaces.
    const ownDepth = owner.lineage.findIndex((level) => ownMethod(project, level, verb));
    const methodLevels = onMethods.map((marks, depth) =>
      marks.filter(({ kind }) => depth <= ownDepth || kind !== "Skip"),
    );
    return {
      route,
      verb,
      handler,
      paths,
      isWebSocket: verb === "get" && isWebSocket(project, option("websocket")),
      outputs: outputsOf(project, onClasses, onMethods, mayHave("Validate")),
      links: linksOf(project, [...outer, ...[...onClasses].reverse(), ...methodLevels.reverse()]),
      mayBeIntercepted: project.hasInterceptors && mayHave("Interceptor"),
      returns: returnsOf(project, onMethods),
      marks: { outer, onClasses, onMethods },
    };
  });
}

function isWebSocket(project: Project, option: Option): boolean | undefined {
  const hasSettings = option && option !== UNKNOWN && project.ts.isObjectLiteralExpression(follow(project, option));
  return hasSettings || flagOf(project, option, false);
}

function prefixesOf(
  project: Project,
  { prefix }: Application,
  { groups = [] }: Mark,
  option: Option,
): (string | undefined)[] {
  const isUnder = flagOf(project, option, true);
  const server = prefix === "" || isUnder === false ? "" : isUnder ? prefix : undefined;
  return [
    server,
    ...groups.map((group) => (group === UNKNOWN ? undefined : textOf(project, group.arguments[0] ?? UNKNOWN))),
  ];
}

function verbsOf(project: Project, { lineage }: UserClass, listed: Option): string[] {
  const names = listed && itemsOf(project, listed).map((item) => textOf(project, item));
  if (names?.every((name) => name !== undefined)) return [...new Set(names)];
  const members = lineage.flatMap((level) => [...level.members].map(({ name }) => name && keyOf(project, name)));
  // With a list that cannot be read, a method called `search` may well be a helper.
  return VERBS.filter((verb) => members.includes(verb) && (!listed || /^(get|post|put|patch|delete)$/.test(verb)));
}

/** The decorators of a kind at the nearest level that has any, or might. */
export function nearest(levels: readonly Mark[][], kind: string): Mark[] {
  const isOfKind = (mark: Mark): boolean => mark.kind === kind || Boolean(mark.hides?.has(kind));
  return levels.map((marks) => marks.filter(isOfKind)).find(({ length }) => length > 0) ?? [];
}

function outputsOf(
  project: Project,
  onClasses: Mark[][],
  onMethods: Mark[][],
  mayHaveMore: boolean,
): Endpoint["outputs"] {
  const { ts, checker } = project;
  const unknown = checker.getUnknownType();
  const outputIn = (marks: readonly Mark[], part: Part): TS.Type | undefined => {
    for (const { kind, args } of marks) {
      if (kind !== "Validate" || args.length === 0) continue;
      const schemas = checker.getTypeAtLocation(args[0]);
      if (schemas.flags & (ts.TypeFlags.Any | ts.TypeFlags.Union)) return unknown;
      const schema = typeOfProperty(project, schemas, part);
      if (schema) return sideOfSchema(project, schema, "output") ?? unknown;
    }
    return undefined;
  };
  const own = nearest(onMethods, "Validate");
  return Object.fromEntries(
    PARTS.map((part) => [part, outputIn(own, part) ?? (mayHaveMore ? unknown : outputIn(onClasses.flat(), part))]),
  );
}

/** `levels` run from the outside in. */
function linksOf(project: Project, levels: readonly (readonly Mark[])[]): Mark[] {
  return levels.reduce<Mark[]>((outer, marks) => {
    const skipped = marks.flatMap(({ kind, args, hides }) => {
      if (kind !== "Skip") return hides?.has("Skip") ? [undefined] : [];
      return spreadOut(project, args).map((guard) => (guard === UNKNOWN ? undefined : definitionOf(project, guard)));
    });
    const kept = skipped.includes(undefined) ? [] : outer.filter(({ definition }) => !skipped.includes(definition));
    return [...kept, ...marks.filter(({ definition }) => definition)];
  }, []);
}

function returnsOf(project: Project, onMethods: Mark[][]): Returns | undefined {
  const inputs = new Map<number, TS.Type | undefined>();
  for (const { kind, args } of nearest(onMethods, "Returns")) {
    const [statusNode, schema] = kind ? args : [];
    const status = statusNode && numberOf(project, statusNode);
    if (status === undefined) return undefined;
    const isTelling = schema && !hasFallback(project, schema);
    inputs.set(
      status,
      isTelling ? sideOfSchema(project, project.checker.getTypeAtLocation(schema), "input") : undefined,
    );
  }
  return inputs.size > 0 ? { defaultStatus: [...inputs.keys()].find(isSuccess) ?? 200, inputs } : undefined;
}

/** With zod's `catch` or valibot's `fallback` a schema takes any value, though its input type does not say so. */
function hasFallback(project: Project, schema: TS.Node): boolean {
  const { ts } = project;
  const parts = new Set([schema]);
  let found = false;
  for (const part of parts) {
    walk(part, (node) => {
      if (!ts.isIdentifier(node)) return;
      found ||= node.text === "catch" || node.text === "fallback";
      const value =
        ts.isPropertyAccessExpression(node.parent) && node.parent.name === node ? node : follow(project, node);
      if (!value.getSourceFile().isDeclarationFile) parts.add(value);
    });
  }
  return found;
}

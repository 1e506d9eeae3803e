// Finds each server that the program makes, and what it is made of.
import type * as TS from "typescript";
import { classBehind, marksByLevel, readClass, type UserClass } from "../source/classes";
import { apiNameOf, follow, itemsOf, propertyOf, textOf, UNKNOWN, type Option } from "../source/constants";
import { calleeOf, marksIn, marksOn, type Mark } from "../source/decorators";
import { importsOf, isTest, loadedBy, mayBeFake } from "../source/imports";
import type { Project } from "../source/project";
import { ANYTHING, shapeOf, typed, typeOfOtherKeys, type Shape } from "../types/shape";

export const ROLES = ["Route", "Injector", "ErrorHandler"] as const;
type Role = (typeof ROLES)[number];

/** A class in one role, with the decorator that gives it that role. */
export interface Declaration {
  readonly owner: UserClass;
  readonly mark: Mark;
}

/** What stands behind a name. */
export type Provider =
  | {
      readonly injector: UserClass;
      readonly isFake: boolean;
      /** `undefined` if it is computed. */
      readonly scope: string | undefined;
    }
  | { readonly value: Shape };

export interface Application {
  /** Where the server is made. Absent for the stand-in that judges the classes that no server has. */
  readonly site?: TS.Node;
  readonly options: Option;
  readonly loaded: ReadonlySet<TS.SourceFile>;
  readonly routes: readonly Declaration[];
  readonly errorHandlers: readonly Declaration[];
  readonly providers: ReadonlyMap<string, Provider>;
  /** Code that cannot be read in full, so that a name which seems unknown may be provided, or never asked for. */
  readonly openedBy: TS.Node | undefined;
  /** `undefined` if it is computed. */
  readonly prefix: string | undefined;
  /** The options `guards` and `interceptors`. */
  readonly links: readonly Mark[];
}

export function findServers(project: Project): Application[] {
  return project.calls.flatMap((call) => {
    const options = optionsOf(project, call);
    if (!options) return [];
    return readApplication(project, call, options.value, loadedBy(project, entriesOf(project, call.getSourceFile())));
  });
}

/** Stands in for a server that the program does not show, with all of its classes but those of its tests. */
export function standIn(project: Project): Application {
  const files = project.sources.filter((file) => !isTest(project, file));
  return readApplication(project, undefined, undefined, new Set(files));
}

/** The classes that importing these files registers. A decorator that may hide `@Route` counts as one. */
export function declaredIn(project: Project, files: ReadonlySet<TS.SourceFile>, role: Role): Declaration[] {
  return project.classes
    .filter((node) => files.has(node.getSourceFile()))
    .flatMap((node) =>
      withRole(marksOn(project, node), role).map((mark) => ({ owner: readClass(project, node), mark })),
    );
}

function withRole(marks: readonly Mark[], role: Role): Mark[] {
  const own = marks.filter(({ kind }) => kind === role);
  return own.length > 0 ? own : marks.filter(({ hides }) => role === "Route" && hides?.has(role)).slice(0, 1);
}

/** Nothing if the call makes no server. */
function optionsOf(project: Project, call: TS.CallExpression | TS.NewExpression): { value: Option } | undefined {
  const { ts } = project;
  const { expression } = call;
  const isStart = ts.isPropertyAccessExpression(expression) && expression.name.text === "start";
  const cls = ts.isNewExpression(call) ? expression : isStart ? expression.expression : undefined;
  if (!cls) return undefined;
  if (apiNameOf(project, cls) === "Server") return { value: call.arguments?.[0] };
  // A subclass may pass on any options.
  const bases = classBehind(project, cls)?.lineage.flatMap((level) => [...(level.heritageClauses ?? [])]) ?? [];
  const isSubclass = bases.some(
    ({ token, types }) =>
      token === ts.SyntaxKind.ExtendsKeyword && apiNameOf(project, types[0].expression) === "Server",
  );
  return isSubclass ? { value: UNKNOWN } : undefined;
}

/** The server's file and the programs that import it, as `main.ts` may import routes and then a server factory. */
function entriesOf(project: Project, home: TS.SourceFile): TS.SourceFile[] {
  const { ts } = project;
  const importers = new Set([home]);
  const others = project.sources.filter((file) => isTest(project, home) || !isTest(project, file));
  for (const file of importers) {
    for (const other of others) if (importsOf(project, other).files.includes(file)) importers.add(other);
  }
  // A module of routes that takes a logger from the server's file is no program.
  const onlyDeclares = (file: TS.SourceFile): boolean =>
    !file.statements.some(ts.isExpressionStatement) &&
    ROLES.some((role) => declaredIn(project, new Set([file]), role).length > 0);
  return [...importers].filter((file) => file === home || !onlyDeclares(file));
}

function readApplication(
  project: Project,
  site: TS.Node | undefined,
  options: Option,
  loaded: ReadonlySet<TS.SourceFile>,
): Application {
  const option = (name: string): Option => propertyOf(project, options, name);
  const injectors = classesOf(project, option("injectors"), loaded, "Injector");
  const providers = new Map<string, Provider>();
  const routes = classesOf(project, option("routes"), loaded, "Route");
  let openedBy = injectors.isPartial || routes.isPartial ? site : undefined;
  const hasFakes = site !== undefined && mayBeFake(project, site);

  const add = (nameNode: TS.Node | undefined, provider: Provider): void => {
    const name = nameNode && textOf(project, nameNode);
    if (name === undefined) openedBy ??= nameNode;
    // Start-up refuses two injectors of one name, so only one of them can be in use.
    else providers.set(name, providers.has(name) ? { value: ANYTHING } : provider);
  };
  for (const { owner, mark } of injectors.declarations) {
    const written = propertyOf(project, mark.args[1], "scope");
    const scope = written ? textOf(project, written) : "request";
    add(mark.args[0], { injector: owner, isFake: hasFakes && mayBeFake(project, owner.node), scope });
  }
  if (!option("injectors")) {
    for (const nameNode of wrappedInjectors(project, loaded)) add(nameNode, { value: ANYTHING });
    for (const file of loaded) openedBy ??= importsOf(project, file).foreign;
  }

  const provided = providedBy(project, option("provide"));
  for (const [name, value] of provided.values) providers.set(name, { value: hasFakes ? ANYTHING : value });

  const prefix = option("prefix");
  const links = ["guards", "interceptors"].flatMap((name) => {
    const list = option(name);
    return list ? itemsOf(project, list) : [];
  });
  return {
    site,
    options,
    loaded,
    routes: routes.declarations,
    errorHandlers: classesOf(project, option("errorHandlers"), loaded, "ErrorHandler").declarations,
    providers,
    openedBy: provided.isPartial ? site : openedBy,
    prefix: prefix ? textOf(project, prefix) : "",
    // A server that cannot be seen may have any interceptor.
    links: marksIn(project, site ? links : [UNKNOWN], site ?? project.sources[0]),
  };
}

/** The classes that an option lists. Without one, or if it cannot be read, all that have been imported. */
function classesOf(
  project: Project,
  list: Option,
  loaded: ReadonlySet<TS.SourceFile>,
  role: Role,
): { declarations: Declaration[]; isPartial: boolean } {
  const owners =
    list && itemsOf(project, list).map((item) => (item === UNKNOWN ? undefined : classBehind(project, item)));
  if (!owners?.every((owner) => owner !== undefined)) {
    return { declarations: declaredIn(project, loaded, role), isPartial: owners !== undefined };
  }
  const declarations = [...new Set(owners)].flatMap((owner) => {
    const nearest = marksByLevel(project, owner)
      .map((marks) => withRole(marks, role))
      .find(({ length }) => length > 0);
    return (nearest ?? []).map((mark) => ({ owner, mark }));
  });
  return { declarations, isPartial: new Set(declarations.map(({ owner }) => owner)).size < new Set(owners).size };
}

/** The names given to `Injector` where it is called in a wrapper, or by hand. */
function wrappedInjectors(project: Project, loaded: ReadonlySet<TS.SourceFile>): TS.Node[] {
  const direct = new Set(declaredIn(project, loaded, "Injector").map(({ mark }) => mark.args[0]));
  return project.calls.flatMap((call) => {
    const name = call.arguments?.[0];
    const isWrapped = name && !direct.has(name) && loaded.has(call.getSourceFile());
    return isWrapped && calleeOf(project, call) === "Injector" ? name : [];
  });
}

function providedBy(project: Project, option: Option): { values: ReadonlyMap<string, Shape>; isPartial: boolean } {
  const { ts, checker } = project;
  if (!option || option === UNKNOWN) return { values: new Map(), isPartial: option === UNKNOWN };
  const shape = shapeOf(project, follow(project, option), "inferred");
  if (shape.kind === "object") return { values: shape.properties, isPartial: shape.rest !== undefined };
  if (shape.kind !== "type") return { values: new Map(), isPartial: true };

  const properties = checker.getPropertiesOfType(shape.type);
  return {
    values: new Map(properties.map((one) => [one.name, typed(checker.getTypeOfSymbol(one), "inferred")])),
    isPartial:
      properties.length === 0 ||
      !(shape.type.flags & ts.TypeFlags.Object) ||
      typeOfOtherKeys(project, shape.type) !== undefined ||
      // A variable or a parameter may hold an object with keys that its type lacks.
      ts.isIdentifier(shape.node!),
  };
}

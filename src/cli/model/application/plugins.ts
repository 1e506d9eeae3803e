// Reads each call of `Plugin`, and the plugins that a server lists.
import type * as TS from "typescript";
import { UNKNOWN, unwrap } from "../source/constants";
import { calleeOf, identityOf, marksIn, marksOfGroup, unknownMark, type Mark } from "../source/decorators";
import {
  argumentsOf,
  casesOf,
  only,
  propertyIn,
  resultsOf,
  textIn,
  type Bound,
  type Cases,
  type Frame,
} from "../source/evaluate";
import { itemsIn, type Item } from "../source/lists";
import { apiNameOfType, declarationOf, symbolOf, type Project } from "../source/project";
import { membersOf } from "../types/shape";
import { listedIn, type Declaration } from "./declarations";
import { providedBy, type Provided } from "./provided";

export interface PluginDefinition {
  /** The call of `Plugin`. None if only the plugin's type can be read. */
  readonly definition: TS.CallExpression | undefined;
  /** `UNNAMED` if it is computed. */
  readonly name: string;
  readonly routes: readonly Declaration[];
  readonly injectors: readonly Declaration[];
  readonly errorHandlers: readonly Declaration[];
  /** The identities of its guards and interceptors. */
  readonly decorators: readonly TS.Node[];
  readonly needs: readonly string[];
  readonly exports: readonly string[];
  /** The lists that may have more than could be read. */
  readonly partial: ReadonlySet<ListName>;
}

/** A plugin as one server has it. */
export interface ListedPlugin extends PluginDefinition {
  /** Where it is given its options. */
  readonly site: TS.Node;
  /** Whether the server lists it whichever way the conditions go. */
  readonly isSure: boolean;
  /** The groups of `at`, the outermost first. A prefix that is computed is `undefined`. */
  readonly mounts: readonly { readonly prefix: string | undefined; readonly marks: readonly Mark[] }[];
  readonly provide: Provided;
  readonly middleware: readonly Item[];
  /** The guards and interceptors that its `setup` gives the whole server. */
  readonly links: readonly Mark[];
  /** The call of its `setup`. */
  readonly setup: Frame | undefined;
}

type ListName = (typeof LISTS)[number];
const LISTS = ["routes", "injectors", "errorHandlers", "decorators", "needs", "exports"] as const;

export const UNNAMED = "(unnamed)";

const defined = new WeakMap<Project, PluginDefinition[]>();

/** Every call of `Plugin` that has source. */
export function definedPlugins(project: Project): readonly PluginDefinition[] {
  if (!defined.has(project)) {
    const calls = project.calls.filter((call) => call.arguments?.length === 1 && calleeOf(project, call) === "Plugin");
    defined.set(
      project,
      calls.map((node) => readDefinition(project, { node })),
    );
  }
  return defined.get(project)!;
}

/** Reads the option `plugins` of the server that is made at `site`. */
export function listedPlugins(project: Project, list: Cases, site: TS.Node): ListedPlugin[] {
  const plugins = itemsIn(project, list).map(({ value, isSure }) => ({
    ...(value === UNKNOWN ? unreadPlugin(project, site) : readInstance(project, value)),
    isSure,
  }));
  // As in `isProduction ? Mail({ host }) : Mail()`.
  const isRepeat = (plugin: ListedPlugin, index: number): boolean =>
    !plugin.isSure &&
    plugin.name !== UNNAMED &&
    plugins.slice(0, index).some(({ name, definition }) => name === plugin.name && definition === plugin.definition);
  return plugins.filter((plugin, index) => !isRepeat(plugin, index));
}

/** A plugin that no server is seen to list, with unknown options. */
export function unlistedPlugin(project: Project, { definition }: PluginDefinition): ListedPlugin {
  return { ...withOptions(project, { node: definition! }, [UNKNOWN], definition!), links: [], isSure: false };
}

function readInstance(project: Project, { node, frame }: Bound): ListedPlugin {
  const { ts } = project;
  if (!ts.isCallExpression(node)) return unreadPlugin(project, node);
  const callee = unwrap(project, node.expression);
  if (ts.isPropertyAccessExpression(callee) && callee.name.text === "at") {
    const instance = only(casesOf(project, callee.expression, frame));
    const plugin = instance ? readInstance(project, instance) : unreadPlugin(project, callee.expression);
    const prefix = textIn(project, casesOf(project, node.arguments[0], frame));
    return { ...plugin, mounts: [...plugin.mounts, { prefix, marks: marksOfGroup(project, { node, frame }) }] };
  }
  const maker = only(casesOf(project, callee, frame));
  const isRead = maker && ts.isCallExpression(maker.node) && calleeOf(project, maker.node) === "Plugin";
  return isRead
    ? withOptions(project, maker, argumentsOf(project, node, frame)[0] ?? [undefined], node)
    : unreadPlugin(project, node);
}

function optionOf(project: Project, { node, frame }: Bound, key: string): Cases {
  return propertyIn(project, casesOf(project, (node as TS.CallExpression).arguments[0], frame), key);
}

function readDefinition(project: Project, call: Bound): PluginDefinition {
  const partial = new Set<ListName>();
  const classes = (list: ListName, role: Parameters<typeof listedIn>[2]): readonly Declaration[] => {
    const { declarations, isPartial } = listedIn(project, optionOf(project, call, list), role);
    if (isPartial) partial.add(list);
    return declarations;
  };
  const each = <Found>(list: ListName, read: (item: Bound) => Found | undefined): Found[] =>
    itemsIn(project, optionOf(project, call, list)).flatMap(({ value }) => {
      const found = value === UNKNOWN ? undefined : read(value);
      if (found === undefined) partial.add(list);
      return found === undefined ? [] : [found];
    });
  return {
    definition: call.node as TS.CallExpression,
    name: textIn(project, optionOf(project, call, "name")) ?? UNNAMED,
    routes: classes("routes", "Route"),
    injectors: classes("injectors", "Injector"),
    errorHandlers: classes("errorHandlers", "ErrorHandler"),
    decorators: each("decorators", ({ node, frame }) => identityOf(project, node, frame)),
    needs: each("needs", (item) => textIn(project, [item])),
    exports: each("exports", (item) => textIn(project, [item])),
    partial,
  };
}

function withOptions(project: Project, call: Bound, options: Cases, site: TS.Node): ListedPlugin {
  const setup = optionOf(project, call, "setup");
  const args: Cases[] = [options, [UNKNOWN]];
  const given = resultsOf(project, setup, args);
  const listOf = (key: string): Item[] => itemsIn(project, propertyIn(project, given, key));
  const fn = only(setup);
  return {
    ...readDefinition(project, call),
    site,
    isSure: true,
    mounts: [],
    provide: providedBy(project, propertyIn(project, given, "provide")),
    middleware: listOf("middleware"),
    links: marksIn(project, [...listOf("guards"), ...listOf("interceptors")], site),
    setup: fn && { fn: fn.node, args, closure: fn.frame, depth: 1 },
  };
}

/** Goes by the type arguments of `PluginInstance`. */
function unreadPlugin(project: Project, site: TS.Node): ListedPlugin {
  const { ts, checker, packages } = project;
  const type = checker.getTypeAtLocation(site);
  const isInstance = apiNameOfType(project, type) === "PluginInstance";
  const [names, needs, given] = (isInstance ? checker.getTypeArguments(type as TS.TypeReference) : []).map((one) => {
    const members = one.flags & ts.TypeFlags.Never ? [] : membersOf(project, one);
    const isKnown = members.every(({ flags }) => flags & ts.TypeFlags.StringLiteral);
    return isKnown ? members.map((member) => (member as TS.StringLiteralType).value).sort() : undefined;
  });
  const maker =
    isInstance && ts.isCallExpression(site) ? symbolOf(project, unwrap(project, site.expression)) : undefined;
  const home = declarationOf(project, maker)?.getSourceFile();
  const mayIntercept = home?.isDeclarationFile && packages.mayMention(home.fileName, "interceptors");
  return {
    definition: undefined,
    name: names?.length === 1 ? names[0] : UNNAMED,
    routes: [],
    injectors: [],
    errorHandlers: [],
    decorators: [],
    needs: names?.length === 1 ? (needs ?? []) : [],
    exports: given ?? [],
    partial: new Set(LISTS.filter((list) => !(list === "needs" ? needs : list === "exports" && given))),
    site,
    isSure: true,
    mounts: [],
    provide: { values: new Map(), isPartial: true },
    middleware: [],
    links: mayIntercept
      ? [{ kind: "Interceptor", node: site, args: [], isConditional: true }]
      : home?.isDeclarationFile
        ? []
        : [unknownMark(site)],
    setup: undefined,
  };
}

// Tells our decorators by their symbols, and says what the others might hide.
import type * as TS from "typescript";
import { apiNameOf, follow, spreadOut, UNKNOWN, unwrap, type Unknown } from "./constants";
import { declarationOf, symbolOf, walk, type Project } from "./project";

/** One use of a decorator. */
export interface Mark {
  /** The export that it calls. For a guard or an interceptor, the export that made it. None if it is not ours. */
  readonly kind: string | undefined;
  readonly node: TS.Node;
  readonly args: readonly TS.Expression[];
  /** The call of `MethodDecorator` or `Interceptor` that made it. */
  readonly definition?: TS.CallExpression;
  /** The calls of `group` behind a route's decorator, the outermost first. Some may be out of sight. */
  readonly groups?: readonly (TS.CallExpression | Unknown)[];
  /** For a decorator that is not ours, the exports that it might apply. */
  readonly hides?: ReadonlySet<string>;
}

const WRAPPABLE = ["Route", "Inject", "Validate", "Returns", "Skip", "Interceptor"];

/** What code without source is taken to hide. One that never mentions fuse-http would hardly name a route. */
export function hiddenIn(file: TS.SourceFile | undefined): ReadonlySet<string> {
  return new Set(!file || file.text.includes("fuse-http") ? WRAPPABLE : ["Validate", "Returns"]);
}

const marks = new WeakMap<TS.Node, Mark[]>();

/** The decorators of a class or a method, from top to bottom. */
export function marksOn(project: Project, node: TS.Node): Mark[] {
  let found = marks.get(node);
  if (!found) {
    const decorators = [...((node as TS.MethodDeclaration).modifiers ?? [])].filter(project.ts.isDecorator);
    marks.set(
      node,
      (found = decorators.map((decorator) => ({ ...markOf(project, decorator.expression), node: decorator }))),
    );
  }
  return found;
}

/** The decorators in a list, such as a group's or the server's `guards`. */
export function marksIn(project: Project, items: readonly (TS.Node | Unknown)[], place: TS.Node): Mark[] {
  return items.map((item) =>
    item === UNKNOWN
      ? { kind: undefined, node: place, args: [], hides: new Set(["Interceptor", "Skip"]) }
      : markOf(project, item),
  );
}

export function marksOfGroup(project: Project, group: TS.CallExpression): Mark[] {
  return marksIn(project, spreadOut(project, [...group.arguments].slice(1)), group);
}

/** Such as `Route("/orders/:id")(Orders)`, which makes a route of a class without showing on it. */
export function isRouteByHand(project: Project, call: TS.CallExpression | TS.NewExpression): boolean {
  const { ts } = project;
  if (!ts.isCallExpression(call) || ts.isDecorator(call.parent) || !mayBeOurs(project, call)) return false;
  return groupsOf(project, call.expression) !== undefined;
}

/** The call that made a guard or an interceptor. */
export function definitionOf(project: Project, expression: TS.Node): TS.CallExpression | undefined {
  const node = follow(project, expression);
  return project.ts.isCallExpression(node) && makerOf(project, node) ? node : undefined;
}

export function makerOf(project: Project, call: TS.CallExpression): "MethodDecorator" | "Interceptor" | undefined {
  const name = calleeOf(project, call);
  return name === "MethodDecorator" || name === "Interceptor" ? name : undefined;
}

/** The export that a call calls. */
export function calleeOf(project: Project, call: TS.CallExpression | TS.NewExpression): string | undefined {
  return mayBeOurs(project, call) ? apiNameOf(project, call.expression) : undefined;
}

/** Looking a method up means working out its object's type, which is too slow to do for every call of a program. */
function mayBeOurs({ ts }: Project, { expression }: TS.CallExpression | TS.NewExpression): boolean {
  return !ts.isPropertyAccessExpression(expression) || /^([A-Z]|reply$)/.test(expression.name.text);
}

function markOf(project: Project, node: TS.Node): Mark {
  const call = follow(project, node);
  if (project.ts.isCallExpression(call)) {
    const args = [...call.arguments];
    const groups = groupsOf(project, call.expression);
    if (groups) return { kind: "Route", node, args, groups };
    const kind = apiNameOf(project, call.expression);
    if (kind) return { kind, node, args };
    const definition = definitionOf(project, call.expression);
    if (definition) return { kind: makerOf(project, definition), node, args, definition };
  }
  return { kind: undefined, node, args: [], hides: hiddenBy(project, call) };
}

/** Nothing unless the expression is `Route` or a group. */
function groupsOf(project: Project, expression: TS.Node, inner: TS.CallExpression[] = []): Mark["groups"] {
  const { ts, checker, api } = project;
  const name = apiNameOf(project, expression);
  if (name) return name === "Route" ? inner : undefined;
  const node = follow(project, expression);
  if (ts.isCallExpression(node) && !inner.includes(node)) {
    const callee = unwrap(project, node.expression);
    const isGroup = ts.isPropertyAccessExpression(callee) && callee.name.text === "group";
    if (isGroup) return groupsOf(project, callee.expression, [node, ...inner]);
  }
  // Only its type tells of a group that a function takes or returns.
  const type = api.get(checker.getTypeAtLocation(expression).getSymbol()!);
  return type === "RouteGroup" || type === "Route" ? [UNKNOWN, ...inner] : undefined;
}

/** The exports that a wrapper mentions, itself or through the functions and constants that it uses. */
function hiddenBy(project: Project, decorator: TS.Node): ReadonlySet<string> {
  const { ts } = project;
  const callee = follow(project, ts.isCallExpression(decorator) ? decorator.expression : decorator);
  const isName = ts.isIdentifier(callee) || ts.isPropertyAccessExpression(callee);
  const home = (isName ? declarationOf(project, symbolOf(project, callee)) : callee)?.getSourceFile();
  // A name that could not be followed, such as a function's parameter, may hold any decorator. To take it for a route's
  // would be to judge the `get` of any decorated class as a handler.
  const hidden = new Set(
    home?.isDeclarationFile ? hiddenIn(home) : isName ? WRAPPABLE.filter((name) => name !== "Route") : [],
  );

  const pending = new Set([decorator]);
  for (const start of pending) {
    const { names, uses } = mentionsOf(project, start);
    for (const name of names) hidden.add(name);
    for (const use of uses) pending.add(use);
  }
  return hidden;
}

const mentions = new WeakMap<TS.Node, { names: string[]; uses: TS.Node[] }>();

function mentionsOf(project: Project, start: TS.Node): { names: string[]; uses: TS.Node[] } {
  const { ts } = project;
  if (mentions.has(start)) return mentions.get(start)!;
  const found = { names: [] as string[], uses: [] as TS.Node[] };
  walk(start, (node) => {
    if (ts.isClassLike(node)) return false;
    const symbol = ts.isIdentifier(node) ? symbolOf(project, node) : undefined;
    const name = symbol && project.api.get(symbol);
    const declaration = name ? undefined : declarationOf(project, symbol);
    const file = declaration?.getSourceFile();
    if (name) found.names.push(name);
    else if (file?.isDeclarationFile) found.names.push(...(/["']fuse-http["']/.test(file.text) ? WRAPPABLE : []));
    else if (declaration && !ts.isSourceFile(declaration)) found.uses.push(declaration);
  });
  mentions.set(start, found);
  return found;
}

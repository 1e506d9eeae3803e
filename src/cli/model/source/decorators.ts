// Tells our decorators by their symbols, and says what the others might hide.
import type * as TS from "typescript";
import { callersOf, functionAround } from "./callers";
import { apiNameOf, follow, UNKNOWN, unwrap, type Unknown } from "./constants";
import { argumentsOf, casesOf, only, propertyIn, type Bound, type Cases, type Frame } from "./evaluate";
import { itemsAmong, type Item } from "./lists";
import { apiNameOfType, declarationOf, symbolOf, walk, type Project } from "./project";

/** One use of a decorator. */
export interface Mark {
  /** The export that it calls. For a guard or an interceptor, the export that made it. None if it is not ours. */
  readonly kind: string | undefined;
  readonly node: TS.Node;
  /** The call that has the arguments. For a wrapper, that is inside it. */
  readonly call?: TS.CallExpression;
  readonly args: readonly TS.Expression[];
  /** The call of the wrapper that it is inside of, which gives that its arguments. */
  readonly frame?: Frame;
  /** The call of `MethodDecorator` or `Interceptor` that made it. None if only its type tells what it is. */
  readonly definition?: TS.CallExpression;
  /** What tells one guard or interceptor from another, though one function may have made both. */
  readonly identity?: TS.Node;
  /** Whether it applies only under some condition. */
  readonly isConditional?: boolean;
  /** The calls of `group` behind a route's decorator, the outermost first. Some may be out of sight. */
  readonly groups?: readonly (Bound | Unknown)[];
  /** For a decorator that is not ours, the exports that it might apply. */
  readonly hides?: ReadonlySet<string>;
}

const WRAPPABLE = ["Route", "Inject", "Validate", "Returns", "Messages", "Skip", "Interceptor", "MethodDecorator"];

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
export function marksIn(project: Project, items: readonly Item[], place: TS.Node): Mark[] {
  return items.map(({ value, isSure }) => {
    if (value === UNKNOWN) return unknownMark(place);
    const mark = markOf(project, value.node, value.frame);
    return isSure ? mark : { ...mark, isConditional: true };
  });
}

/** A field of a decorator's first argument, such as a schema of `Validate`. */
export function fieldOf(project: Project, { args, frame }: Mark, key: string): Cases {
  return propertyIn(project, casesOf(project, args[0], frame), key);
}

/** Stands for the part of a list that cannot be read. */
export function unknownMark(place: TS.Node): Mark {
  return {
    kind: undefined,
    node: place,
    args: [],
    hides: new Set(["MethodDecorator", "Interceptor", "Skip", "Validate"]),
  };
}

/** For a call of `Route.group`, or of a plugin's `at`. */
export function marksOfGroup(project: Project, { node, frame }: Bound): Mark[] {
  const group = node as TS.CallExpression;
  const found =
    (!frame && marks.get(group)) || marksIn(project, itemsAmong(project, [...group.arguments].slice(1), frame), group);
  if (!frame) marks.set(group, found);
  return found;
}

/** Such as `Route("/orders/:id")(Orders)`, which makes a route of a class without showing on it. */
export function isRouteByHand(project: Project, call: TS.CallExpression | TS.NewExpression): boolean {
  const { ts } = project;
  if (!ts.isCallExpression(call) || ts.isDecorator(call.parent) || !mayBeOurs(project, call)) return false;
  return groupsOf(project, call.expression) !== undefined;
}

/** The call that made a guard or an interceptor. */
export function definitionOf(project: Project, expression: TS.Node, frame?: Frame): TS.CallExpression | undefined {
  const node = only(casesOf(project, expression, frame))?.node;
  return node && project.ts.isCallExpression(node) && makerOf(project, node) ? node : undefined;
}

/** What `Skip` and a plugin's `decorators` know a guard or an interceptor by. Nothing if it could be any. */
export function identityOf(project: Project, expression: TS.Node, frame?: Frame): TS.Node | undefined {
  const made = only(casesOf(project, expression, frame));
  if (!made) return undefined;
  const { node } = made;
  if (project.ts.isCallExpression(node)) return (functionAround(project, node) && made.frame?.call) || node;
  const declaration = declarationOf(project, symbolOf(project, node));
  return declaration?.getSourceFile().isDeclarationFile ? declaration : undefined;
}

export function makerOf(project: Project, call: TS.CallExpression): "MethodDecorator" | "Interceptor" | undefined {
  const name = calleeOf(project, call);
  return name === "MethodDecorator" || name === "Interceptor" ? name : undefined;
}

/** The export that a call calls. */
export function calleeOf(project: Project, call: TS.CallExpression | TS.NewExpression): string | undefined {
  if (!callees.has(call)) callees.set(call, mayBeOurs(project, call) ? apiNameOf(project, call.expression) : undefined);
  return callees.get(call);
}

const callees = new WeakMap<TS.Node, string | undefined>();

/** Looking a method up means working out its object's type, which is too slow to do for every call of a program. */
function mayBeOurs({ ts }: Project, { expression }: TS.CallExpression | TS.NewExpression): boolean {
  return !ts.isPropertyAccessExpression(expression) || /^([A-Z]|reply$)/.test(expression.name.text);
}

function markOf(project: Project, node: TS.Node, frame?: Frame): Mark {
  const written = follow(project, node);
  const own = ownMarkOf(project, written, frame);
  // As in `const Paged = () => Validate({ query: Paging })`.
  const wrapped = own ? undefined : only(casesOf(project, written, frame));
  const mark =
    own ?? (wrapped && wrapped.node !== written ? ownMarkOf(project, wrapped.node, wrapped.frame) : undefined);
  return mark ? { ...mark, node } : { kind: undefined, node, args: [], hides: hiddenBy(project, written) };
}

function ownMarkOf(project: Project, call: TS.Node, frame: Frame | undefined): Omit<Mark, "node"> | undefined {
  const { ts, checker } = project;
  if (!ts.isCallExpression(call)) return undefined;
  const { expression } = call;
  const given = (arg: TS.Expression): TS.Expression =>
    (frame && ts.isIdentifier(arg) && (only(casesOf(project, arg, frame))?.node as TS.Expression)) || arg;
  const args = [...call.arguments].map(given);
  const groups = groupsOf(project, expression, frame);
  if (groups) return { kind: "Route", call, args, groups };
  const kind = apiNameOf(project, expression);
  if (kind) return { kind, call, args, frame };

  const definition = definitionOf(project, expression, frame);
  const type = definition ? undefined : apiNameOfType(project, checker.getTypeAtLocation(expression));
  const maker = definition ? makerOf(project, definition) : type === "Guard" ? "MethodDecorator" : type;
  if (maker !== "MethodDecorator" && maker !== "Interceptor") return undefined;
  return { kind: maker, call, args, definition, identity: identityOf(project, expression, frame) };
}

/** Nothing unless the expression is `Route` or a group. */
function groupsOf(project: Project, expression: TS.Node, frame?: Frame, inner: Bound[] = []): Mark["groups"] {
  const { ts, checker, api } = project;
  const name = apiNameOf(project, expression);
  if (name) return name === "Route" ? inner : undefined;
  const type = api.get(checker.getTypeAtLocation(expression).getSymbol()!);
  const isTyped = type === "RouteGroup" || type === "Route";
  const made = isTyped ? soleValueOf(project, expression, frame) : { node: follow(project, expression), frame };
  if (made && ts.isCallExpression(made.node) && !inner.some(({ node }) => node === made.node)) {
    const callee = unwrap(project, made.node.expression);
    const isGroup = ts.isPropertyAccessExpression(callee) && callee.name.text === "group";
    if (isGroup) return groupsOf(project, callee.expression, made.frame, [made, ...inner]);
  }
  return !isTyped ? undefined : made && apiNameOf(project, made.node) === "Route" ? inner : [UNKNOWN, ...inner];
}

/** The parameter of a function that is called just once has the value of that call's argument. */
function soleValueOf(project: Project, expression: TS.Node, frame: Frame | undefined): Bound | undefined {
  const fn = frame ? undefined : functionAround(project, expression);
  const [call, other] = fn ? callersOf(project, fn) : [];
  if (call && !other) frame = { fn: fn!, call, args: argumentsOf(project, call), closure: undefined, depth: 1 };
  return only(casesOf(project, expression, frame));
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

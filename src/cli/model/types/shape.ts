// What is known about a value. TypeScript's API cannot build types and widens literals, hence a form of our own.
import type * as TS from "typescript";
import { follow, keyOf } from "../source/constants";
import { returnsIn, type Project } from "../source/project";

/**
 * How far to take a type at its word.
 * - `exact`: any value of it can occur, so all must fit.
 * - `inferred`: the same, but a `string` may be a widened `"a"`, and a list may be a tuple.
 * - `possible`: it is enough that some value of it fits.
 */
export type Trust = "exact" | "inferred" | "possible";

export type Shape = {
  /** The expression that it was read from. */
  readonly node?: TS.Node;
  /** What messages call it, where that is simpler. */
  readonly shownAs?: TS.Type | string;
} & (
  | { readonly kind: "unknown" }
  | { readonly kind: "type"; readonly type: TS.Type; readonly trust: Trust }
  /** Each of the options can occur, or with `isGuess`, at least one. */
  | { readonly kind: "either"; readonly options: readonly Shape[]; readonly isGuess?: boolean }
  /** With `isTuple` it has exactly these items, and otherwise any number like them. */
  | { readonly kind: "list"; readonly items: readonly Shape[]; readonly isTuple: boolean }
  /** `rest` is what any other key may hold. */
  | { readonly kind: "object"; readonly properties: ReadonlyMap<string, Shape>; readonly rest?: Shape }
);

export const ANYTHING: Shape = { kind: "unknown" };

export function typed(type: TS.Type, trust: Trust = "exact"): Shape {
  return { kind: "type", type, trust };
}

export function either(options: readonly Shape[], isGuess = false): Shape {
  return options.length === 1 ? options[0] : { kind: "either", options, isGuess };
}

export function listOf(item: Shape): Shape {
  return { kind: "list", items: [item], isTuple: false };
}

/** The members of a union, or else the type itself. */
export function membersOf(project: Project, type: TS.Type): readonly TS.Type[] {
  return type.flags & project.ts.TypeFlags.Union ? project.partsOf(type) : [type];
}

export function typeOfProperty({ checker }: Project, type: TS.Type, name: string): TS.Type | undefined {
  const property = checker.getPropertyOfType(checker.getApparentType(type), name);
  return property && checker.getTypeOfSymbol(property);
}

/** zod types `z.object({})` as `Record<string, never>`, though it takes any key. */
export function typeOfOtherKeys({ ts, checker }: Project, type: TS.Type): TS.Type | undefined {
  const other = checker.getIndexTypeOfType(type, ts.IndexKind.String);
  return other && other.flags & ts.TypeFlags.Never ? undefined : other;
}

const ITERABLES =
  /^((Async)?(Generator|Iterable|IterableIterator|IteratorObject|Iterator)|(Readonly)?Set|ReadableStream|Channel)$/;

/** Nothing unless it is one of the standard iterables, as TypeScript's API does not tell for any other. */
export function itemOfIterable(project: Project, type: TS.Type): TS.Type | undefined {
  return ITERABLES.test(type.getSymbol()?.name ?? "") ? typeArgumentsOf(project, type)[0] : undefined;
}

export function typeArgumentsOf({ ts, checker }: Project, type: TS.Type): readonly TS.Type[] {
  const isReference =
    type.flags & ts.TypeFlags.Object && (type as TS.ObjectType).objectFlags & ts.ObjectFlags.Reference;
  return isReference ? checker.getTypeArguments(type as TS.TypeReference) : [];
}

export function awaited({ checker }: Project, type: TS.Type): TS.Type {
  return checker.getAwaitedType(type) ?? checker.getUnknownType();
}

/** What a Standard Schema takes or gives. Nothing if the type is no schema, or does not tell. */
export function sideOfSchema(project: Project, schema: TS.Type, side: "input" | "output"): TS.Type | undefined {
  const step = (type: TS.Type | undefined, name: string): TS.Type | undefined =>
    type && typeOfProperty(project, project.checker.getNonNullableType(type), name);
  return ["~standard", "types", side].reduce(step, schema);
}

/** The expressions that one can evaluate to, through `?:` and `await`. */
export function branchesOf(project: Project, node: TS.Node): TS.Node[] {
  const { ts } = project;
  if (ts.isConditionalExpression(node))
    return [node.whenTrue, node.whenFalse].flatMap((one) => branchesOf(project, one));
  const isWrapper = ts.isParenthesizedExpression(node) || ts.isSatisfiesExpression(node) || ts.isAwaitExpression(node);
  return isWrapper ? branchesOf(project, node.expression) : [node];
}

/** Follows an expression through literals and `?:`. The types of the other expressions in it get `trust`. */
export function shapeOf(project: Project, node: TS.Node, trust: Trust): Shape {
  const { ts, checker } = project;
  if (ts.isParenthesizedExpression(node) || ts.isSatisfiesExpression(node))
    return shapeOf(project, node.expression, trust);
  if (ts.isConditionalExpression(node))
    return either([node.whenTrue, node.whenFalse].map((one) => shapeOf(project, one, trust)));
  if (ts.isArrayLiteralExpression(node)) return { ...shapeOfItems(project, node.elements, trust), node };
  const object = ts.isObjectLiteralExpression(node) ? shapeOfObject(project, node, trust) : undefined;
  return { ...(object ?? typed(checker.getTypeAtLocation(node), trust)), node };
}

/** The expressions that give the items of `list.map(…)`, whose type has widened their literals. */
export function mappedBy(project: Project, node: TS.Node): TS.Node[] | undefined {
  const { ts, checker } = project;
  if (!ts.isCallExpression(node) || !ts.isPropertyAccessExpression(node.expression)) return undefined;
  const { name, expression: list } = node.expression;
  const [callback] = node.arguments;
  if (name.text !== "map" || !callback || !ts.isArrowFunction(callback) || callback.modifiers?.length) return undefined;
  if (!checker.isArrayLikeType(checker.getTypeAtLocation(list))) return undefined;
  const { body } = callback;
  if (!ts.isBlock(body)) return [body];
  const items = returnsIn(project, body).map(({ expression }) => expression);
  return body.statements.some(ts.isReturnStatement) && items.every((item) => item !== undefined) ? items : undefined;
}

/** For the items of a list, or the arguments of a call. */
export function shapeOfItems(project: Project, nodes: readonly TS.Node[], trust: Trust): Shape {
  const { ts, checker } = project;
  const items = [...nodes].map((node) => {
    if (!ts.isSpreadElement(node)) return shapeOf(project, node, trust);
    // The type of a spread is that of its items, for any iterable.
    return { ...typed(checker.getTypeAtLocation(node), "possible"), node };
  });
  return { kind: "list", items, isTuple: !nodes.some(ts.isSpreadElement) };
}

/** Gives up on an object that has a computed key, a `toJSON`, or a spread whose keys are uncertain. */
function shapeOfObject(project: Project, node: TS.ObjectLiteralExpression, trust: Trust): Shape | undefined {
  const { ts, checker } = project;
  const properties = new Map<string, Shape>();
  for (const entry of node.properties) {
    if (ts.isSpreadAssignment(entry)) {
      const type = checker.getTypeAtLocation(entry.expression);
      const isPlain = type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection) && !typeOfOtherKeys(project, type);
      const spread = isPlain ? checker.getPropertiesOfType(type) : [];
      // The type of the whole literal would drop the keys that such a spread may bring.
      if (spread.length === 0)
        return { kind: "object", properties: laterProperties(project, entry, trust), rest: ANYTHING };
      for (const property of spread) {
        const shape = { ...typed(checker.getTypeOfSymbol(property), trust), node: entry };
        const earlier = property.flags & ts.SymbolFlags.Optional && properties.get(property.name);
        properties.set(property.name, earlier ? either([shape, earlier], true) : shape);
      }
      continue;
    }
    const name = keyOf(project, entry.name);
    if (name === undefined)
      return { kind: "object", properties: laterProperties(project, entry, trust), rest: ANYTHING };
    properties.set(name, shapeOfProperty(project, entry, trust));
  }
  return properties.has("toJSON") ? undefined : { kind: "object", properties };
}

/** The properties at the end of a literal, which nothing after `entry` can replace. */
function laterProperties(project: Project, entry: TS.ObjectLiteralElementLike, trust: Trust): Map<string, Shape> {
  const properties = new Map<string, Shape>();
  for (const other of [...(entry.parent as TS.ObjectLiteralExpression).properties].reverse()) {
    const name = other.name && keyOf(project, other.name);
    if (name === undefined) break;
    properties.set(name, shapeOfProperty(project, other, trust));
  }
  return properties;
}

function shapeOfProperty(project: Project, entry: TS.ObjectLiteralElementLike, trust: Trust): Shape {
  const { ts } = project;
  if (ts.isPropertyAssignment(entry)) return shapeOf(project, entry.initializer, trust);
  if (!ts.isShorthandPropertyAssignment(entry)) return ANYTHING;
  // The type of such a key has widened its constant's literals, of which a test may have ruled some out.
  const branches = branchesOf(project, follow(project, entry.name));
  const isLiteral = branches.every((branch) => ts.isStringLiteral(branch) || ts.isNumericLiteral(branch));
  if (!isLiteral) return shapeOf(project, entry.name, trust);
  const options = branches.map((branch) => typed(project.checker.getTypeAtLocation(branch), trust));
  return { ...either(options, true), node: entry.name };
}

/** As TypeScript would write it. */
export function showShape(project: Project, shape: Shape): string {
  const show = (inner: Shape): string => showShape(project, inner);
  if (shape.shownAs) return typeof shape.shownAs === "string" ? shape.shownAs : showType(project, shape.shownAs);
  switch (shape.kind) {
    case "unknown":
      return "unknown";
    case "type":
      return showType(project, shape.type);
    case "either":
      return [...new Set(shape.options.map(show))].join(" | ");
    case "list":
      return shape.isTuple
        ? `[${shape.items.map(show).join(", ")}]`
        : `${show(either(shape.items)).replace(/.* \| .*/, "($&)")}[]`;
    case "object": {
      const entries = [...shape.properties].map(([name, value]) => `${name}: ${show(value)}`);
      if (shape.rest) entries.push(`[key: string]: ${show(shape.rest)}`);
      return entries.length > 0 ? `{ ${entries.join("; ")} }` : "{}";
    }
  }
}

export function showType({ checker }: Project, type: TS.Type): string {
  return checker.typeToString(type).replace(/; \}/g, " }");
}

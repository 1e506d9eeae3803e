// Reads the parts of a zod schema, through the definitions that zod documents for library authors.
import type { Direction } from "../library";

/** A schema of zod 3 or 4, or a check on one. */
export type Node = any;

export type Definition = Record<string, any>;

/** The keys under which a definition holds other schemas. */
export const CHILDREN =
  "element type items rest options left right keyType valueType innerType in out catchall schema".split(" ");

/** A lazy schema may make a new one each time that it is asked, without end. */
const MAX_NODES = 20_000;

export function isNode(value: any): boolean {
  return Boolean(value?._zod ?? value?._def);
}

/** The schema, and every schema and check within it. `undefined` if there is no end to them. */
export function nodesOf(root: Node): Node[] | undefined {
  const nodes = new Set([root]);
  for (const node of nodes) {
    if (nodes.size >= MAX_NODES) return undefined;
    const def = node._zod?.def ?? node._def;
    const fields = def.shape ? Object.values(node._zod ? def.shape : def.shape()) : [];
    const children = [def.getter?.(), fields, def.checks, ...CHILDREN.map((key) => def[key])];
    for (const child of children.flat()) if (isNode(child)) nodes.add(child);
  }
  return [...nodes];
}

/** Whether a pipe starts with a function, and only its end says what the value has to be. */
export function isPreprocess(def: Definition, direction: Direction): boolean {
  if (def.type !== "pipe") return false;
  return direction === "result" ? takesAny(def.in) && !takesAny(def.out) : definitionOf(def.in).type === "transform";
}

function takesAny(node: Node): boolean {
  const def = definitionOf(node);
  return def.type === "pipe"
    ? takesAny(def.in) && takesAny(def.out)
    : ["any", "unknown", "transform"].includes(def.type);
}

/**
 * The parts at which a result may still have a `toJSON` to apply: what a pipe leads to, and, since a value is left
 * alone for a function in any one branch, the branches of a union that holds a preprocess.
 */
export function lateEntries(nodes: readonly Node[] = []): Set<Node> {
  const hasPreprocess = (node: Node): boolean =>
    nodesOf(node)?.some((inner) => isPreprocess(definitionOf(inner), "result")) ?? true;
  const entries = nodes.flatMap((node) => {
    const { out, options, left, right } = definitionOf(node);
    const branches = options ?? (left ? [left, right] : []);
    return out ?? (branches.some(hasPreprocess) ? branches : []);
  });
  return new Set(entries);
}

/** A schema's definition as zod 4 spells it. */
export function definitionOf(node: Node): Definition {
  if (node._zod) return node._zod.def;
  const def = node._def;
  const type = String(def.typeName).slice("Zod".length).toLowerCase();
  return { ...def, type, ...FROM_ZOD_3[type]?.(def) };
}

const FROM_ZOD_3: Record<string, ((def: Definition) => Definition) | undefined> = {
  array: ({ type }) => ({ element: type }),
  branded: ({ type }) => ({ innerType: type }),
  default: ({ defaultValue }) => ({ defaultValue: defaultValue() }),
  discriminatedunion: () => ({ type: "union" }),
  literal: ({ value }) => ({ values: [value] }),
  enum: ({ values }) => ({ type: "literal", values }),
  nativeenum: ({ values }) => ({ type: "enum", entries: values }),
  pipeline: () => ({ type: "pipe" }),
  object: ({ shape, catchall, unknownKeys }) => {
    const hasCatchall = catchall._def.typeName !== "ZodNever" || unknownKeys === "strict";
    const otherwise = unknownKeys === "passthrough" ? zod4Node({ type: "unknown" }) : undefined;
    return { shape: shape(), catchall: hasCatchall ? catchall : otherwise };
  },
  effects: ({ schema, effect }) => {
    const transform = zod4Node({ type: "transform" });
    if (effect.type === "preprocess") return { type: "pipe", in: transform, out: schema };
    if (effect.type === "transform") return { type: "pipe", in: schema, out: transform };
    // `z.instanceof` and `z.custom` are refinements of `z.any()`, and only their text tells them from a user's.
    const isCustom = schema._def.typeName === "ZodAny" && /\.fatal/.test(effect.refinement);
    return isCustom ? { type: "custom", refinement: effect.refinement } : { type: "refined", innerType: schema };
  },
};

function zod4Node(def: Definition): Node {
  return { _zod: { def } };
}

const PLAIN_TYPES = new Set(
  (
    "string number bigint boolean date symbol undefined null void never any unknown nan enum literal template_literal " +
    "file object array tuple record map set union intersection optional nullable nonoptional default prefault catch " +
    "readonly success pipe lazy branded discriminatedunion nativeenum pipeline"
  ).split(" "),
);

/** Whether a schema or check calls a function of the user's that may return a promise. An unknown kind may. */
export function callsUser(node: Node): boolean {
  if (!node._zod) return !PLAIN_TYPES.has(String(node._def.typeName).slice("Zod".length).toLowerCase());
  const { check, transform, type } = node._zod.def;
  return check === "custom" || transform !== undefined || (type !== undefined && !PLAIN_TYPES.has(type));
}

// A JSON Schema, digested into what conversion needs to know about each place in a value.
import { admits, branchesOf, literalsOf, typesOf, type JsonSchema } from "./json-schema";
import { NATIVE, READS, type Native, type Reads } from "./libraries/library";
import { mayBeBlank, mayHoldComma, readsNull } from "./strings";

/** What may stand at one place. For a union, that is what any of its branches allows. */
export interface Shape {
  /** False where the schema says nothing, as for a key that an object does not name. */
  readonly isDeclared: boolean;
  /** Whether it takes any value at all. */
  readonly isAny: boolean;
  /** `true` if any text is left as it is; otherwise the literal texts that are. */
  readonly texts: true | readonly unknown[];
  /** Whether it is meant as text. A date travels as text, but is not. */
  readonly isText: boolean;
  readonly takesBlank: boolean;
  readonly takesComma: boolean;
  /** Whether the text `null` stands for null. */
  readonly readsNull: boolean;
  readonly number: boolean;
  readonly boolean: boolean;
  readonly natives: readonly Native[];
  readonly reads: Reads | undefined;
  list: ListShape | undefined;
  object: ObjectShape | undefined;
}

export interface ListShape {
  /** The items of a tuple. */
  readonly leading: readonly Shape[];
  readonly rest: Shape;
}

export interface ObjectShape {
  readonly properties: ReadonlyMap<string, Shape>;
  /** The properties that may be absent. */
  readonly optional: ReadonlySet<string>;
  readonly rest: Shape;
  /** Whether a branch has no keys but the declared ones. */
  readonly isClosed: boolean;
}

export function shapeOf(root: JsonSchema): Shape {
  const ids = new Map<JsonSchema, number>();
  const shapes = new Map<string, Shape>();

  const plan = (schemas: unknown[]): Shape => {
    const nodes = new Set<JsonSchema>();
    const branches = schemas.flatMap((schema) => branchesOf(root, schema, nodes));
    // Finding the same schemas again is what ends a recursive one.
    const key = [...nodes, ...branches].map((node) => ids.get(node) ?? ids.set(node, ids.size).size - 1).join();
    const planned = shapes.get(key);
    if (planned) return planned;
    const shape = scalarShape(branches, [...nodes]);
    shapes.set(key, shape);

    const lists = branches.filter(({ type }) => [type].flat().includes("array"));
    if (lists.length > 0) {
      const length = Math.max(...lists.map((list) => list.prefixItems?.length ?? 0));
      const itemAt = (index: number): Shape =>
        plan(lists.map((list) => list.prefixItems?.[index] ?? list.items ?? true));
      shape.list = { leading: Array.from({ length }, (_, index) => itemAt(index)), rest: itemAt(length) };
    }
    const objects = branches.filter((branch) => branch.properties ?? typesOf(branch)?.includes("object"));
    if (objects.length > 0) {
      const names = [...new Set(objects.flatMap((object) => Object.keys(object.properties ?? {})))];
      const declaring = (name: string): JsonSchema[] =>
        objects.filter(({ properties = {} }) => Object.hasOwn(properties, name));
      shape.object = {
        properties: new Map(
          names.map((name) => [name, plan(declaring(name).map(({ properties }) => properties[name]))]),
        ),
        optional: new Set(names.filter((name) => objects.some(({ required }) => !required?.includes(name)))),
        rest: plan(
          objects.flatMap((object) => [object.additionalProperties, ...Object.values(object.patternProperties ?? {})]),
        ),
        isClosed: objects.some((object) => object.additionalProperties === false),
      };
    }
    return shape;
  };
  return plan([root]);
}

function scalarShape(branches: readonly JsonSchema[], nodes: readonly JsonSchema[]): Shape {
  const strings = branches.filter((branch) => admits(branch, "string") && !["bigint", "file"].includes(branch[NATIVE]));
  const texts = strings.map(literalsOf);
  const plain = strings.filter((branch) => !branch[NATIVE]);
  const reads = nodes.map((node) => node[READS]);
  return {
    isDeclared: branches.length > 0,
    isAny: branches.some((branch) => !typesOf(branch) && !branch[NATIVE]),
    texts: texts.includes(undefined) ? true : texts.flat(),
    isText: plain.length > 0,
    takesBlank: plain.some(mayBeBlank),
    takesComma: plain.some(mayHoldComma),
    readsNull: readsNull(branches),
    number: branches.some((branch) => admits(branch, "number") || admits(branch, "integer")),
    boolean: branches.some((branch) => admits(branch, "boolean")),
    natives: nodes.flatMap((node) => node[NATIVE] ?? []),
    reads: reads.includes("raw") ? "raw" : reads.find(Boolean),
    list: undefined,
    object: undefined,
  };
}

export function itemShape({ leading, rest }: ListShape, index: number): Shape {
  return index < leading.length ? leading[index] : rest;
}

/** The shape of a list's item or an object's property. */
export function shapeAt({ list, object }: Shape, key: unknown): Shape | undefined {
  if (list && typeof key === "number") return itemShape(list, key);
  return object && (object.properties.get(String(key)) ?? object.rest);
}

/** The shapes within `root` that pass the test, and all that hold one of those. */
export function shapesLeadingTo(root: Shape, test: (shape: Shape) => boolean): Set<Shape> {
  const parents = new Map<Shape, Shape[]>([[root, []]]);
  for (const [shape] of parents) {
    const { list, object } = shape;
    const children = [
      ...(list ? [...list.leading, list.rest] : []),
      ...(object ? [...object.properties.values(), object.rest] : []),
    ];
    for (const child of children) parents.set(child, [...(parents.get(child) ?? []), shape]);
  }
  const found = new Set([...parents.keys()].filter(test));
  for (const shape of found) for (const parent of parents.get(shape)!) found.add(parent);
  return found;
}

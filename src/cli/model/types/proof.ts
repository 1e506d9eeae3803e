// Whether every value of a shape fits a type. `fit.ts` only looks for one that cannot.
import type * as TS from "typescript";
import type { Project } from "../source/project";
import { findMisfit, type Leniency, type Misfit } from "./fit";
import {
  ANYTHING,
  either,
  listOf,
  mappedBy,
  membersOf,
  shapeOf,
  typeArgumentsOf,
  typed,
  typeOfOtherKeys,
  typeOfProperty,
  type Shape,
} from "./shape";

/** The part of a value that may not fit. With `isUntyped`, its type says nothing, as `any` does. */
export type Gap = Misfit & { readonly isUntyped?: boolean };

/** A type that is `any` deeper down than this is let go. */
const MAX_DEPTH = 6;

export function findGap(project: Project, shape: Shape, wanted: TS.Type, leniency: Leniency = {}): Gap | undefined {
  const gapIn = (one: Shape): Gap | undefined =>
    findUntyped(project, one, wanted, []) ?? findMisfit(project, strictly(one), wanted, leniency);
  const gap = gapIn(shape);
  return gap && gapIn(throughMaps(project, shape)) && gap;
}

export function takesAnything(project: Project, type: TS.Type): boolean {
  return Boolean(type.flags & (project.ts.TypeFlags.Any | project.ts.TypeFlags.Unknown));
}

/** With what the callback of each `map` returns in place of the list's type. */
function throughMaps(project: Project, shape: Shape): Shape {
  const through = (inner: Shape): Shape => throughMaps(project, inner);
  switch (shape.kind) {
    case "unknown":
      return shape;
    case "type": {
      const items = shape.node && mappedBy(project, shape.node);
      return items ? listOf(either(items.map((item) => through(shapeOf(project, item, shape.trust))))) : shape;
    }
    case "either":
      return { ...shape, options: shape.options.map(through) };
    case "list":
      return { ...shape, items: shape.items.map(through) };
    case "object":
      return { ...shape, properties: new Map([...shape.properties].map(([name, value]) => [name, through(value)])) };
  }
}

function strictly(shape: Shape): Shape {
  switch (shape.kind) {
    case "unknown":
      return shape;
    case "type":
      return { ...shape, trust: "exact" };
    case "either":
      return { ...shape, options: shape.options.map(strictly), isGuess: false };
    case "list":
      return { ...shape, items: shape.items.map(strictly) };
    case "object": {
      const properties = new Map([...shape.properties].map(([name, value]) => [name, strictly(value)]));
      return { ...shape, properties, rest: shape.rest && strictly(shape.rest) };
    }
  }
}

function findUntyped(project: Project, shape: Shape, wanted: TS.Type, path: readonly string[]): Gap | undefined {
  const { ts, checker } = project;
  const { Any, Unknown, NonPrimitive, InstantiableNonPrimitive, Object, Intersection, Union } = ts.TypeFlags;
  if (takesAnything(project, wanted) || path.length > MAX_DEPTH) return undefined;
  if (shape.kind === "either") return first(shape.options, (option) => findUntyped(project, option, wanted, path));
  const gap = { path, found: shape, wanted, node: shape.node, isUntyped: true };
  if (shape.kind === "unknown") return gap;

  if (shape.kind === "type") {
    const { type } = shape;
    if (type === wanted) return undefined;
    if (type.flags & Union)
      return first(project.partsOf(type), (part) => findUntyped(project, typed(part), wanted, path));
    if (type.flags & (Any | Unknown)) return gap;
    const isVague =
      type.flags & (NonPrimitive | InstantiableNonPrimitive) ||
      (type.flags & Object && checker.typeToString(type) === "{}");
    if (isVague) return checker.isTypeAssignableTo(type, wanted) ? undefined : gap;
    if (!(type.flags & (Object | Intersection))) return undefined;
  }
  const members = membersOf(project, wanted).filter(({ flags }) => flags & (Object | Intersection));
  if (shape.kind === "type" && members.includes(shape.type)) return undefined;
  // A value need only be one of the members, and which is not known here.
  const gaps = members.map((member) => findUntypedPart(project, shape, member, path));
  return gaps.includes(undefined) ? undefined : gaps[0];
}

function findUntypedPart(project: Project, shape: Shape, wanted: TS.Type, path: readonly string[]): Gap | undefined {
  const { ts, checker } = project;
  const within = (key: string, part: Shape | undefined, type: TS.Type | undefined): Gap | undefined =>
    part && type && findUntyped(project, part, type, [...path, key]);
  const shapeFor = (type: TS.Type | undefined): Shape | undefined => type && typed(type);
  const itemOf = (type: TS.Type): TS.Type | undefined => checker.getIndexTypeOfType(type, ts.IndexKind.Number);

  if (shape.kind === "list") {
    return first([...shape.items.entries()], ([index, item]) =>
      within(String(index), item, typeOfProperty(project, wanted, String(index)) ?? itemOf(wanted)),
    );
  }
  if (shape.kind === "type" && checker.isArrayLikeType(shape.type))
    return within("0", shapeFor(itemOf(shape.type)), itemOf(wanted));
  if (
    shape.kind === "type" &&
    (shape.type.getSymbol()?.flags ?? 0) & (ts.SymbolFlags.Class | ts.SymbolFlags.Interface)
  ) {
    // Two of one generic class, such as maps, are told apart by their type arguments.
    if (shape.type.getSymbol() === wanted.getSymbol()) {
      const taken = typeArgumentsOf(project, wanted);
      const gap = first([...typeArgumentsOf(project, shape.type).entries()], ([index, one]) =>
        within("", typed(one), taken[index]),
      );
      return gap && { path, found: shape, wanted, node: shape.node, isUntyped: true };
    }
  }

  const rest =
    shape.kind === "object"
      ? shape.rest
      : shape.kind === "type"
        ? shapeFor(typeOfOtherKeys(project, shape.type))
        : ANYTHING;
  const partOf = (name: string): Shape | undefined =>
    shape.kind === "object"
      ? shape.properties.get(name)
      : shape.kind === "type"
        ? shapeFor(typeOfProperty(project, shape.type, name))
        : undefined;
  const declared = checker.getPropertiesOfType(wanted).filter(({ flags }) => !(flags & ts.SymbolFlags.Method));
  return (
    first(declared, (property) =>
      within(property.name, partOf(property.name) ?? rest, checker.getTypeOfSymbol(property)),
    ) ?? within("*", rest, typeOfOtherKeys(project, wanted))
  );
}

function first<Item>(items: readonly Item[], judge: (item: Item) => Gap | undefined): Gap | undefined {
  for (const item of items) {
    const gap = judge(item);
    if (gap) return gap;
  }
  return undefined;
}

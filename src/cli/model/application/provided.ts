// The names and types of what an option `provide` gives.
import type * as TS from "typescript";
import { amendedKeysOf, type Amended } from "../source/amendments";
import { keyOf, UNKNOWN } from "../source/constants";
import { casesOf, entriesOf, isAbsent, type Bound, type Cases, type Entry, type Frame } from "../source/evaluate";
import type { Project } from "../source/project";
import { ANYTHING, either, shapeOf, typed, typeOfOtherKeys, type Shape } from "../types/shape";

export interface ProvidedValue {
  readonly shape: Shape;
  readonly node: TS.Node;
  /** Whether it is there whichever way the conditions go. */
  readonly isSure: boolean;
}

export interface Provided {
  readonly values: ReadonlyMap<string, ProvidedValue>;
  /** Whether there may be more. */
  readonly isPartial: boolean;
}

const MAX_DEPTH = 16;

export function providedBy(project: Project, objects: Cases, depth = 0): Provided {
  const ways = objects.map((object): Provided => {
    if (isAbsent(project, object)) return { values: new Map(), isPartial: false };
    if (object === UNKNOWN || depth > MAX_DEPTH) return { values: new Map(), isPartial: true };
    const { node, frame } = object!;
    const [entries, amended] = [entriesOf(project, node), amendedKeysOf(project, node)];
    if (entries) return ofEntries(project, entries, frame, depth);
    return amended ? ofAmended(project, amended, frame, depth) : ofType(project, object!);
  });
  const values = new Map<string, ProvidedValue>();
  for (const name of new Set(ways.flatMap((way) => [...way.values.keys()]))) {
    const found = ways.flatMap((way) => way.values.get(name) ?? []);
    const isSure = found.length === ways.length && found.every((one) => one.isSure);
    values.set(name, { shape: either(found.map(({ shape }) => shape)), node: found[0].node, isSure });
  }
  return { values, isPartial: ways.some(({ isPartial }) => isPartial) };
}

function ofEntries(project: Project, entries: readonly Entry[], frame: Frame | undefined, depth: number): Provided {
  const { ts } = project;
  const values = new Map<string, ProvidedValue>();
  let isPartial = false;
  for (const entry of entries) {
    if ("spread" in entry) {
      const spread = providedBy(project, casesOf(project, entry.spread, frame), depth + 1);
      isPartial ||= spread.isPartial;
      for (const [name, value] of spread.values) {
        const earlier = value.isSure ? undefined : values.get(name);
        values.set(name, earlier ? { ...earlier, shape: either([earlier.shape, value.shape], true) } : value);
      }
      continue;
    }
    const name = keyOf(project, entry.name);
    const value = ts.isPropertyAssignment(entry)
      ? entry.initializer
      : ts.isShorthandPropertyAssignment(entry)
        ? entry.name
        : entry;
    if (name === undefined) isPartial = true;
    else values.set(name, { shape: shapeOfValue(project, value, frame), node: entry, isSure: true });
  }
  return { values, isPartial };
}

function ofAmended(project: Project, { initial, byKey }: Amended, frame: Frame | undefined, depth: number): Provided {
  const before = providedBy(project, casesOf(project, initial, frame), depth + 1);
  const values = new Map(before.values);
  for (const [name, amendments] of byKey) {
    for (const { value, isSure, node } of amendments) {
      const shape = value ? shapeOfValue(project, value, frame) : ANYTHING;
      const earlier = isSure ? undefined : values.get(name);
      values.set(name, earlier ? { ...earlier, shape: either([earlier.shape, shape], true) } : { shape, node, isSure });
    }
  }
  return { values, isPartial: before.isPartial };
}

/** Where the type says nothing, as that of a generic parameter does, the argument may. */
function shapeOfValue(project: Project, node: TS.Node, frame: Frame | undefined): Shape {
  const { Any, Unknown, TypeParameter } = project.ts.TypeFlags;
  const shape = shapeOf(project, node, "inferred");
  // Nobody would declare a parameter as the very value that it gets.
  if (shape.kind === "type" && project.ts.isLiteralExpression(node))
    return { ...shape, shownAs: project.checker.getBaseTypeOfLiteralType(shape.type) };
  const saysNothing = shape.kind === "type" && shape.type.flags & (Any | Unknown | TypeParameter);
  if (!saysNothing || !frame || !project.ts.isIdentifier(node)) return shape;
  const cases = casesOf(project, node, frame);
  return either(cases.map((one) => (typeof one === "object" ? shapeOf(project, one.node, "inferred") : ANYTHING)));
}

function ofType(project: Project, { node }: Bound): Provided {
  const { ts, checker } = project;
  const type = checker.getNonNullableType(
    checker.getAwaitedType(checker.getTypeAtLocation(node)) ?? checker.getUnknownType(),
  );
  const properties = checker.getPropertiesOfType(type);
  const valueOf = (property: TS.Symbol): ProvidedValue => {
    const isSure = !(property.flags & ts.SymbolFlags.Optional);
    // An optional key is taken to be missing, rather than to hold `undefined`.
    return { shape: typed(checker.getTypeOfSymbol(property), isSure ? "inferred" : "possible"), node, isSure };
  };
  return {
    values: new Map(properties.map((property) => [property.name, valueOf(property)])),
    isPartial:
      properties.length === 0 ||
      !(type.flags & ts.TypeFlags.Object) ||
      typeOfOtherKeys(project, type) !== undefined ||
      // A variable or a parameter may hold an object with keys that its type lacks.
      !ts.isCallExpression(node),
  };
}

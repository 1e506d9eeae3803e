// Prepares the second attempt at a result that has failed its schema, such as an ORM's Date where text is declared.
import { types } from "node:util";
import { shapeAt, type Shape } from "./shape";

/** One place, as the schema takes it in and as it gives it out. Both are unknown without JSON Schema. */
interface Place {
  readonly input: Shape | undefined;
  readonly output: Shape | undefined;
}

/**
 * The result as its `toJSON` methods give it, or the result itself if it has none. One that gives `null`, as an invalid
 * date's does, is left alone. So is a value that the schema wants as it is, such as a date or an instance of a class.
 */
export function applyToJson(result: unknown, input: Shape | undefined, output: Shape | undefined): unknown {
  const seen = new Map<object, unknown>();

  const apply = (value: any, key: string, { input, output }: Place): unknown => {
    if ((typeof value !== "object" && typeof value !== "bigint") || value === null) return value;
    // A set or map is described only on the way out.
    const shape = types.isSet(value) || types.isMap(value) ? output : input;
    if (shape && (!shape.isDeclared || shape.isAny)) return value;
    if (typeof value === "bigint")
      return shape?.natives.includes("bigint") ? value : ((value as any).toJSON?.(key) ?? value);
    if (types.isDate(value) && shape?.natives.includes("date")) return value;
    if (seen.has(value)) return seen.get(value);

    seen.set(value, value);
    const json = typeof value.toJSON === "function" ? (value.toJSON(key) ?? value) : value;
    const applied = applyWithin(json, { input: shape, output });
    // Under another shape the same object may come out differently. Without one, a graph is walked only once.
    if (shape) seen.delete(value);
    else seen.set(value, applied);
    return applied;
  };

  const applyWithin = (value: any, { input, output }: Place): unknown => {
    if (typeof value !== "object" || ArrayBuffer.isView(value)) return value;
    const entries = entriesOf(value, input);
    const applied = entries.map(([key, item]): [any, unknown] => [
      key,
      apply(item, String(key), { input: input && shapeAt(input, key), output: output && shapeAt(output, key) }),
    ]);
    if (applied.every(([, item], index) => Object.is(item, entries[index][1]))) return value;
    if (types.isMap(value)) return new Map(applied);
    if (types.isSet(value)) return new Set(applied.map(([, item]) => item));
    return Array.isArray(value) ? applied.map(([, item]) => item) : Object.fromEntries(applied);
  };
  return apply(result, "", { input, output });
}

function entriesOf(value: any, shape: Shape | undefined): [unknown, unknown][] {
  if (types.isMap(value)) return [...value];
  if (Array.isArray(value) || types.isSet(value)) return [...[...value].entries()];
  // A declared key may be a getter of the class.
  const keys = new Set([...Object.keys(value), ...(shape?.object?.properties.keys() ?? [])]);
  return [...keys].filter((key) => key in value).map((key) => [key, value[key]]);
}

// Reads `ids[]=1`, `ids[0]=1` and `filter[status]=open` in a query or form, for the names that a schema declares.
import { ErrorBadRequest } from "../errors";
import { itemShape, shapeAt, type ObjectShape, type Shape } from "./shape";

const MAX_DEPTH = 32;
const MAX_INDEX = 999;

const BRACKETS = /^(?:\[[^[\]]*\])+$/;
const INDEX = /^(?:0|[1-9]\d*)$/;

/** The values sent under one key, and the keys that go on from it. Maps, so that no key can reach a prototype. */
interface Tree {
  readonly values: unknown[];
  readonly branches: Map<string, Tree>;
}

/** Replaces, in `fields`, each key with brackets by a value under its name. */
export function nestBrackets(object: ObjectShape, fields: Record<string, unknown>): void {
  let trees: Map<string, Tree> | undefined;
  for (const key in fields) {
    const name = key.includes("[") ? nameIn(object, key, fields) : key;
    if (name === key || name === undefined) continue;
    if (!BRACKETS.test(key.slice(name.length))) refuse(name, "is followed by brackets that are not in pairs");
    const steps = key.slice(name.length + 1, -1).split("][");
    if (steps.length > MAX_DEPTH) refuse(name, `is nested more than ${MAX_DEPTH} levels deep`);
    if (name === "__proto__" || steps.includes("__proto__"))
      refuse(name, 'has the key "__proto__", which is not allowed');
    if (steps.slice(0, -1).includes("")) refuse(name, `has [] before another key. Number the items, as in ${name}[0]`);
    let tree = branch((trees ??= new Map()), name);
    for (const step of steps) tree = branch(tree.branches, step);
    tree.values.push(...[fields[key]].flat());
    delete fields[key];
  }
  for (const [name, tree] of trees ?? []) {
    if (Object.hasOwn(fields, name)) tree.values.push(...[fields[name]].flat());
    fields[name] = build(name, tree, object.properties.get(name) ?? object.rest);
  }
}

/** The declared name that a key belongs to: the key itself, or what comes before its brackets. */
export function nameIn({ properties, rest }: ObjectShape, key: string, fields: object = {}): string | undefined {
  if (properties.has(key)) return key;
  // The longest first, since a schema may declare a name that has brackets itself.
  const [declared] = [...properties.keys()]
    .filter((name) => key[name.length] === "[" && key.startsWith(name))
    .sort((a, b) => b.length - a.length);
  if (declared !== undefined) {
    const { list, object } = properties.get(declared)!;
    // Beside a scalar's own value, such a key is just one that the schema does not know.
    return list || object || !Object.hasOwn(fields, declared) ? declared : undefined;
  }
  const start = key.indexOf("[");
  if (start > 0 && (rest.list || rest.object)) return key.slice(0, start);
  return rest.isDeclared && !rest.isAny ? key : undefined;
}

function branch(branches: Map<string, Tree>, key: string): Tree {
  let tree = branches.get(key);
  if (!tree) branches.set(key, (tree = { values: [], branches: new Map() }));
  return tree;
}

function build(name: string, { values, branches }: Tree, shape: Shape | undefined): unknown {
  if (branches.size === 0) return values.length === 1 ? values[0] : values;
  const keys = [...branches.keys()];
  const isList =
    keys.every((key) => key === "" || INDEX.test(key)) && (shape?.list || !shape?.object || branches.has(""));
  if (!isList) {
    if (values.length > 0) refuse(name, "is sent both as a value and as an object");
    return Object.fromEntries(keys.map((key) => [key, build(name, branches.get(key)!, shape && shapeAt(shape, key))]));
  }

  const list = shape?.list;
  const indexes = keys
    .filter(Boolean)
    .map(Number)
    .sort((a, b) => a - b);
  if (indexes.at(-1)! > MAX_INDEX) refuse(name, `has an index above ${MAX_INDEX}`);
  const items: unknown[] = [];
  for (const index of indexes) {
    // Gaps are closed, as a form leaves them for removed rows. In a tuple, though, the position is the meaning.
    while (items.length < Math.min(index, list?.leading.length ?? 0)) items.push(undefined);
    items.push(build(name, branches.get(String(index))!, list && itemShape(list, index)));
  }
  return [...items, ...values, ...(branches.get("")?.values ?? [])];
}

function refuse(name: string, mistake: string): never {
  throw new ErrorBadRequest(`The field "${name}" ${mistake}`);
}

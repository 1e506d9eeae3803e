// Spares most results the search for `toJSON` in each of their fields, which takes longer than the check itself.
import { mayHaveEffects } from "./check";
import { callsUser, type Node } from "./nodes";

type Test = (value: any) => boolean;

/** These refuse a model, or take it as it is. Either way, nothing passes that `toJSON` should have changed. */
const LEAVES = "string number boolean null enum literal date bigint any unknown".split(" ");

/** Only for a schema of objects, lists and leaves, which has no function and no second choice. */
export function planIsPlain(root: Node): Test | undefined {
  let isSimple = Boolean(root._zod);

  /** Nothing for a leaf. */
  const plan = (node: Node, above: readonly Node[]): Test | undefined => {
    const { type, coerce, checks = [], innerType, element, shape, catchall } = node._zod.def;
    const hasFunction = [node, ...checks].some((part) => callsUser(part) || mayHaveEffects(part));
    if (coerce || catchall || hasFunction || above.includes(node)) isSimple = false;
    if (!isSimple || LEAVES.includes(type)) return undefined;
    const planInner = (inner: Node): Test | undefined => plan(inner, [...above, node]);
    if (type === "optional" || type === "nullable" || type === "readonly") return planInner(innerType);
    if (type === "array") return listTest(planInner(element));
    if (type === "object") return objectTest(Object.keys(shape).map((key) => [key, planInner(shape[key])]));
    isSimple = false;
    return undefined;
  };

  const test = isSimple ? plan(root, []) : undefined;
  return isSimple ? test : undefined;
}

function listTest(test: Test | undefined): Test {
  return (value) => {
    if (value === null || value === undefined) return true;
    if (!Array.isArray(value) || (value as { toJSON?: unknown }).toJSON !== undefined) return false;
    if (test) for (let index = 0; index < value.length; index++) if (!test(value[index])) return false;
    return true;
  };
}

function objectTest(fields: [string, Test | undefined][]): Test {
  const nested = fields.flatMap(([key, test]) => (test ? { key, test } : []));
  return (value) => {
    if (value === null || value === undefined) return true;
    if (value.constructor !== Object || value.toJSON !== undefined) return false;
    for (const { key, test } of nested) if (!test(value[key])) return false;
    return true;
  };
}

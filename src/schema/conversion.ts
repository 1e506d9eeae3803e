// Plans how text from a path, query, header or form becomes the type that a schema declares.
// Text that cannot be converted without loss is left as it is, for the schema to refuse in its own words.
import { isObject } from "../values";
import { admits, branchesOf, literalsOf, type JsonSchema } from "./json-schema";

/** What may stand at one place in the value. */
interface Slot {
  /** `true` if any text is fine as it is; otherwise the literal texts that are. */
  texts: true | unknown[];
  number: boolean;
  boolean: boolean;
  list?: { leading: Slot[]; rest: Slot };
  object?: { properties: Map<string, Slot>; rest: Slot };
}

const DECIMAL = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:e[+-]?\d+)?$/i;

/** With `foldsKeys`, a declared key such as `X-Token` is filled from `x-token`, as Node lower-cases headers. */
export function planConversion(root: JsonSchema, foldsKeys: boolean): (value: unknown) => unknown {
  const slot = planSlots(root);
  const respelled = foldsKeys ? [...(slot.object?.properties.keys() ?? [])].filter((key) => /[A-Z]/.test(key)) : [];
  if (respelled.length === 0) return (value) => convert(slot, value);
  return (value) => {
    const entries = Object.entries(value as object);
    const declared = (key: string): string => respelled.find((other) => other.toLowerCase() === key) ?? key;
    return convert(slot, Object.fromEntries(entries.map(([key, item]) => [declared(key), item])));
  };
}

function planSlots(root: JsonSchema): Slot {
  const ids = new Map<JsonSchema, number>();
  const slots = new Map<string, Slot>();

  const plan = (schemas: unknown[]): Slot => {
    const branches = [...new Set(schemas.flatMap((schema) => branchesOf(root, schema)))];
    // Finding the same branches again is what ends a recursive schema.
    const key = branches.map((branch) => ids.get(branch) ?? ids.set(branch, ids.size).size - 1).join();
    const planned = slots.get(key);
    if (planned) return planned;

    const texts = branches.filter((branch) => admits(branch, "string")).map(literalsOf);
    const slot: Slot = {
      texts: texts.includes(undefined) ? true : texts.flat(),
      number: branches.some((branch) => admits(branch, "number") || admits(branch, "integer")),
      boolean: branches.some((branch) => admits(branch, "boolean")),
    };
    slots.set(key, slot);

    const lists = branches.filter(({ type }) => [type].flat().includes("array"));
    if (lists.length > 0) {
      const length = Math.max(...lists.map((list) => list.prefixItems?.length ?? 0));
      const itemAt = (index: number): Slot =>
        plan(lists.map((list) => list.prefixItems?.[index] ?? list.items ?? true));
      slot.list = { leading: Array.from({ length }, (_, index) => itemAt(index)), rest: itemAt(length) };
    }
    const objects = branches.filter((branch) => branch.properties ?? branch.additionalProperties);
    if (objects.length > 0) {
      const names = new Set(objects.flatMap((object) => Object.keys(object.properties ?? {})));
      const property = (name: string): Slot => plan(objects.map((object) => object.properties?.[name]));
      slot.object = {
        properties: new Map([...names].map((name) => [name, property(name)])),
        rest: plan(objects.map((object) => object.additionalProperties)),
      };
    }
    return slot;
  };
  return plan([root]);
}

function convert(slot: Slot, value: unknown, mayWrap = true): unknown {
  const { texts, list, object } = slot;
  if (typeof value === "string") {
    if (texts === true || texts.includes(value)) return value;
    if (slot.boolean && (value === "true" || value === "false")) return value === "true";
    if (slot.number && isExactNumber(value)) return Number(value);
    return list && mayWrap ? [convert(list.leading[0] ?? list.rest, value, false)] : value;
  }
  if (Array.isArray(value)) {
    return list ? value.map((item, index) => convert(list.leading[index] ?? list.rest, item)) : value;
  }
  if (!object || !isObject(value)) return value;
  const entries = Object.entries(value);
  return Object.fromEntries(
    entries.map(([key, item]) => [key, convert(object.properties.get(key) ?? object.rest, item)]),
  );
}

/** Whether the text is a decimal number that a double holds with all of its digits. */
function isExactNumber(text: string): boolean {
  const number = Number(text);
  if (!DECIMAL.test(text) || Math.abs(number) > Number.MAX_SAFE_INTEGER) return false;
  return significantDigits(text) === significantDigits(String(number));
}

function significantDigits(decimal: string): string {
  return /[1-9](?:\d*[1-9])?/.exec(decimal.replace(/e.*|\./gi, ""))?.[0] ?? "";
}

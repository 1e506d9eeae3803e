// Writes the JSON Schema of a zod schema from its definitions, for the versions and types that zod cannot convert.
import { listFromSet, objectFromMap, type Direction, type JsonSchema } from "../library";
import { constraintsOf } from "./constraints";
import { keywordsOf } from "./keywords";
import { definitionOf, isPreprocess, type Definition, type Node } from "./nodes";

export function translate(root: Node, direction: Direction, isLossy: boolean): JsonSchema {
  const $defs: Record<string, JsonSchema> = {};
  const names = new Map<Node, string>();
  const open = new Set<Node>();

  /** A part goes to `$defs` if it has an id, or turns out to hold itself. */
  const visit = (node: Node): JsonSchema => {
    if (open.has(node) && !names.has(node)) names.set(node, `__schema${names.size}`);
    if (!names.has(node)) {
      const { id, ...meta } = node.meta?.() ?? (node.description ? { description: node.description } : {});
      if (id && ![...names.values()].includes(id)) names.set(node, id);
      open.add(node);
      const json = { ...structureOf(node), ...keywordsOf(node, direction, isLossy), ...meta };
      open.delete(node);
      if (!names.has(node)) return json;
      $defs[names.get(node)!] = json;
    }
    return { $ref: `#/$defs/${names.get(node)!.replaceAll("~", "~0").replaceAll("/", "~1")}` };
  };

  const structureOf = (node: Node): JsonSchema => {
    const def = definitionOf(node);
    switch (def.type) {
      case "string":
      case "number":
      case "boolean":
      case "null":
        return { type: def.type, ...constraintsOf(def) };
      case "template_literal":
        return { type: "string", pattern: node._zod.pattern.source };
      case "success":
        return { type: "boolean" };
      case "never":
        return { not: {} };
      case "literal":
        return oneOf(def.values);
      case "enum":
        // A numeric enum of TypeScript's also maps each number back to its name.
        return oneOf(Object.values<any>(def.entries).filter((value) => typeof def.entries[value] !== "number"));
      case "array":
        return { type: "array", items: visit(def.element), ...constraintsOf(def) };
      case "tuple":
        return {
          type: "array",
          prefixItems: def.items.map(visit),
          items: def.rest ? visit(def.rest) : false,
          minItems: def.items.filter(isRequired).length,
        };
      case "object":
        return objectOf(def);
      case "record":
        return { type: "object", additionalProperties: visit(def.valueType) };
      case "set":
      case "map":
        return direction === "input" ? {} : (def.type === "set" ? listFromSet : objectFromMap)(visit(def.valueType));
      case "union":
        return { anyOf: def.options.map(visit) };
      case "intersection":
        return { allOf: [visit(def.left), visit(def.right)] };
      case "nullable":
        return { anyOf: [visit(def.innerType), { type: "null" }] };
      case "default":
        return { ...visit(def.innerType), default: def.defaultValue };
      default: {
        const inner = innerOf(def);
        return inner ? visit(inner) : {};
      }
    }
  };

  const objectOf = ({ shape, catchall }: Definition): JsonSchema => {
    const keys = Object.keys(shape);
    const required = keys.filter((key) => isRequired(shape[key]));
    const isClosed = catchall ? definitionOf(catchall).type === "never" : direction === "output";
    return {
      type: "object",
      properties: Object.fromEntries(keys.map((key) => [key, visit(shape[key])])),
      ...(required.length > 0 && { required }),
      ...((isClosed || catchall) && { additionalProperties: !isClosed && visit(catchall) }),
    };
  };

  /** The part that stands for a wrapper or pipe in this direction. */
  const innerOf = (def: Definition): Node | undefined => {
    if (def.type !== "pipe") return def.innerType ?? def.getter?.();
    return direction === "output" || isPreprocess(def, direction) ? def.out : def.in;
  };

  const isRequired = (node: Node): boolean => {
    const def = definitionOf(node);
    if (["default", "prefault", "catch"].includes(def.type)) return direction === "output";
    if (def.type === "optional" || def.type === "undefined") return false;
    if (!node._zod && (def.type === "any" || def.type === "unknown")) return false;
    if (def.type === "union") return def.options.every(isRequired);
    const inner = def.type === "nonoptional" ? undefined : innerOf(def);
    return !inner || isRequired(inner);
  };

  const json = visit(root);
  return names.size > 0 ? { ...json, $defs } : json;
}

function oneOf(literals: unknown[]): JsonSchema {
  const values = literals.filter((value) => value !== undefined);
  const [type, ...others] = new Set(values.map((value) => (value === null ? "null" : typeof value)));
  return { ...(type && type !== "bigint" && others.length === 0 && { type }), enum: values };
}

import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isObject } from "../values";
import { dereference, describeSchema, type Direction, type JsonSchema } from "../schema/json-schema";
import { NATIVE, READS } from "../schema/libraries/library";

/** What libraries call a definition that the user did not name. */
const UNNAMED = /^(#|__schema\d+|\d+)$/;

/** The document's named schemas. A schema's own definitions are moved here, as its `#/…` references would dangle. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};
  /** By name and content: two schemas may use one name, and input and output often differ. */
  readonly #names = new Map<string, string>();

  /** A schema as the document spells it. `hint` names a recursive schema that has no name. */
  embed(schema: StandardSchemaV1, direction: Direction, hint: string): JsonSchema {
    const root = describeSchema(schema, direction).json ?? {};
    const isRecursive = referencesOf(root, root).includes("#");
    return this.embedPart(root, isRecursive ? { $ref: "#" } : bodyOf(root), direction, hint);
  }

  /** The same for a `part` of the JSON Schema `root`. */
  embedPart(root: JsonSchema, part: JsonSchema, direction: Direction, hint: string): JsonSchema {
    return mapReferences(direction === "output" ? openIntersections(root, part) : part, (ref) => {
      const target = dereference(root, ref);
      if (!target) return ref;
      const own = ref.split("/").at(-1)!;
      // OpenAPI allows few characters in a component's name.
      const wanted = (UNNAMED.test(own) ? hint : own).replace(/~[01]|%[\da-f]{2}|[^\w.-]/gi, "_");
      const closure = referencesOf(root, target).map((inner) => dereference(root, inner));
      const identity = JSON.stringify([
        UNNAMED.test(own) ? "" : own,
        ...[target, ...closure].map((part) => mapReferences(bodyOf(part), String)),
      ]);

      let name = this.#names.get(identity);
      if (!name) {
        const isTaken = (other: string): boolean => Object.hasOwn(this.schemas, other);
        name = unique(isTaken(wanted) && direction === "input" ? `${wanted}Input` : wanted, isTaken);
        // Claimed before it is filled in, so that a reference back to it ends here.
        this.#names.set(identity, name);
        this.schemas[name] = {};
        this.schemas[name] = this.embedPart(root, bodyOf(target), direction, hint);
      }
      return `#/components/schemas/${name}`;
    });
  }

  /** Adds one of the framework's own schemas, once. */
  share(name: string, schema: JsonSchema): JsonSchema {
    return this.embedPart({ $defs: { [name]: schema } }, { $ref: `#/$defs/${name}` }, "output", name);
  }
}

/** `name`, or the first of `name2`, `name3`… that is free. */
export function unique(name: string, isTaken: (name: string) => boolean): string {
  let candidate = name;
  for (let count = 2; isTaken(candidate); count++) candidate = `${name}${count}`;
  return candidate;
}

/** A schema without the keywords that only make sense at the top of a file. */
function bodyOf(schema: JsonSchema | undefined): JsonSchema {
  return Object.fromEntries(
    Object.entries(schema ?? {}).filter(([key]) => !["$schema", "$defs", "$id", "id"].includes(key)),
  );
}

/**
 * Each side of an intersection says that it has no keys but its own, so no answer would pass both. A copy of the side
 * without that claim takes its place. `within` holds the sides being copied, which ends a recursive one.
 */
function openIntersections(root: JsonSchema, node: any, within: readonly JsonSchema[] = []): any {
  if (Array.isArray(node)) return node.map((item) => openIntersections(root, item, within));
  if (!isObject(node) || node instanceof Date) return node;
  const open = (side: JsonSchema): JsonSchema => {
    const target = dereference(root, side.$ref) ?? side;
    if (target.additionalProperties !== false || within.includes(target)) return openIntersections(root, side, within);
    return openIntersections(root, { ...bodyOf(target), additionalProperties: undefined }, [...within, target]);
  };
  return Object.fromEntries(
    Object.entries(node).map(([key, value]) => [
      key,
      key === "allOf" && Array.isArray(value) ? value.map(open) : openIntersections(root, value, within),
    ]),
  );
}

/** Every reference that can be reached from `start`. */
function referencesOf(root: JsonSchema, start: JsonSchema | undefined, found: string[] = []): string[] {
  mapReferences(bodyOf(start), (ref) => {
    if (found.includes(ref)) return ref;
    found.push(ref);
    referencesOf(root, dereference(root, ref), found);
    return ref;
  });
  return found;
}

/** Copies a schema as the document spells it: with other references, and without our own keywords or a bigint. */
function mapReferences<Node>(node: Node, map: (ref: string) => string): Node {
  if (typeof node === "bigint") return String(node) as Node;
  if (Array.isArray(node)) return node.map((item) => mapReferences(item, map)) as Node;
  if (!isObject(node) || node instanceof Date) return node;
  const entries = Object.entries(node)
    .filter(([key]) => key !== NATIVE && key !== READS)
    .map(([key, value]) => {
      return [key, key === "$ref" && typeof value === "string" ? map(value) : mapReferences(value, map)];
    });
  return Object.fromEntries(entries);
}

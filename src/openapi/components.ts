import type { StandardSchemaV1 } from "@standard-schema/spec";
import { isObject } from "../values";
import { dereference, describeSchema, mapSubschemas, type Direction, type JsonSchema } from "../schema/json-schema";
import { NATIVE, READS } from "../schema/libraries/library";
import { findDiscriminator } from "./discriminators";
import { spellNative, without } from "./spelling";

/** What libraries call a definition that the user did not name. */
const UNNAMED = /^(#|__schema\d+|\d+)$/;

/** It goes in front, since generators name their own types by adding to the end of an operation's id. */
const RECURSIVE = "Recursive_";

interface Component {
  readonly name: string;
  /** Its content in each direction that it is used in. */
  readonly contents: Map<Direction, string>;
}

/** The document's named schemas. A schema's own definitions are moved here, as its `#/…` references would dangle. */
export class Components {
  readonly schemas: Record<string, JsonSchema> = {};
  /** By the user's name and the content, apart from whether objects are closed. Two schemas may use one name. */
  readonly #alike = new Map<string, Component[]>();
  /** The names as generators see them, which make one identifier of `a-b` and `aB`. */
  readonly #identifiers = new Set<string>();

  /** A schema as the document spells it. `hint` is for the parts that need a name and have none. */
  embed(schema: StandardSchemaV1, direction: Direction, hint: string): JsonSchema {
    return this.embedRoot(describeSchema(schema, direction).json ?? {}, direction, hint);
  }

  /** The same for a JSON Schema. */
  embedRoot(root: JsonSchema, direction: Direction, hint: string): JsonSchema {
    const isRecursive = referencesOf(root, root).includes("#");
    return this.embedPart(root, isRecursive ? { $ref: "#" } : bodyOf(root), direction, hint);
  }

  /** The same for a `part` of the JSON Schema `root`. */
  embedPart(root: JsonSchema, part: JsonSchema, direction: Direction, hint: string): JsonSchema {
    const follow = (ref: string): string => {
      const target = dereference(root, ref);
      if (!target) return ref;
      const own = ref.split("/").at(-1)!;
      if (!UNNAMED.test(own)) return this.#define(root, target, direction, own, own);
      return this.#define(root, target, direction, "", hint.startsWith(RECURSIVE) ? hint : RECURSIVE + hint);
    };
    const spell = (schema: JsonSchema): JsonSchema => {
      const branches: JsonSchema[] = schema.oneOf ?? schema.anyOf ?? [];
      const found = !schema.discriminator && findDiscriminator(root, branches);
      if (!found) return mapSubschemas(spellNative(schema), spell);
      // A discriminator can only point to components, so each branch becomes one.
      const { propertyName, values } = found;
      const refs = branches.map((branch, index) =>
        branch.$ref
          ? follow(branch.$ref)
          : this.#define(root, branch, direction, "", `${hint}_${propertyName}_${values[index][0]}`),
      );
      const mapping = Object.fromEntries(refs.flatMap((ref, index) => values[index].map((value) => [value, ref])));
      return {
        ...mapSubschemas(without(schema, schema.oneOf ? "oneOf" : "anyOf"), spell),
        oneOf: refs.map(($ref) => ({ $ref })),
        discriminator: { propertyName, mapping },
      };
    };
    return mapReferences(spell(direction === "output" ? openIntersections(root, part) : part), follow);
  }

  /** Adds one of the framework's own schemas, once. */
  share(name: string, schema: JsonSchema): JsonSchema {
    return this.embedPart({ $defs: { [name]: schema } }, { $ref: `#/$defs/${name}` }, "output", name);
  }

  /**
   * Returns the reference to the component for `target`. `own` is the user's name for it, or blank. An output is closed
   * where the input tolerates further keys. If that is all that differs, the input's spelling is true of both.
   */
  #define(root: JsonSchema, target: JsonSchema, direction: Direction, own: string, wanted: string): string {
    const closure = [target, ...referencesOf(root, target).map((inner) => dereference(root, inner))];
    const parts = closure.map((part) => mapReferences(bodyOf(part), String));
    const [content, key] = [JSON.stringify(parts, inOrder), own + JSON.stringify(parts.map(opened), inOrder)];
    const alike = this.#alike.get(key) ?? [];
    let component =
      alike.find(({ contents }) => contents.get(direction) === content) ??
      alike.find(({ contents }) => !contents.has(direction));
    const needsSpelling = !component || (direction === "input" && !component.contents.has(direction));
    if (!component) {
      component = { name: this.#claimName(wanted, direction, own === ""), contents: new Map() };
      this.#alike.set(key, [...alike, component]);
    }
    // Recorded before it is filled in, so that a reference back to it ends here.
    component.contents.set(direction, content);
    const { name } = component;
    if (needsSpelling) this.schemas[name] = this.embedPart(root, bodyOf(target), direction, name);
    return `#/components/schemas/${name}`;
  }

  #claimName(wanted: string, direction: Direction, isDerived: boolean): string {
    const identifierOf = (name: string): string => name.replace(/[\W_]/g, "").toLowerCase();
    const isTaken = (name: string): boolean =>
      isDerived ? this.#identifiers.has(identifierOf(name)) : Object.hasOwn(this.schemas, name);
    // OpenAPI allows few characters in a component's name.
    const plain = wanted.replace(/~[01]|%[\da-f]{2}|[^\w.-]/gi, "_");
    const name = unique(isTaken(plain) && direction === "input" && !isDerived ? `${plain}Input` : plain, isTaken);
    this.#identifiers.add(identifierOf(name));
    this.schemas[name] = {};
    return name;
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
  return without(schema ?? {}, "$schema", "$defs", "$id", "id");
}

/** A schema in which no object refuses further keys. */
function opened(schema: JsonSchema): JsonSchema {
  return mapSubschemas(
    schema.additionalProperties === false ? without(schema, "additionalProperties") : schema,
    opened,
  );
}

/** For `JSON.stringify`, so that the order of keywords makes no difference. */
function inOrder(_key: string, value: unknown): unknown {
  return isObject(value) ? Object.fromEntries(Object.entries(value).sort(([a], [b]) => (a < b ? -1 : 1))) : value;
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

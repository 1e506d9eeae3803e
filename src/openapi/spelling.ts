// Rewrites what libraries say in JSON Schema, where a client that took it at its word would go wrong.
import { branchesOf, literalsOf, mapSubschemas, typesOf, type JsonSchema } from "../schema/json-schema";
import { NATIVE } from "../schema/libraries/library";
import { readsNull } from "../schema/strings";

/** Spells one schema, but not those within it. */
export function spellNative(schema: JsonSchema): JsonSchema {
  if (schema[NATIVE] === "file") return spellFile(schema);
  return schema[NATIVE] === "bigint" ? spellBigint(schema) : schema;
}

/** To OpenAPI 3.1, a `contentEncoding` means text such as base64. Generators also take a union for no file. */
function spellFile(schema: JsonSchema): JsonSchema {
  const types: unknown[] = schema.anyOf?.map((branch: JsonSchema) => branch.contentMediaType) ?? [];
  const file = without(schema, "contentEncoding");
  if (types.length === 0 || !types.every(Boolean)) return file;
  return withSentence(without(file, "anyOf"), `Of the type ${types.join(" or ")}.`);
}

/** A bigint travels as a string, to which `minimum` and `maximum` do not apply. */
function spellBigint(schema: JsonSchema): JsonSchema {
  const { "x-minimum": least, "x-maximum": most } = schema;
  const bounds = [least && `at least ${least}`, most && `at most ${most}`].filter(Boolean);
  return bounds.length > 0 ? withSentence(schema, `An integer of ${bounds.join(" and ")}.`) : schema;
}

/**
 * For a path, query or header, which hold only text. Given a null, some clients leave it out and others send a blank.
 * So the document offers the text `null` in its place, or nothing where the server would take that as text.
 */
export function spellNulls(root: JsonSchema): JsonSchema {
  return spellNullsIn(root, root, () => true);
}

/** The same for an upload's own fields. What is within those may travel as JSON. */
export function spellNullFields(root: JsonSchema): JsonSchema {
  const fields = new Set(branchesOf(root, root).flatMap(({ properties }) => Object.values(properties ?? {})));
  return spellNullsIn(root, root, (part) => fields.has(part));
}

function spellNullsIn(root: JsonSchema, part: JsonSchema, isText: (part: JsonSchema) => boolean): JsonSchema {
  const others = isText(part) ? withoutNull(part) : undefined;
  const spelled = mapSubschemas(others ?? part, (inner) => spellNullsIn(root, inner, isText));
  if (!others) return spelled;
  const { description, default: fallback, ...rest } = spelled;
  const notes = { ...(description && { description }), ...((fallback ?? null) !== null && { default: fallback }) };
  const text = { type: "string", enum: ["null"] };
  const branches = branchesOf(root, part);
  // Generators can only write a file or an object that is not in a union with text.
  const isPlain = branches.every((branch) => branch[NATIVE] !== "file" && !typesOf(branch)?.includes("object"));
  if (!isPlain || !readsNull(branches)) return { ...rest, ...notes };
  return { ...(typesOf(part)?.join() === "null" ? text : { anyOf: [rest, text] }), ...notes };
}

/** `undefined` unless the schema itself lists null, as a type, a value or a branch. */
function withoutNull(schema: JsonSchema): JsonSchema | undefined {
  const isNull = (branch: JsonSchema): boolean => typesOf(branch)?.join() === "null";
  const keyword = schema.anyOf ? "anyOf" : "oneOf";
  if (schema[keyword]?.some(isNull)) {
    const branches = schema[keyword].filter((branch: JsonSchema) => !isNull(branch));
    return branches.length === 1 ? { ...branches[0], ...without(schema, keyword) } : { ...schema, [keyword]: branches };
  }
  if (!typesOf(schema)?.includes("null")) return undefined;
  const types = [schema.type ?? []].flat().filter((type) => type !== "null");
  const values = literalsOf(schema)?.filter((value) => value !== null);
  return {
    ...without(schema, "type", "const"),
    ...(types.length > 0 && { type: types.length === 1 ? types[0] : types }),
    ...(values && { enum: values }),
  };
}

export function without(schema: JsonSchema, ...keywords: string[]): JsonSchema {
  return Object.fromEntries(Object.entries(schema).filter(([key]) => !keywords.includes(key)));
}

function withSentence(schema: JsonSchema, sentence: string): JsonSchema {
  return { ...schema, description: schema.description ? `${schema.description}\n\n${sentence}` : sentence };
}

// Describes what one endpoint takes: its parameters, its body and its security.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { MULTIPART } from "../http/in/multipart";
import { branchesOf, dereference, describeSchema, literalsOf, typesOf, type JsonSchema } from "../schema/json-schema";
import { libraryOf } from "../schema/libraries";
import { JSON_TYPE, TEXT_TYPE } from "../schema/returns";
import type { Shape } from "../schema/shape";
import type { Validator } from "../schema/validator";
import { isThenable } from "../thenable";
import type { Endpoint, Part } from "../wiring/plan";
import { unique, type Components } from "./components";
import { describeSecurity } from "./security";
import { spellNullFields, spellNulls } from "./spelling";

type Fields = Record<string, any>;

/** A parameter of the path. The document may have to call it by another route's name for it. */
export interface PathParameter {
  readonly name: string;
  readonly documentedAs: string;
  readonly isWildcard: boolean;
}

export function describeRequest(
  components: Components,
  endpoint: Endpoint,
  id: string,
  path: readonly PathParameter[],
): Fields {
  const { validators, terms, doc } = endpoint;
  const validatorsOf = (part: Part): Validator[] => [
    ...new Set([validators, ...terms.map((one) => one.validators)].flatMap((own) => own[part] ?? [])),
  ];
  const fieldsOf = (part: Part): Map<string, Fields> =>
    mergeFields(
      validatorsOf(part).flatMap(({ schema }) => [...propertiesOf(components, schema, `${id}_${part}`)]),
      part,
    );

  const declared = fieldsOf("params");
  const inQuery = fieldsOf("query");
  const derived = [
    ...path.map(({ name, documentedAs, isWildcard }) => ({
      name: documentedAs,
      in: "path",
      ...(isWildcard
        ? { description: "The rest of the path, which may hold slashes", schema: { type: "string" } }
        : (declared.get(name) ?? { schema: { type: "string" } })),
      required: true,
    })),
    ...[...inQuery].map(([name, fields]) => {
      const style = validatorsOf("query")
        .map(({ shape }) => styleOf(shape?.object?.properties.get(name)))
        .find(Boolean);
      return { name, in: "query", ...fields, ...(style && { style, explode: true }) };
    }),
    ...describeOtherKeys(components, validatorsOf("query"), `${id}_query`, inQuery),
    ...[...fieldsOf("headers")].map(([name, fields]) => ({ name, in: "header", ...fields })),
  ];
  const parameters = new Map<string, Fields>();
  for (const parameter of [...derived, ...(doc.parameters ?? [])] as Fields[]) {
    const spelled = parameter.in === "header" ? String(parameter.name).toLowerCase() : parameter.name;
    const key = parameter.$ref ?? `${parameter.in} ${spelled}`;
    // An optional path parameter is not in every one of the route's paths.
    if (parameter.in === "path" && !path.some(({ documentedAs }) => documentedAs === parameter.name)) continue;
    parameters.set(key, { ...parameters.get(key), ...parameter });
  }

  const body = validators.body;
  const requestBody = body && {
    required: !isOptional(body.schema),
    content: bodyContent(components, body, `${id}_body`),
  };
  return {
    parameters: parameters.size > 0 ? [...parameters.values()] : undefined,
    requestBody: doc.requestBody ? { ...requestBody, ...doc.requestBody } : requestBody,
    security: doc.security ?? describeSecurity(terms),
  };
}

/** The keys that a record takes. OpenAPI writes them as one object, whose own name is not sent. */
function describeOtherKeys(
  components: Components,
  validators: readonly Validator[],
  hint: string,
  named: ReadonlyMap<string, unknown>,
): Fields[] {
  const schemas = validators.flatMap(({ schema }) => {
    const root = textSchemaOf(schema);
    return branchesOf(root, root)
      .filter(takesOtherKeys)
      .map(({ propertyNames, patternProperties, additionalProperties }) => {
        const record = { type: "object", propertyNames, patternProperties, additionalProperties };
        return components.embedPart(root, record, "input", hint);
      });
  });
  if (schemas.length === 0) return [];
  const name = unique("query", (other) => named.has(other));
  const schema = schemas.length === 1 ? schemas[0] : { type: "object", anyOf: schemas };
  return [{ name, in: "query", required: false, style: "form", explode: true, schema }];
}

/** An object that has keys of its own, and merely tolerates any others, does not ask for them. */
function takesOtherKeys({ properties = {}, patternProperties, additionalProperties: rest }: JsonSchema): boolean {
  return Boolean(patternProperties ?? (rest && (Object.keys(rest).length > 0 || Object.keys(properties).length === 0)));
}

/** The schema of a path, query or headers. A record of known keys is shown as the object that it is. */
function textSchemaOf(schema: StandardSchemaV1): JsonSchema {
  const root = spellNulls(describeSchema(schema, "input").json ?? {});
  const keys = root.propertyNames && literalsOf(dereference(root, root.propertyNames.$ref) ?? root.propertyNames);
  if (!keys) return root;
  const properties = Object.fromEntries(keys.map((key: unknown) => [key, root.additionalProperties ?? {}]));
  return { ...root, properties, additionalProperties: undefined };
}

/** A parameter that several schemas declare has to pass them all. */
function mergeFields(declared: readonly [string, Fields][], part: Part): Map<string, Fields> {
  const spell = (name: string): string => (part === "headers" ? name.toLowerCase() : name);
  const merged = new Map<string, Fields>();
  for (const [name] of declared) {
    const all = declared.filter(([other]) => spell(other) === spell(name));
    const schemas = [...new Map(all.map(([, { schema }]) => [JSON.stringify(schema), schema])).values()];
    merged.set(all[0][0], {
      description: all.map(([, { description }]) => description).find(Boolean),
      required: all.some(([, { required }]) => required),
      schema: schemas.length === 1 ? schemas[0] : { type: schemas[0].type, allOf: schemas },
    });
  }
  return merged;
}

function bodyContent(components: Components, { schema, shape, takesFiles }: Validator, hint: string): Fields {
  const { json = {} } = describeSchema(schema, "input");
  const embedded = components.embedRoot(takesFiles ? spellNullFields(json) : json, "input", hint);
  if (takesFiles && !shape!.object) {
    return { [MULTIPART]: { schema: { type: "object", properties: { file: embedded }, required: ["file"] } } };
  }
  if (takesFiles) {
    // Without a style, OpenAPI would have a client send an object as JSON, and Swagger UI a list with commas.
    const styled = [...shape!.object!.properties].filter(
      ([, { list, object }]) => object ?? (list && !list.rest.natives.includes("file")),
    );
    const encoding = Object.fromEntries(
      styled.map(([name, field]) => [name, { style: styleOf(field) ?? "form", explode: true }]),
    );
    return { [MULTIPART]: { schema: embedded, encoding: styled.length > 0 ? encoding : undefined } };
  }
  const isText = branchesOf(json, json).every((branch) => typesOf(branch)?.join() === "string");
  return { [isText ? TEXT_TYPE : JSON_TYPE]: { schema: embedded } };
}

/** Whatever a repeated key cannot express is written with brackets. */
function styleOf(shape: Shape | undefined): "deepObject" | undefined {
  const items = shape?.list ? [...shape.list.leading, shape.list.rest] : [];
  return shape?.object || items.some((item) => item.list ?? item.object) ? "deepObject" : undefined;
}

/** An object schema's properties, as the fields of parameters. */
function propertiesOf(components: Components, schema: StandardSchemaV1, hint: string): Map<string, Fields> {
  const root = textSchemaOf(schema);
  const declared = branchesOf(root, root).flatMap((branch) => Object.entries<JsonSchema>(branch.properties ?? {}));
  const names = new Set(declared.map(([name]) => name));
  return new Map(
    [...names].map((name) => {
      const options = declared.filter(([other]) => other === name).map(([, property]) => property);
      const embedded = components.embedPart(
        root,
        options.length === 1 ? options[0] : { anyOf: options },
        "input",
        hint,
      );
      return [name, { description: embedded.description, required: isRequired(root, root, name), schema: embedded }];
    }),
  );
}

function isRequired(root: JsonSchema, schema: JsonSchema | undefined, name: string, depth = 0): boolean {
  if (!schema || depth > 8) return false;
  const within = (inner: JsonSchema | undefined): boolean => isRequired(root, inner, name, depth + 1);
  const { required = [], $ref, allOf = [], anyOf = schema.oneOf } = schema;
  return (
    required.includes(name) || within(dereference(root, $ref)) || allOf.some(within) || Boolean(anyOf?.every(within))
  );
}

const optional = new WeakMap<StandardSchemaV1, boolean>();

/** Remembered, because finding out may run a function of the user's. */
export function isOptional(schema: StandardSchemaV1): boolean {
  if (!optional.has(schema)) optional.set(schema, acceptsNothing(schema));
  return optional.get(schema)!;
}

/** JSON Schema has no word for "may be absent" at its top, so the schema itself is asked. */
function acceptsNothing(schema: StandardSchemaV1): boolean {
  try {
    const result = libraryOf(schema).planCheck(schema)(undefined);
    if (!isThenable(result)) return !result.issues;
    result.then(undefined, () => {});
  } catch {
    // A schema that throws on it does not accept it.
  }
  return false;
}

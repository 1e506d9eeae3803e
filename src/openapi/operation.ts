// Describes one endpoint as an OpenAPI operation.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { STATUS_CODES } from "node:http";
import { MULTIPART } from "../http/body/multipart";
import { branchesOf, dereference, describeSchema, typesOf, type JsonSchema } from "../schema/json-schema";
import { libraryOf } from "../schema/libraries";
import { BYTES_TYPE, isBytes, isJsonType, JSON_TYPE, mediaTypesOf, TEXT_TYPE } from "../schema/returns";
import type { Shape } from "../schema/shape";
import type { Validator } from "../schema/validator";
import { isThenable } from "../thenable";
import { isSuccess, PARTS, type Endpoint, type Part } from "../wiring/plan";
import type { Components } from "./components";

type Fields = Record<string, any>;

/** A parameter of the path. The document may have to call it by another route's name for it. */
export interface PathParameter {
  readonly name: string;
  readonly documentedAs: string;
  readonly isWildcard: boolean;
}

const BINARY = { type: "string", format: "binary" };
const BODILESS = [204, 205, 304];

const errorSchema = (details: JsonSchema): JsonSchema => ({
  type: "object",
  properties: { code: { type: "integer" }, message: { type: "string" }, details },
  required: ["code", "message"],
});

const ERROR = errorSchema({});
const VALIDATION_ERROR = errorSchema({
  type: "array",
  items: {
    type: "object",
    properties: { in: { type: "string", enum: [...PARTS] }, path: { type: "string" }, message: { type: "string" } },
    required: ["in", "path", "message"],
  },
});

/** Everything but the responses and the id. */
export function describeRequest(
  components: Components,
  endpoint: Endpoint,
  id: string,
  path: readonly PathParameter[],
): Fields {
  const { validators, steps, doc } = endpoint;
  const fieldsOf = (part: Part): Map<string, Fields> =>
    propertiesOf(components, validators[part]?.schema, `${id}_${part}`);

  const declared = fieldsOf("params");
  const derived = [
    ...path.map(({ name, documentedAs, isWildcard }) => ({
      name: documentedAs,
      in: "path",
      ...(isWildcard
        ? { description: "The rest of the path, which may hold slashes", schema: { type: "string" } }
        : (declared.get(name) ?? { schema: { type: "string" } })),
      required: true,
    })),
    ...[...fieldsOf("query")].map(([name, fields]) => {
      const style = styleOf(validators.query?.shape?.object?.properties.get(name));
      return { name, in: "query", ...fields, ...(style && { style, explode: true }) };
    }),
    ...[...fieldsOf("headers")].map(([name, fields]) => ({ name, in: "header", ...fields })),
  ];
  const parameters = new Map<string, Fields>();
  for (const parameter of [...derived, ...(doc.parameters ?? [])] as Fields[]) {
    const key = parameter.$ref ?? `${parameter.in} ${parameter.name}`;
    // An optional path parameter is not in every one of the route's paths.
    if (parameter.in === "path" && !path.some(({ documentedAs }) => documentedAs === parameter.name)) continue;
    parameters.set(key, { ...parameters.get(key), ...parameter });
  }

  const body = validators.body;
  const requestBody = body && {
    required: !acceptsNothing(body.schema),
    content: bodyContent(components, body, `${id}_body`),
  };
  // All guards must pass, so their schemes form one requirement.
  const schemes = steps.flatMap((step) => (step.kind === "guard" ? Object.keys(step.security ?? {}) : []));
  return {
    parameters: parameters.size > 0 ? [...parameters.values()] : undefined,
    requestBody: doc.requestBody ? { ...requestBody, ...doc.requestBody } : requestBody,
    security:
      doc.security ?? (schemes.length > 0 ? [Object.fromEntries(schemes.map((name) => [name, []]))] : undefined),
  };
}

/** `errors` is the app's own schema of every error answer. */
export function describeResponses(
  components: Components,
  { returns, validators, doc }: Endpoint,
  id: string,
  errors: StandardSchemaV1 | undefined,
): Fields {
  const responses: Fields = {};
  const declare = (
    status: number | "default",
    content?: () => Fields | undefined,
    description = STATUS_CODES[status] ?? "Error",
  ): void => {
    const written = doc.responses?.[status] ?? {};
    responses[status] ??=
      "$ref" in written
        ? written
        : { description, content: "content" in written ? undefined : content?.(), ...written };
  };
  const error = (status: number | "default"): Fields => {
    if (errors) return resultContent(components, errors, undefined, "Error");
    const schema =
      status === 422 ? components.share("ValidationError", VALIDATION_ERROR) : components.share("Error", ERROR);
    return { [JSON_TYPE]: { schema } };
  };

  for (const [status, { schema, type, description }] of returns) {
    const content = (): Fields | undefined => {
      if (BODILESS.includes(status)) return undefined;
      if (schema) return resultContent(components, schema, type, `${id}_${status}`);
      if (type)
        return { [type]: isJsonType(type) ? {} : { schema: /^text\//i.test(type) ? { type: "string" } : BINARY } };
      return status >= 400 ? error(status) : undefined;
    };
    declare(status, content, description);
  }
  if (Object.keys(validators).length > 0) declare(422, () => error(422));
  declare("default", () => error("default"));
  for (const status of Object.keys(doc.responses ?? {})) declare(status as "default");
  if (
    !Object.keys(responses).some((status) => isSuccess(parseInt(status.replace(/X/g, "0"))) || status.startsWith("3"))
  )
    declare(200);
  return responses;
}

function resultContent(
  components: Components,
  schema: StandardSchemaV1,
  type: string | undefined,
  hint: string,
): Fields {
  const { json = {} } = describeSchema(schema, "output");
  const isBinary = (media: string): boolean => (type ? branchesOf(json, json).every(isBytes) : media === BYTES_TYPE);
  return Object.fromEntries(
    (type ? [type] : mediaTypesOf(schema)).map((media) => [
      media,
      { schema: isBinary(media) ? BINARY : components.embed(schema, "output", hint) },
    ]),
  );
}

function bodyContent(components: Components, { schema, shape, takesFiles }: Validator, hint: string): Fields {
  const embedded = components.embed(schema, "input", hint);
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
  const { json = {} } = describeSchema(schema, "input");
  const isText = branchesOf(json, json).every((branch) => typesOf(branch)?.join() === "string");
  return { [isText ? TEXT_TYPE : JSON_TYPE]: { schema: embedded } };
}

/** Whatever a repeated key cannot express is written with brackets. */
function styleOf(shape: Shape | undefined): "deepObject" | undefined {
  const items = shape?.list ? [...shape.list.leading, shape.list.rest] : [];
  return shape?.object || items.some((item) => item.list ?? item.object) ? "deepObject" : undefined;
}

/** An object schema's properties, as the fields of parameters. */
function propertiesOf(components: Components, schema: StandardSchemaV1 | undefined, hint: string): Map<string, Fields> {
  const root = (schema && describeSchema(schema, "input").json) ?? {};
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

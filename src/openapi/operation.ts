// Describes one endpoint as an OpenAPI operation.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { STATUS_CODES } from "node:http";
import {
  branchesOf,
  dereference,
  describeSchema,
  typesOf,
  type Direction,
  type JsonSchema,
} from "../schema/json-schema";
import { isSuccess, PARTS, type Endpoint, type Part } from "../wiring/plan";
import type { Components } from "./components";

type Fields = Record<string, any>;

/** A parameter of the path. The document may have to call it by another route's name for it. */
export interface PathParameter {
  readonly name: string;
  readonly documentedAs: string;
  readonly isWildcard: boolean;
}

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
    ...[...fieldsOf("query")].map(([name, fields]) => ({ name, in: "query", ...fields })),
    ...[...fieldsOf("headers")].map(([name, fields]) => ({ name, in: "header", ...fields })),
  ];
  const parameters = new Map<string, Fields>();
  for (const parameter of [...derived, ...(doc.parameters ?? [])] as Fields[]) {
    const key = parameter.$ref ?? `${parameter.in} ${parameter.name}`;
    // An optional path parameter is not in every one of the route's paths.
    if (parameter.in === "path" && !path.some(({ documentedAs }) => documentedAs === parameter.name)) continue;
    parameters.set(key, { ...parameters.get(key), ...parameter });
  }

  const body = validators.body?.schema;
  const requestBody = body && {
    required: !acceptsNothing(body),
    content: contentOf(components, body, "input", `${id}_body`),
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

export function describeResponses(components: Components, { returns, validators, doc }: Endpoint, id: string): Fields {
  const responses: Fields = {};
  const declare = (status: number | "default", content?: () => Fields): void => {
    const written = doc.responses?.[status] ?? {};
    const description = STATUS_CODES[status] ?? "Error";
    responses[status] ??=
      "$ref" in written
        ? written
        : { description, content: "content" in written ? undefined : content?.(), ...written };
  };
  const error = (name: string, schema: JsonSchema) => (): Fields => ({
    "application/json": { schema: components.share(name, schema) },
  });

  for (const [status, { schema }] of returns) {
    if (schema) declare(status, () => contentOf(components, schema, "output", `${id}_${status}`));
    else if (status !== 422) declare(status, status >= 400 ? error("Error", ERROR) : undefined);
  }
  if (returns.has(422) || Object.keys(validators).length > 0) declare(422, error("ValidationError", VALIDATION_ERROR));
  declare("default", error("Error", ERROR));
  for (const status of Object.keys(doc.responses ?? {})) declare(status as "default");
  if (
    !Object.keys(responses).some((status) => isSuccess(parseInt(status.replace(/X/g, "0"))) || status.startsWith("3"))
  )
    declare(200);
  return responses;
}

/** A string is sent as text, and anything else as JSON. */
function contentOf(components: Components, schema: StandardSchemaV1, direction: Direction, hint: string): Fields {
  const { json = {} } = describeSchema(schema, direction);
  const isText = branchesOf(json, json).every((branch) => typesOf(branch)?.join() === "string");
  return { [isText ? "text/plain" : "application/json"]: { schema: components.embed(schema, direction, hint) } };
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
    const result = schema["~standard"].validate(undefined);
    if (!(result instanceof Promise)) return !result.issues;
    result.catch(() => {});
  } catch {
    // A schema that throws on it does not accept it.
  }
  return false;
}

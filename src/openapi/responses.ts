// Describes the answers of one endpoint.
import type { StandardSchemaV1 } from "@standard-schema/spec";
import { STATUS_CODES } from "node:http";
import type { ErrorDefinition } from "../errors";
import { branchesOf, describeSchema, type JsonSchema } from "../schema/json-schema";
import { BYTES_TYPE, isBytes, isJsonType, JSON_TYPE, mediaTypesOf } from "../schema/returns";
import { isSuccess, PARTS, type Endpoint } from "../wiring/plan";
import { returnsOnlySse } from "../wiring/source/event-streams";
import type { Components } from "./components";
import { isOptional } from "./request";

type Fields = Record<string, any>;

export const SWITCHES = "Switches to the WebSocket protocol";

const BINARY = { type: "string", format: "binary" };
const EVENT_STREAM = { "text/event-stream": { schema: { type: "string" } } };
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

/** `errors` is the app's own schema of every error answer. */
export function describeResponses(
  components: Components,
  { returns, validators, terms, throws, doc, websocket, messages, handler, defaultStatus }: Endpoint,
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

  const isOnlyStream = !websocket && returnsOnlySse(handler.method);
  const isStream = isOnlyStream || (!websocket && messages !== undefined);
  // `@Returns(204)` alone describes the answer that tells a client to stop reconnecting.
  const streamStatus =
    isStream && (defaultStatus === undefined || BODILESS.includes(defaultStatus) ? 200 : defaultStatus);
  for (const [status, { schema, type, description }] of returns) {
    const content = (): Fields | undefined => {
      if (BODILESS.includes(status)) return undefined;
      if (schema) return resultContent(components, schema, type, `${id}_${status}`);
      if (type)
        return { [type]: isJsonType(type) ? {} : { schema: /^text\//i.test(type) ? { type: "string" } : BINARY } };
      return status >= 400 ? error(status) : undefined;
    };
    const withStream = (): Fields => ({
      ...EVENT_STREAM,
      ...((!isOnlyStream || type?.startsWith("text/event-stream")) && content()),
    });
    declare(status, status === streamStatus ? withStream : content, description);
  }
  if (streamStatus) declare(streamStatus, () => EVENT_STREAM);
  if (websocket) {
    declare(101, undefined, SWITCHES);
    declare(426, () => error(426));
  }
  const isValidated = [{ validators }, ...terms].some((one) => Object.keys(one.validators).length > 0);
  if (isValidated) declare(422, () => error(422));
  for (const { status, definition } of throws) if (!definition || errors) declare(status, () => error(status));
  for (const status of errors ? [] : new Set(throws.map((thrown) => thrown.status))) {
    const definitions = new Set(throws.flatMap((thrown) => (thrown.status === status && thrown.definition) || []));
    const written = doc.responses?.[status] ?? {};
    if (definitions.size === 0 || "$ref" in written || "content" in written) continue;
    const [defined, others] = [describeDefined(components, [...definitions]), responses[status]?.content];
    const schema = others?.[JSON_TYPE]?.schema ? { anyOf: [defined, others[JSON_TYPE].schema] } : defined;
    declare(status);
    responses[status].content = { ...others, [JSON_TYPE]: { schema } };
  }
  declare("default", () => error("default"));
  for (const status of Object.keys(doc.responses ?? {})) declare(status as "default");
  if (
    !websocket &&
    !Object.keys(responses).some((status) => isSuccess(parseInt(status.replace(/X/g, "0"))) || status.startsWith("3"))
  )
    declare(200);
  return responses;
}

/** The operation's `x-messages`. */
export function describeMessages(components: Components, { messages }: Endpoint, id: string): Fields | undefined {
  if (!messages) return undefined;
  const { in: received, out, events } = messages;
  const named = [...(events ?? [])].map(([name, schema]) => [
    name,
    components.embed(schema, "output", `${id}_${name}`),
  ]);
  const sent = events ? Object.fromEntries(named) : out && components.embed(out, "output", `${id}_out`);
  return { in: received && components.embed(received, "input", `${id}_in`), out: sent };
}

/** The errors of one status that `defineError` has made. A client tells them apart by `error`. */
function describeDefined(components: Components, definitions: readonly ErrorDefinition[]): JsonSchema {
  const references = definitions.map(({ name, status, schema }) => {
    const properties = {
      code: { type: "integer", const: status },
      error: { type: "string", const: name },
      message: { type: "string" },
      ...(schema && { details: components.embed(schema, "output", `${name}_details`) }),
    };
    const required = Object.keys(properties).filter((key) => key !== "details" || !isOptional(schema!));
    return components.share(name.replace(/[^\w.-]/g, "_"), { type: "object", properties, required });
  });
  if (references.length === 1) return references[0];
  const mapping = Object.fromEntries(definitions.map(({ name }, index) => [name, references[index].$ref]));
  return { oneOf: references, discriminator: { propertyName: "error", mapping } };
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

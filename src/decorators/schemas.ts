import type { StandardSchemaV1 } from "@standard-schema/spec";
import { decorator, type ForClassOrMethod, type ForMethod } from "./metadata";
import { captureSite } from "./site";

/** A Standard Schema (zod, valibot, arktype) for each part of the request that is to be checked. */
export interface RequestSchemas {
  params?: StandardSchemaV1;
  query?: StandardSchemaV1;
  headers?: StandardSchemaV1;
  body?: StandardSchemaV1;
}

/**
 * Checks parts of the request. The schemas' outputs are injected, and a failure is a 422 that lists the problems.
 * On a class or a group it serves every method, for any part but `body`. An inner schema for a part replaces an outer one.
 *
 * @example
 * ```ts
 * @Validate({ body: NewOrder })
 * post(body: z.infer<typeof NewOrder>, db: Database) { return db.addOrder(body); }
 * ```
 */
export function Validate(schemas: RequestSchemas): ForClassOrMethod {
  return decorator({ kind: "Validate", site: captureSite(Validate), schemas });
}

/**
 * Declares an answer that has no schema. `type` is the Content-Type to send and to document.
 *
 * @example
 * ```ts
 * @Returns(200, { type: "text/csv", description: "One order a line" })
 * get(db: Database) { return db.ordersAsCsv(); }
 * ```
 */
export function Returns(status: number, options: { type?: string; description?: string }): ForMethod;
/**
 * Declares an answer. The first 2xx written is the default status. A returned value goes through the schema of its
 * status and the output is sent, so fields that the schema strips stay private.
 *
 * @example
 * ```ts
 * @Returns(201, Order)
 * @Returns(409)
 * post(body: NewOrder, db: Database) { return db.addOrder(body); }
 * ```
 */
export function Returns(
  status: number,
  schema?: StandardSchemaV1,
  options?: { type?: string; description?: string },
): ForMethod;
export function Returns(status: number, ...rest: unknown[]): ForMethod {
  return decorator({ kind: "Returns", site: captureSite(Returns), status, rest });
}

/** A Standard Schema for each direction of a WebSocket or an event stream. */
export interface MessageSchemas {
  /** What a WebSocket's client may send. Without it, a channel drops every message. */
  in?: StandardSchemaV1;
  /** What is sent. For `sse()` it describes each event's `data`, and there may be one for each event's name. */
  out?: StandardSchemaV1 | Readonly<Record<string, StandardSchemaV1>>;
}

/**
 * Checks each message of a WebSocket's `channel`, or each event of `sse()`. Messages are JSON. The schemas' outputs are
 * what arrives and what is sent, so fields that `out` strips stay private.
 *
 * @example
 * ```ts
 * @Messages({ in: Said, out: Heard })
 * async get(channel: Channel<Said, Heard>) {
 *   for await (const { text } of channel) await channel.send({ text, at: new Date() });
 * }
 * ```
 */
export function Messages(schemas: MessageSchemas): ForMethod {
  return decorator({ kind: "Messages", site: captureSite(Messages), schemas });
}

/** The fields of an OpenAPI 3.1 operation, and `hidden`. */
export interface DocOptions {
  /** Leaves the operation out of the document. It is still served. */
  hidden?: boolean;
  summary?: string;
  description?: string;
  operationId?: string;
  tags?: readonly string[];
  deprecated?: boolean;
  externalDocs?: object;
  /** Merged with the derived parameters, by `name` and `in`. */
  parameters?: readonly object[];
  requestBody?: object;
  /** Merged with the derived responses, by status. */
  responses?: Record<string, object>;
  callbacks?: object;
  security?: readonly object[];
  servers?: readonly object[];
  [extension: `x-${string}`]: unknown;
}

/**
 * Adds fields to a method's OpenAPI operation. On a class, it adds them to each of its operations.
 *
 * @example
 * ```ts
 * @Doc({ summary: "Cancel an order", tags: ["Orders"] })
 * delete(id: string) {}
 * ```
 */
export function Doc(fields: DocOptions): ForClassOrMethod {
  return decorator({ kind: "Doc", site: captureSite(Doc), fields });
}

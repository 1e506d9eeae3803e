import type { StandardSchemaV1 } from "@standard-schema/spec";
import { decorator, type ForClassOrMethod, type ForMethod } from "./metadata";
import { captureSite } from "./site";

/**
 * A Standard Schema (zod, valibot, arktype) for each part of the request that is to be checked.
 *
 * @example
 * const byId: RequestSchemas = { params: z.object({ id: z.int() }), query: z.object({ full: z.boolean().optional() }) };
 */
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
 * const NewOrder = z.object({ item: z.string(), count: z.int().min(1) });
 *
 * @Route("/orders")
 * class Orders {
 *   @Validate({ body: NewOrder })
 *   post(body: z.infer<typeof NewOrder>, db: Database) { return db.addOrder(body); }
 * }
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
 * @Route("/orders.csv")
 * class Report {
 *   @Returns(200, { type: "text/csv", description: "One order a line" })
 *   get() { return "id,item\n7,milk\n"; }
 * }
 * ```
 */
export function Returns(status: number, options: { type?: string; description?: string }): ForMethod;
/**
 * Declares an answer. The first 2xx written is the default status. A returned value goes through the schema of its
 * status and the output is sent, so fields that the schema strips stay private.
 *
 * @example
 * ```ts
 * @Route("/me")
 * class Me {
 *   @Returns(200, z.object({ id: z.string() }))
 *   @Returns(401)
 *   get(user: User) { return user; }
 * }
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

/**
 * A Standard Schema for each direction of a WebSocket or an event stream.
 *
 * @example
 * const prices: MessageSchemas = { out: { tick: z.object({ price: z.number() }), done: z.null() } };
 */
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
 * const Line = z.object({ text: z.string() });
 * type Line = z.infer<typeof Line>;
 *
 * @Route("/echo", { websocket: true })
 * class Echo {
 *   @Messages({ in: Line, out: Line })
 *   async get(channel: Channel<Line, Line>) {
 *     for await (const line of channel) await channel.send(line);
 *   }
 * }
 * ```
 */
export function Messages(schemas: MessageSchemas): ForMethod {
  return decorator({ kind: "Messages", site: captureSite(Messages), schemas });
}

/**
 * The fields of an OpenAPI 3.1 operation, and `hidden`.
 *
 * @example
 * const retired: DocOptions = { deprecated: true, description: "Use `/v2/orders`.", "x-sunset": "2030-01-01" };
 */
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
 * @Route("/orders/:id")
 * class Order {
 *   @Doc({ summary: "Cancel an order", tags: ["Orders"] })
 *   delete(db: Database, id: string) { return db.removeOrder(id); }
 * }
 * ```
 */
export function Doc(fields: DocOptions): ForClassOrMethod {
  return decorator({ kind: "Doc", site: captureSite(Doc), fields });
}

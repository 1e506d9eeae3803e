import type { StandardSchemaV1 } from "@standard-schema/spec";
import type { ForClassOrMethod } from "../decorators/metadata";
import type { Site } from "../decorators/site";
import { describeSchema, type Direction } from "../schema/json-schema";
import type { Endpoint, Variant } from "../wiring/plan";
import type { Report } from "../wiring/report";
import { Components, unique } from "./components";
import { describeRequest, type PathParameter } from "./request";
import { moveReservedHeaders } from "./reserved-headers";
import { describeMessages, describeResponses, SWITCHES } from "./responses";

/**
 * The server's `openapi` option.
 *
 * @example
 * const openapi: OpenApiOptions = { title: "Orders", version: "1", docs: "/docs" };
 * Server.start({ openapi });
 */
export interface OpenApiOptions {
  title: string;
  /** The version of your API. */
  version: string;
  /** What the API is for. Swagger UI shows it as Markdown. */
  description?: string;
  /** Where the API is served, such as `[{ url: "https://api.example" }]`. By default, where the document is. */
  servers?: readonly { url: string; description?: string; variables?: object }[];
  /** The schema of every error answer, for an app whose error handlers send a shape of their own. */
  errors?: StandardSchemaV1;
  /** Where to serve Swagger UI, such as `"/docs"`. It needs the package `swagger-ui-dist`. */
  docs?: string;
  /** Guards for the document and its page, in place of the server's. `[]` opens them to all. */
  guards?: readonly ForClassOrMethod[];
}

/**
 * An OpenAPI 3.1 document, as plain JSON data.
 *
 * @example
 * const { paths }: OpenApiDocument = new Server({ openapi: { title: "Orders", version: "1" } }).openapi();
 */
export interface OpenApiDocument {
  openapi: string;
  info: { title: string; version: string; description?: string };
  paths: Record<string, Record<string, any>>;
  components: { schemas: Record<string, any>; securitySchemes?: Record<string, any> };
  [field: string]: unknown;
}

const DESCRIBABLE = ["GET", "PUT", "POST", "DELETE", "OPTIONS", "HEAD", "PATCH", "TRACE"];

/** One method at one path. */
interface Operation {
  readonly endpoint: Endpoint;
  readonly template: string;
  readonly parameters: readonly PathParameter[];
  /** The WebSocket that shares the path of a plain GET. */
  readonly socket?: Endpoint;
}

/** @internal */
export function buildDocument(endpoints: readonly Endpoint[], options: OpenApiOptions): OpenApiDocument {
  const { title, version, description, servers, errors } = options;
  const documented = endpoints.filter(isDocumented);
  const operations = listOperations(documented);
  const ids = assignIds(operations);
  const components = new Components();
  const schemes = documented.flatMap(({ terms }) => terms.flatMap((one) => Object.entries(one.schemes)));
  const shared = { schemas: components.schemas, securitySchemes: Object.fromEntries(schemes) };
  const paths: OpenApiDocument["paths"] = {};

  // Responses first: where a named schema's input and output differ, the output keeps the plain name.
  const responses = operations.map(({ endpoint }, index) =>
    describeResponses(components, endpoint, ids[index], errors),
  );
  for (const [index, { endpoint, template, parameters, socket }] of operations.entries()) {
    const messages = describeMessages(components, endpoint, ids[index]);
    const ofSocket = socket && describeMessages(components, socket, `${ids[index]}Socket`);
    // OpenAPI has one operation for the two, and the plain GET may have messages of its own.
    if (socket) responses[index][101] ??= { description: socket.doc.summary ?? SWITCHES, "x-messages": ofSocket };
    const operation = {
      ...endpoint.doc,
      hidden: undefined,
      operationId: ids[index],
      ...describeRequest(components, endpoint, ids[index], parameters),
      responses: responses[index],
      "x-messages": endpoint.doc["x-messages"] ?? messages ?? ofSocket,
    };
    (paths[template] ??= {})[endpoint.method.toLowerCase()] = moveReservedHeaders(operation, shared);
  }

  const securitySchemes = Object.keys(shared.securitySchemes).length > 0 ? shared.securitySchemes : undefined;
  const document = {
    openapi: "3.1.0",
    info: { title, version, description },
    servers,
    paths,
    components: { schemas: components.schemas, securitySchemes },
  };
  // Drops the undefined fields, and leaves the caller nothing that it shares with the plans.
  return JSON.parse(JSON.stringify(document));
}

/** @internal */
export function warnOfLosses(
  report: Report,
  server: Site,
  endpoints: readonly Endpoint[],
  { errors }: OpenApiOptions,
): void {
  const warn = (site: Site, subject: string, schema: StandardSchemaV1 | undefined, direction: Direction): void => {
    const { json, loss } = schema ? describeSchema(schema, direction) : {};
    if (loss) report.warn(site, `${subject} documented ${json ? "in part only" : "as any value"}: ${loss}`);
  };
  warn(server, "The schema of openapi.errors is", errors, "output");
  const subject = (what: string | number, owner: string): string => `The ${what} schema of ${owner} is enforced, but`;
  for (const { validators, terms, returns, messages, throws, handler, site } of endpoints.filter(isDocumented)) {
    for (const { name, validators: own } of [{ name: handler.label, validators }, ...terms]) {
      for (const [part, { schema }] of Object.entries(own)) warn(site, subject(part, name), schema, "input");
    }
    for (const [status, { schema }] of returns) warn(site, subject(status, handler.label), schema, "output");
    warn(site, subject('"in"', handler.label), messages?.in, "input");
    for (const schema of [messages?.out, ...(messages?.events?.values() ?? [])])
      warn(site, subject('"out"', handler.label), schema, "output");
    for (const { definition } of errors ? [] : throws)
      warn(site, subject("details", definition?.name ?? ""), definition?.schema, "output");
  }
}

function isDocumented({ method, doc, patterns }: Endpoint): boolean {
  return DESCRIBABLE.includes(method) && !doc.hidden && patterns.some(({ variants }) => variants.length > 0);
}

function listOperations(endpoints: readonly Endpoint[]): Operation[] {
  // OpenAPI forbids two paths that differ only in their parameters' names, so the first one's names serve both.
  const namesByShape = new Map<string, string[]>();
  const operations = new Map<string, Operation & { readonly precedence: number }>();

  for (const endpoint of endpoints) {
    for (const { variants } of endpoint.patterns) {
      for (const { tokens } of [...variants].reverse()) {
        const captures = tokens.filter((token) => token.type !== "text");
        const shape = templateOf(tokens, []);
        if (!namesByShape.has(shape))
          namesByShape.set(
            shape,
            captures.map(({ name }) => name),
          );
        const names = namesByShape.get(shape)!;
        const parameters = captures.map(({ name, type }, i) => ({
          name,
          documentedAs: names[i],
          isWildcard: type === "wildcard",
        }));

        // Where two routes meet at one path, the document shows the one that the router tries first.
        const precedence = variants.length + (parameters.some(({ isWildcard }) => isWildcard) ? 1000 : 0);
        const key = `${endpoint.websocket ? "WebSocket" : endpoint.method} ${shape}`;
        if (precedence >= (operations.get(key)?.precedence ?? Infinity)) continue;
        operations.set(key, { endpoint, template: templateOf(tokens, names), parameters, precedence });
      }
    }
  }
  for (const [key, page] of operations) {
    const socketKey = key.replace(/^GET /, "WebSocket ");
    const socket = socketKey === key ? undefined : operations.get(socketKey);
    if (!socket) continue;
    operations.set(key, { ...page, socket: socket.endpoint });
    operations.delete(socketKey);
  }
  return [...operations.values()];
}

function templateOf(tokens: Variant["tokens"], names: readonly string[]): string {
  let index = 0;
  const spelled = tokens.map((token) =>
    token.type === "text" ? token.value.replace(/[{}?#]/g, encodeURIComponent) : `{${names[index++] ?? ""}}`,
  );
  return spelled.join("").replace(/^\/?/, "/");
}

/** `Orders.get` becomes `getOrders`. An id that the user wrote is never given to another endpoint. */
function assignIds(operations: readonly Operation[]): string[] {
  const written = new Set(operations.map(({ endpoint }) => endpoint.doc.operationId));
  const assigned = new Set<string>();
  return operations.map(({ endpoint: { doc, method, handler } }) => {
    const derived = method.toLowerCase() + handler.label.replace(/\.[^.]*$|\W/g, "");
    const id = unique(
      doc.operationId ?? derived,
      (other) => assigned.has(other) || (written.has(other) && other !== doc.operationId),
    );
    assigned.add(id);
    return id;
  });
}

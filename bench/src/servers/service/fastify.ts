// In its fastest documented style: compiled JSON Schemas in place of zod, a compiled router, and no throwing.
import fastify, { type FastifyError, type FastifyInstance } from "fastify";
import { announce, HOST, logFile, readKeys } from "../shared";
import * as store from "./store";

declare module "fastify" {
  interface FastifyRequest {
    tx: store.Transaction | null;
  }
}

function object(properties: Record<string, object>): object {
  return { type: "object", properties, required: Object.keys(properties) };
}

const string = { type: "string" };
const integer = { type: "integer" };
const tags = { type: "array", items: string };

const OrderPath = object({ id: { ...integer, minimum: 1 } });
const Paging = object({
  limit: { ...integer, minimum: 1, maximum: 100, default: 20 },
  offset: { ...integer, minimum: 0, default: 0 },
});
const Draft = {
  ...object({ item: { ...string, minLength: 1 }, quantity: { ...integer, minimum: 1 }, tags }),
  additionalProperties: false,
};
const Order = object({
  id: integer,
  item: string,
  quantity: integer,
  tags,
  paid: { type: "boolean" },
  createdAt: string,
});
const OrderList = object({ orders: { type: "array", items: Order }, total: integer });

const NOT_FOUND = { code: 404, message: "Not Found" };

async function orders(app: FastifyInstance): Promise<void> {
  app.decorateRequest("tx", null);

  app.addHook("onRequest", async (request, reply) => {
    if (!(await store.findSession(request.headers.authorization))) {
      return reply.code(401).send({ code: 401, message: "Unauthorized" });
    }
  });

  app.get<{ Querystring: store.Paging }>("/orders", {
    schema: { querystring: Paging, response: { 200: OrderList } },
    handler: (request) => store.listOrders(request.query),
  });

  app.post<{ Body: store.Draft }>("/orders", {
    schema: { body: Draft, response: { 201: Order } },
    async preHandler(request) {
      request.tx = await store.begin();
    },
    handler(request, reply) {
      reply.code(201);
      return request.tx!.insert(request.body);
    },
    async onSend({ tx }, reply, payload) {
      try {
        if (reply.statusCode < 400) await tx?.commit();
        return payload;
      } finally {
        tx?.release();
      }
    },
  });

  app.get<{ Params: { id: number } }>("/orders/:id", {
    schema: { params: OrderPath, response: { 200: Order } },
    handler: async (request, reply) => (await store.findOrder(request.params.id)) ?? reply.code(404).send(NOT_FOUND),
  });
}

const app = fastify({
  routerOptions: { compile: true },
  handlerTimeout: store.isLayered ? store.TIMEOUT_MS : 0,
  logger: store.configuration === "stack" && { stream: logFile() },
  ...(store.configuration === "https" && { https: readKeys() }),
});
if (store.configuration === "stack") app.register(require("@fastify/helmet")).register(require("@fastify/cors"));
if (store.isLayered) app.addHook("onRequest", (_request, _reply, done) => done());

app.setNotFoundHandler((_request, reply) => void reply.code(404).send(NOT_FOUND));

app.setErrorHandler((error: FastifyError, _request, reply) => {
  if (!error.validation) throw error;
  const part = error.validationContext === "querystring" ? "query" : error.validationContext;
  const details = error.validation.map(({ instancePath, message }) => ({
    in: part,
    path: instancePath.slice(1),
    message,
  }));
  reply.code(422).send({ code: 422, message: "The request is not valid", details });
});

for (const path of store.OTHER_PATHS) {
  app.get<{ Params: { id: string } }>(path, (request) => ({ id: request.params.id }));
}

void app
  .register(orders)
  .listen({ port: 0, host: HOST })
  .then(() => announce(app.server));

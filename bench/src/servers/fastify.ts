// In Fastify's fastest documented style: response schemas, decorated requests, and callbacks where nothing is async.
import fastify, { type FastifyInstance } from "fastify";
import type { ZodType } from "zod";
import * as shared from "./shared";

declare module "fastify" {
  interface FastifyRequest {
    profile: object | null;
  }
}

const { setup } = shared;
const app = (process.env.TLS ? fastify({ https: shared.readKeys() }) : fastify()) as FastifyInstance;

function responds(types: Record<string, string>): { response: object } {
  const properties = Object.fromEntries(Object.entries(types).map(([name, type]) => [name, { type }]));
  return { response: { 200: { type: "object", properties } } };
}

async function main(): Promise<void> {
  if (setup === "middleware") await app.register(require("@fastify/helmet")).register(require("@fastify/cors"));
  if (setup === "hello" || setup === "middleware") {
    app.get("/", { schema: responds({ hello: "string" }) }, () => ({ hello: "world" }));
  }

  if (setup === "routes") {
    // Compiling the schemas is most of Fastify's start-up, so that is timed without them.
    const schema = process.env.ROUTES ? undefined : responds({ id: "string" });
    for (const path of shared.routePaths()) {
      app.get<{ Params: { id: string } }>(path, { schema }, (request) => ({ id: request.params.id }));
    }
  }

  if (setup === "injection") {
    app.decorateRequest("profile", null);
    app.get("/me", {
      schema: responds({ id: "integer", name: "string", plan: "string" }),
      onRequest(request, reply, done) {
        if (request.headers["x-api-key"] === shared.API_KEY) done();
        else reply.code(401).send({});
      },
      async preHandler(request) {
        request.profile = shared.profileOf(await shared.findUser(shared.tokenOf(request.headers.authorization)));
      },
      handler: (request) => request.profile,
    });
  }

  if (setup === "validation") {
    app.setValidatorCompiler<ZodType>(({ schema }) => (input) => {
      const { data, error } = schema.safeParse(input);
      return error ? { error } : { value: data };
    });
    const schema = { body: shared.orderSchema(), ...responds({ item: "string", quantity: "integer" }) };
    app.post<{ Body: shared.Order }>("/orders", { schema }, ({ body }) => ({
      item: body.item,
      quantity: body.quantity,
    }));
  }

  if (setup === "count") app.post<{ Body: unknown[] }>("/count", ({ body }) => ({ count: body.length }));

  await app.listen({ port: 0, host: shared.HOST });
  shared.announce(app.server);
}

void main();

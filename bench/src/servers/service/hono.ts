// Hono's Node adapter and zod validator. It has no output schemas, so handlers parse what they send.
import { serve } from "@hono/node-server";
import { zValidator } from "@hono/zod-validator";
import { Hono } from "hono";
import { createMiddleware } from "hono/factory";
import { timeout } from "hono/timeout";
import type { Server } from "node:http";
import type { z } from "zod";
import { announce, HOST, readKeys } from "../shared";
import { Draft, Order, OrderList, TextPaging, TextPath } from "./schemas";
import * as store from "./store";

const PARTS = { param: "params", query: "query", json: "body" };

function validate<Target extends keyof typeof PARTS, Schema extends z.ZodType>(target: Target, schema: Schema) {
  return zValidator(target, schema, (result, c) => {
    if (result.success) return;
    const details = result.error.issues.map(({ path, message }) => ({
      in: PARTS[target],
      path: path.join("."),
      message,
    }));
    return c.json({ code: 422, message: "The request is not valid", details }, 422);
  });
}

const signedIn = createMiddleware(async (c, next) => {
  if (!(await store.findSession(c.req.header("Authorization")))) {
    return c.json({ code: 401, message: "Unauthorized" }, 401);
  }
  await next();
});

const transaction = createMiddleware<{ Variables: { tx: store.Transaction } }>(async (c, next) => {
  const tx = await store.begin();
  c.set("tx", tx);
  try {
    await next();
    if (c.res.status < 400) await tx.commit();
  } finally {
    tx.release();
  }
});

const orders = new Hono()
  .use(signedIn)
  .get("/", validate("query", TextPaging), async (c) =>
    c.json(OrderList.parse(await store.listOrders(c.req.valid("query")))),
  )
  .post("/", validate("json", Draft), transaction, async (c) =>
    c.json(Order.parse(await c.get("tx").insert(c.req.valid("json"))), 201),
  )
  .get("/:id", validate("param", TextPath), async (c) => {
    const order = await store.findOrder(c.req.valid("param").id);
    return order ? c.json(Order.parse(order)) : c.notFound();
  });

const app = new Hono();
if (store.isLayered) app.use(timeout(store.TIMEOUT_MS), (_c, next) => next());
app.notFound((c) => c.json({ code: 404, message: "Not Found" }, 404));
for (const path of store.OTHER_PATHS) app.get(path, (c) => c.json({ id: c.req.param("id") }));
app.route("/orders", orders);

const tls = store.configuration === "https" && {
  createServer: require("node:https").createServer,
  serverOptions: readKeys(),
};
announce(serve({ fetch: app.fetch, port: 0, hostname: HOST, ...tls }) as Server);

// Plain Express with zod. It has no output schemas, so handlers parse what they send.
import express, { type Response } from "express";
import type { ZodError } from "zod";
import { announce, HOST } from "../shared";
import { Draft, Order, OrderList, TextPaging, TextPath } from "./schemas";
import * as store from "./store";

const NOT_FOUND = { code: 404, message: "Not Found" };

function refuse(res: Response, part: string, { issues }: ZodError): Response {
  const details = issues.map(({ path, message }) => ({ in: part, path: path.join("."), message }));
  return res.status(422).json({ code: 422, message: "The request is not valid", details });
}

const orders = express
  .Router()
  .use(async (req, res, next) => {
    if (await store.findSession(req.headers.authorization)) next();
    else res.status(401).json({ code: 401, message: "Unauthorized" });
  })
  .get("/", async (req, res) => {
    const { data, error } = TextPaging.safeParse(req.query);
    return error ? refuse(res, "query", error) : res.json(OrderList.parse(await store.listOrders(data)));
  })
  .post("/", express.json(), async (req, res) => {
    const { data, error } = Draft.safeParse(req.body);
    if (error) return refuse(res, "body", error);
    const tx = await store.begin();
    try {
      const order = Order.parse(await tx.insert(data));
      await tx.commit();
      res.status(201).json(order);
    } finally {
      tx.release();
    }
  })
  .get("/:id", async (req, res) => {
    const { data, error } = TextPath.safeParse(req.params);
    if (error) return refuse(res, "params", error);
    const order = await store.findOrder(data.id);
    return order ? res.json(Order.parse(order)) : res.status(404).json(NOT_FOUND);
  });

// The measured routes come first, since Express tries its routes one by one.
const app = express().disable("etag").disable("x-powered-by").use("/orders", orders);
for (const path of store.OTHER_PATHS) app.get(path, (req, res) => res.json({ id: req.params.id }));
app.use((_req, res) => res.status(404).json(NOT_FOUND));
announce(app.listen(0, HOST));

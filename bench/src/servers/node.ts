// The limit: no router and no framework, only the work that each scenario cannot do without.
import type { Request, Response } from "express";
import { createServer, type RequestListener, type ServerResponse } from "node:http";
import * as shared from "./shared";

function json(res: ServerResponse, status: number, value: object): void {
  const body = JSON.stringify(value);
  res.writeHead(status, {
    "Content-Type": "application/json; charset=utf-8",
    "Content-Length": Buffer.byteLength(body),
  });
  res.end(body);
}

const listeners: Record<typeof shared.setup, () => RequestListener> = {
  hello: () => (_req, res) => json(res, 200, { hello: "world" }),
  routes: () => (req, res) => json(res, 200, { id: req.url!.slice(req.url!.lastIndexOf("/") + 1) }),
  injection: () => async (req, res) => {
    if (req.headers["x-api-key"] !== shared.API_KEY) return json(res, 401, {});
    json(res, 200, shared.profileOf(await shared.findUser(shared.tokenOf(req.headers.authorization))));
  },
  validation() {
    const schema = shared.orderSchema();
    return (req, res) => {
      let text = "";
      req.on("data", (chunk) => (text += chunk));
      req.on("end", () => {
        const { data } = schema.safeParse(JSON.parse(text));
        json(res, data ? 200 : 422, { item: data?.item, quantity: data?.quantity });
      });
    };
  },
  count: () => async (req, res) => {
    json(res, 200, { count: JSON.parse(Buffer.concat(await req.toArray()).toString()).length });
  },
  middleware() {
    const [helmet, cors] = shared.helmetAndCors();
    return (req, res) => {
      const pair = [req as Request, res as Response] as const;
      helmet(...pair, () => cors(...pair, () => json(res, 200, { hello: "world" })));
    };
  },
};

shared.announce(createServer(listeners[shared.setup]()).listen(0, shared.HOST));

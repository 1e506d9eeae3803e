import express from "express";
import * as shared from "./shared";

const { setup } = shared;
const app = express().disable("etag").disable("x-powered-by");

if (setup === "middleware") app.use(shared.helmetAndCors());
if (setup === "hello" || setup === "middleware") app.get("/", (_req, res) => res.json({ hello: "world" }));

if (setup === "routes") {
  for (const path of shared.routePaths()) app.get(path, (req, res) => res.json({ id: req.params.id }));
}

if (setup === "injection") {
  app.get(
    "/me",
    (req, res, next) => (req.headers["x-api-key"] === shared.API_KEY ? next() : res.status(401).json({})),
    async (req, res, next) => {
      res.locals.profile = shared.profileOf(await shared.findUser(shared.tokenOf(req.headers.authorization)));
      next();
    },
    (_req, res) => res.json(res.locals.profile),
  );
}

if (setup === "validation") {
  const schema = shared.orderSchema();
  app.post("/orders", express.json(), (req, res) => {
    const { data } = schema.safeParse(req.body);
    if (data) res.json({ item: data.item, quantity: data.quantity });
    else res.status(422).json({});
  });
}

shared.announce(app.listen(0, shared.HOST));

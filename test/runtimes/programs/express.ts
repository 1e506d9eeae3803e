// What fuse.ts does, in plain Express. It shows what a runtime is capable of.
import express from "express";
import { Readable, pipeline } from "node:stream";
import { z } from "zod";
import * as common from "./common";
import { cue, print } from "./common";

const app = express();
const limit = common.BODY_LIMIT;
const keep = (req, res, bytes) => (req.sent = String(bytes));
const parse = [express.json({ limit, verify: keep }), express.urlencoded({ limit }), express.text({ limit })];
const failure = (status, message) => Object.assign(new Error(message), { status });

if (process.argv.includes("observed")) app.use(common.observe);

app
  .route("/hello")
  .get((req, res) => res.json({ hello: "wörld" }))
  .all((req, res) => res.set("Allow", "GET, HEAD").sendStatus(405));

app
  .route("/users/:id")
  .get(async (req, res) => {
    await common.nextTurn();
    res.json({ id: req.params.id, tag: req.query.tag });
  })
  .put(({ params: { id } }, res) => {
    res.set({ Location: `/users/${id}`, "Set-Cookie": ["a=1", "b=2"] });
    res.status(201).json({ id });
  })
  .post(({ params: { id } }, res) => res.status(202).json({ id }))
  .delete((req, res) => res.status(204).end());

app.get("/values/text", (req, res) => res.type("text").send("wörld"));
app.get("/values/bytes", (req, res) => res.send(Buffer.from("bytes")));
app.get("/values/long", (req, res) => res.type("text").send("é".repeat(100_000)));

app
  .route("/by-hand")
  .get((req, res) => res.status(202).json({ ip: req.ip }))
  .post((req, res) => Object.assign(res, { statusCode: 201 }).json({ made: true }))
  .put((req, res) => Object.assign(res, { statusCode: 200 }).end());

const hasKey = async (req, res, next) => next(req.get("X-Key") === "right" ? undefined : failure(403, "Forbidden"));
app.get("/guarded", hasKey, (req, res) => res.send("inside"));

app
  .route("/middleware")
  .get(common.stamp, common.wrapJson, (req, res) => res.json([1]))
  .post((req, res) => res.status(429).send("later"));

app
  .route("/transactions/:name")
  .post(async ({ params: { name } }, res) => {
    res.on("close", () => print(`${name}: close`));
    await common.nextTurn();
    print(`${name}: commit`);
    res.send("saved");
  })
  .delete(({ params: { name } }, res) => {
    res.on("close", () => print(`${name}: rollback`));
    throw failure(409, "Taken");
  });

app
  .route("/echo")
  .post(parse, (req, res) => res.json({ body: req.body }))
  .put(parse, (req, res) => {
    const { data } = z.object({ count: z.int() }).safeParse(req.body);
    if (!data) throw failure(422, "Invalid");
    res.json({ body: data });
  });

app.post("/counted", parse, (req, res) => res.json({ body: req.body, counted: req.counted }));

// Express has to keep a copy, as its parser uses the stream up.
const reread = (req, res) => res.json({ body: req.body, sent: req.sent });
app
  .route("/reread")
  .post(parse, reread)
  .put(parse, reread)
  .patch(express.json({ verify: common.verify }), (req, res) => res.json({ body: req.body }));

app
  .route("/upload")
  .post(async (req, res) => res.json({ length: (await common.textOf(req)).length }))
  .put((req, res) => res.send("unread"));

app.get("/errors/:kind", ({ params: { kind } }) => {
  if (kind === "conflict") throw failure(409, "Taken");
  if (kind === "teapot") throw new common.Teapot();
  return Promise.reject(new Error("A secret"));
});

app.get("/late/:name", async ({ params: { name } }, res) => {
  res.send("in time");
  await cue(name);
  if (!res.headersSent) res.status(500).json("late");
  print(`${name}: written`);
});

app.get("/slow/:name", async ({ params: { name } }, res) => {
  setTimeout(() => res.sendStatus(503), common.TIMEOUT);
  await cue(name);
  if (!res.headersSent) res.json("late");
  print(`${name}: written`);
});

app.get("/held/:name", async ({ params: { name } }, res) => {
  res.on("close", () => res.writableEnded || print(`${name}: aborted`));
  print(`${name}: held`);
  await cue(name);
  res.send("released");
});

app.get("/streams/:kind/:name", ({ params: { kind, name } }, res) => {
  const source = {
    node: () => Readable.from(common.inTwoParts(name)),
    web: () => Readable.fromWeb(common.webStream(name)),
    generator: common.inTwoParts,
    response() {
      const { status, headers, body } = common.webResponse();
      res.status(status).set(Object.fromEntries(headers));
      return Readable.fromWeb(body);
    },
    large: common.large,
    breaking: common.breaking,
    endless: common.endless,
    silent: common.silent,
  }[kind](name);
  pipeline(source, res, () => {});
});

app.get("/events/:name", async (req, res) => {
  res.type("text/event-stream");
  for await (const data of common.inTwoParts(req.params.name)) res.write(`data: ${data}\n\n`);
  res.end();
});

app.use((error, req, res, next) => {
  if (error instanceof common.Teapot) return res.status(418).json({ brewed: true });
  const code = error.status ?? 500;
  res.status(code).json({ code, message: error.status ? error.message : "Internal Server Error" });
});

const server = app.listen(0, "127.0.0.1", () => {
  // Node closes the connections that are idle now, but would leave the busy ones to their keep-alive timeout.
  const close = () =>
    new Promise((resolve) => (server.close(resolve), setInterval(() => server.closeIdleConnections(), 10)));
  common.announce(app, `http://127.0.0.1:${server.address().port}`, close);
});

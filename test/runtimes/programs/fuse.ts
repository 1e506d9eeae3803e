import express from "express";
import { Readable } from "node:stream";
import { z } from "zod";
import {
  ErrorConflict,
  ErrorHandler,
  Injector,
  MethodDecorator,
  Returns,
  Route,
  Server,
  Use,
  Validate,
  reply,
  sse,
} from "../../..";
import * as common from "./common";
import { cue, print } from "./common";

@Route("/hello")
class Hello {
  get() {
    return { hello: "wörld" };
  }
}

@Route("/users/:id")
class Users {
  async get(id, query) {
    await common.nextTurn();
    return { id, tag: query.tag };
  }
  put(id) {
    return reply({ id }, { status: 201, headers: { Location: `/users/${id}`, "Set-Cookie": ["a=1", "b=2"] } });
  }
  @Returns(202, z.object({ id: z.string() })) post(id) {
    return { id };
  }
  delete() {}
}

@Route("/values/:kind")
class Values {
  get(kind) {
    return { text: "wörld", bytes: Buffer.from("bytes"), long: "é".repeat(100_000) }[kind];
  }
}

@Route("/by-hand")
class ByHand {
  get(req, res) {
    res.status(202).json({ ip: req.ip });
  }
  post(res) {
    res.statusCode = 201;
    return { made: true };
  }
  put(res) {
    res.statusCode = 200;
    return reply();
  }
}

const HasKey = MethodDecorator(
  class HasKey {
    async allow(headers) {
      return headers["x-key"] === "right";
    }
  },
);

@Route("/guarded")
class Guarded {
  @HasKey() get() {
    return "inside";
  }
}

@Route("/middleware")
class Middleware {
  @Use(common.stamp, common.wrapJson) get() {
    return [1];
  }
  @Use((req, res) => res.status(429).send("later")) post() {
    return "handled";
  }
}

@Injector("tx")
class Transaction {
  inject(params) {
    this.name = params.name;
  }
  async onSuccess() {
    await common.nextTurn();
    print(`${this.name}: commit`);
  }
  onClose(error) {
    print(`${this.name}: ${error ? "rollback" : "close"}`);
  }
}

@Route("/transactions/:name")
class Transactions {
  post(tx) {
    return "saved";
  }
  delete(tx) {
    throw new ErrorConflict("Taken");
  }
}

@Route("/echo")
class Echo {
  post(body) {
    return { body };
  }
  @Validate({ body: z.object({ count: z.int() }) }) put(body) {
    return { body };
  }
}

@Route("/counted")
class Counted {
  post(req, body) {
    return { body, counted: req.counted };
  }
}

@Route("/reread")
class Reread {
  async post(req, body) {
    return { body, sent: await common.textOf(req) };
  }
  async put(req, body) {
    return { body, sent: await common.textByEvents(req) };
  }
  @Use(express.json({ verify: common.verify })) patch(body) {
    return { body };
  }
}

@Route("/upload")
class Upload {
  async post(req) {
    return { length: (await common.textOf(req)).length };
  }
  put() {
    return "unread";
  }
}

@Route("/errors/:kind")
class Errors {
  get(kind) {
    if (kind === "conflict") throw new ErrorConflict("Taken");
    if (kind === "teapot") throw new common.Teapot();
    return Promise.reject(new Error("A secret"));
  }
}

@ErrorHandler(common.Teapot)
class Teapots {
  test(error, res) {
    res.status(418).json({ brewed: true });
  }
}

@Route("/late/:name")
class Late {
  get(name, res) {
    cue(name).then(() => (res.status(500).json("late"), print(`${name}: written`)));
    return "in time";
  }
}

@Route("/slow/:name", { timeout: common.TIMEOUT })
class Slow {
  async get(name, res) {
    await cue(name);
    res.json("late");
    print(`${name}: written`);
  }
}

@Route("/held/:name")
class Held {
  async get(name, signal) {
    signal.addEventListener("abort", () => print(`${name}: aborted`));
    print(`${name}: held`);
    await cue(name);
    return "released";
  }
}

@Route("/streams/:kind/:name")
class Streams {
  get(kind, name) {
    return {
      node: () => Readable.from(common.inTwoParts(name)),
      web: common.webStream,
      generator: common.inTwoParts,
      response: common.webResponse,
      large: common.large,
      breaking: common.breaking,
      endless: common.endless,
      silent: common.silent,
    }[kind](name);
  }
}

@Route("/events/:name")
class Events {
  get(name) {
    return sse(Readable.from(common.inTwoParts(name)).map((data) => ({ data })));
  }
}

const server = new Server({
  port: 0,
  host: "127.0.0.1",
  bodyLimit: common.BODY_LIMIT,
  // Most requests have none, so that they take the shortest path.
  middleware: process.argv.includes("observed") ? [common.observe] : [],
  shutdownTimeout: 60_000,
});
server.listen().then(() => common.announce(server.app, server.url, () => server.close()));

// Jest runs a test in a realm of its own, so what Node's modules make is no instance of the test's global classes.
import { ErrorHandler, MethodDecorator, Returns, Route, Server, Validate } from "fuse-http";
import { Health, Overload } from "fuse-http/plugins";
import { EventEmitter } from "node:events";
import { access, readFile } from "node:fs/promises";
import { Readable } from "node:stream";
import { runInThisContext } from "node:vm";
import request from "supertest";
import { z } from "zod";

const missing = () => access("missing").catch((error) => error);

let server;
let logged;
afterEach(() => server?.close());

function serve(route, errorHandlers = []) {
  logged = [];
  const log = (line) => logged.push(line);
  server = new Server({ routes: [route], errorHandlers, logger: { warn: log, error: log } });
  return request(server.app);
}

function guardedBy(guard) {
  @Route("/")
  @(MethodDecorator(guard)())
  class Secret {
    get() {
      return "secret";
    }
  }
  return Secret;
}

function returning(make) {
  @Route("/")
  class Home {
    get() {
      return make();
    }
  }
  return Home;
}

test("Node's values are foreign here", async () => {
  expect(await missing()).not.toBeInstanceOf(Error);
  expect(structuredClone({})).not.toBeInstanceOf(Object);
});

test("a guard that returns Node's error refuses", async () => {
  class Readable {
    init() {
      return access("missing").catch((error) => error);
    }
  }
  await serve(guardedBy(Readable)).get("/").expect(500);
});

test("so does one that returns a DOMException", async () => {
  class Decodable {
    init() {
      return crypto.subtle.digest("none", Buffer.alloc(0)).catch((error) => error);
    }
  }
  await serve(guardedBy(Decodable)).get("/").expect(500);
});

test("a handler that returns Node's error is a 500", async () => {
  await serve(returning(missing)).get("/").expect(500, { code: 500, message: "Internal Server Error" });
  expect(logged[0]).toContain("ENOENT");
});

test("a guard's plain object is a 403", async () => {
  class Remote {
    async init() {
      throw await new Response('{"message":"No"}').json();
    }
  }
  await serve(guardedBy(Remote)).get("/").expect(403, { code: 403, message: "No" });
});

test("the error handler of the nearest class gets Node's error", async () => {
  const handlers = [Error, RangeError, TypeError].map((cls) => {
    @ErrorHandler(cls)
    class Named {
      test() {
        return cls.name;
      }
    }
    return Named;
  });
  await serve(
    returning(() => new URL("no")),
    handlers,
  )
    .get("/")
    .expect(500, "TypeError");
  await serve(returning(missing), handlers).get("/").expect(500, "Error");
});

test("the log has the causes of Node's AggregateError", async () => {
  const error = runInThisContext('new AggregateError([new Error("first" + " cause")])');
  await serve(returning(() => error))
    .get("/")
    .expect(500);
  expect(logged[0]).toContain("first cause");
});

test("Node's promises, bytes, streams and responses are results", async () => {
  for (const make of [
    () => readFile(__filename).then((bytes) => bytes.subarray(0, 2)),
    () => new Response("//").arrayBuffer(),
    () => new TextEncoder().encode("//"),
    () => new Blob(["//"]),
    () => new Response("//").body,
    () => new Response(Buffer.from("//")),
    () => Readable.from(["//"]),
  ]) {
    await serve(returning(make)).get("/").expect(200, Buffer.from("//"));
  }
});

test("a cloned result goes through its schema", async () => {
  @Route("/")
  class Clones {
    @Returns(200, z.object({ at: z.iso.datetime(), id: z.bigint() }))
    get() {
      return structuredClone({ at: new Date(0), id: 1n, secret: true });
    }
    @Returns(200, z.instanceof(Buffer))
    put() {}
  }
  await serve(Clones).get("/").expect(200, { at: "1970-01-01T00:00:00.000Z", id: "1" });
  expect(server.openapi().paths["/"].put.responses[200].content).toHaveProperty(["application/octet-stream"]);
});

test("a route may extend one of Node's classes, and takes queries and uploads", async () => {
  @Route("/")
  class Files extends EventEmitter {
    constructor() {
      super();
    }
    @Validate({
      query: z.object({ ids: z.array(z.int()), filter: z.object({ open: z.boolean() }) }),
      body: z.object({ file: z.file() }),
    })
    async post(query, body) {
      return [query, await body.file.text()];
    }
  }
  await serve(Files)
    .post("/?ids=1&ids=2&filter[open]=on")
    .attach("file", Buffer.from("hello"), "a.txt")
    .expect(200, [{ ids: [1, 2], filter: { open: true } }, "hello"]);
  expect(logged).toEqual([]);
});

test("fuse-http/plugins uses the same copy of the framework", async () => {
  const server = new Server({ routes: [], injectors: [], plugins: [Health(), Overload()] });
  await request(server.app).get("/ready").expect(200);
  await request(server.app).get("/other").expect(404);
  await server.close();
});

test("jest.resetModules() loads the framework again", async () => {
  jest.resetModules();
  expect(jest.requireActual("fuse-http").Server).not.toBe(Server);
});

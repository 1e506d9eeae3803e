import codegenie from "@codegenie/serverless-express";
import { expect } from "chai";
import express from "express";
import { Readable } from "node:stream";
import serverless from "serverless-http";
import { z } from "zod";
import { Injector, MethodDecorator, Route, Use, Validate, reply, sse } from "../..";
import { create, rejectionOf } from "../support/serve";
import { nextTurn } from "../support/time";
import { Echo } from "../support/websockets";

/** The two formats of API Gateway. Function URLs use the second. */
const EVENTS = {
  "1.0": ({ method, url, ...rest }) => ({
    httpMethod: method,
    path: url.pathname,
    multiValueQueryStringParameters: Object.fromEntries([...url.searchParams].map(([key, value]) => [key, [value]])),
    multiValueHeaders: Object.fromEntries(Object.entries(rest.headers).map(([name, value]) => [name, [value]])),
    requestContext: { stage: "live", identity: { sourceIp: "192.0.2.7" } },
    ...rest,
  }),
  "2.0": ({ method, url, ...rest }) => ({
    version: "2.0",
    rawPath: url.pathname,
    rawQueryString: url.search.slice(1),
    requestContext: { stage: "$default", http: { method, path: url.pathname, sourceIp: "192.0.2.7" } },
    ...rest,
  }),
};

const ADAPTERS = {
  "serverless-http": (server) => serverless(server.app),
  "serverless-http, given httpServer": (server) => serverless(server.httpServer),
  "serverless-http, with the app mounted": (server) => serverless(express().use(server.app)),
  "@codegenie/serverless-express": (server) => codegenie({ app: server.app, logSettings: { level: "none" } }),
};

const JSON_TYPE = { "content-type": "application/json" };

for (const [adapter, adapt] of Object.entries(ADAPTERS)) {
  for (const [version, eventOf] of Object.entries(EVENTS)) {
    describe(`AWS Lambda through ${adapter}, format ${version}`, () => {
      let steps;
      beforeEach(() => (steps = []));

      @Injector("tx")
      class Transaction {
        inject(signal) {
          signal.addEventListener("abort", () => steps.push("abort"));
        }
        async onSuccess() {
          await nextTurn();
          steps.push("commit");
        }
        onClose(error) {
          steps.push(error ? `rollback: ${error.message}` : "close");
        }
      }

      function deploy(routes, options) {
        const { server, errors } = create(routes, { injectors: [Transaction], ...options });
        const handler = adapt(server);
        const invoke = (method, path, body, headers = body === undefined ? {} : JSON_TYPE) => {
          const isBase64Encoded = Buffer.isBuffer(body);
          const sent = isBase64Encoded ? body.toString("base64") : body;
          const url = new URL(path, "http://localhost");
          return handler(eventOf({ method, url, headers, body: sent, isBase64Encoded }), {});
        };
        return { server, errors, invoke };
      }

      const answer = ({ statusCode, body }) => [statusCode, body];
      const header = ({ headers, multiValueHeaders }, name) => headers?.[name] ?? multiValueHeaders[name][0];

      it("serves parameters, a query and a body, from a cold start on", async () => {
        @Route("/orders/:id")
        class Orders {
          @Validate({ body: z.object({ note: z.string() }) })
          put(id, query, body, req) {
            return reply({ id, query, body, ip: req.ip }, { status: 201, headers: { Location: "/orders/7" } });
          }
        }
        const { invoke, errors } = deploy([Orders]);
        for (const note of ["çold", "wärm".repeat(20_000)]) {
          const result = await invoke("PUT", "/orders/7?a=1", JSON.stringify({ note }));
          const expected = { id: "7", query: { a: "1" }, body: { note }, ip: "192.0.2.7" };
          expect(answer(result)).to.eql([201, JSON.stringify(expected)]);
          expect(header(result, "location")).to.equal("/orders/7");
          expect(header(result, "content-type")).to.equal("application/json; charset=utf-8");
        }
        expect((await invoke("PUT", "/orders/7", "{}")).statusCode).to.equal(422);
        expect((await invoke("PUT", "/orders/7", "{")).statusCode).to.equal(400);
        expect((await invoke("GET", "/nothing")).statusCode).to.equal(404);
        expect(errors).to.eql([]);
      });

      it("gives the same body and rawBody as a port would", async () => {
        @Route("/", { bodyLimit: 10 })
        class Echo {
          post(body, rawBody) {
            return [typeof body, [...rawBody]];
          }
        }
        const { invoke } = deploy([Echo]);
        expect((await invoke("POST", "/")).body).to.equal('["undefined",[]]');
        expect((await invoke("POST", "/", "", JSON_TYPE)).body).to.equal('["undefined",[]]');
        const binary = await invoke("POST", "/", Buffer.from([0, 255]), { "content-type": "image/png" });
        expect(binary.body).to.equal('["undefined",[0,255]]');
        expect((await invoke("POST", "/", '"far too long"')).statusCode).to.equal(413);
      });

      it("takes an upload", async () => {
        @Route("/")
        class Files {
          @Validate({ body: z.object({ file: z.file() }) })
          post(body) {
            return body.file.text();
          }
        }
        const form = '--b\r\nContent-Disposition: form-data; name="file"; filename="a.txt"\r\n\r\nhello\r\n--b--\r\n';
        const type = { "content-type": "multipart/form-data; boundary=b" };
        expect(answer(await deploy([Files]).invoke("POST", "/", Buffer.from(form), type))).to.eql([200, "hello"]);
      });

      it("lets a parser in @Use verify the body", async () => {
        const verify = (req, res, bytes) => expect(String(bytes)).to.equal("[1]");
        @Route("/")
        class Hook {
          @Use(express.json({ verify }))
          post(body) {
            return body;
          }
        }
        const { invoke } = deploy([Hook]);
        expect((await invoke("POST", "/", "[2]")).statusCode).to.equal(403);
        expect((await invoke("POST", "/", "[2]")).statusCode).to.equal(403);
        expect(answer(await invoke("POST", "/", "[1]"))).to.eql([200, "[1]"]);
      });

      it("runs an async guard that takes req", async () => {
        const Keyed = MethodDecorator(
          class {
            async allow(req) {
              return req.get("x-key") === "open";
            }
          },
        );
        @Route("/")
        @Keyed()
        class Home {
          get() {}
        }
        const { invoke } = deploy([Home]);
        expect((await invoke("GET", "/")).statusCode).to.equal(403);
        expect((await invoke("GET", "/", undefined, { "x-key": "open" })).statusCode).to.equal(204);
      });

      it("has run the hooks when the invocation ends, closes once, and fires no signal", async () => {
        @Route("/")
        class Work {
          post(tx, req) {
            req.res.on("close", () => steps.push("event"));
            return "done";
          }
          delete(tx) {
            throw new Error("no");
          }
        }
        const { invoke, server } = deploy([Work]);
        expect(answer(await invoke("POST", "/"))).to.eql([200, "done"]);
        expect(steps).to.eql(["commit", "close", "event"]);
        expect((await invoke("DELETE", "/")).statusCode).to.equal(500);
        await server.close();
        expect(steps).to.eql(["commit", "close", "event", "rollback: no"]);
      });

      it("collects streams of every kind", async () => {
        const chunks = ["a".repeat(100_000), "é", "c"];
        @Route("/:kind")
        class Streams {
          get(kind, res, tx) {
            if (kind === "piped") return void Readable.from(chunks).pipe(res);
            if (kind === "events") return sse(Readable.from([{ data: "hi" }]));
            return kind === "node" ? Readable.from(chunks) : chunks.values();
          }
        }
        const { invoke, server } = deploy([Streams]);
        for (const kind of ["node", "iterator", "piped"])
          expect(answer(await invoke("GET", `/${kind}`))).to.eql([200, chunks.join("")]);
        expect((await invoke("GET", "/events")).body).to.include("hi");
        await server.close();
        expect(steps.filter((step) => step !== "commit")).to.eql(["close", "close", "close", "close"]);
      });

      it("fails the invocation when a stream breaks half-way", async () => {
        @Route("/")
        class Broken {
          async *get(tx) {
            yield "half";
            throw new Error("lost");
          }
        }
        const invoking = deploy([Broken]).invoke("GET", "/");
        if (adapter.startsWith("@")) expect(answer(await invoking)).to.eql([500, ""]);
        else expect((await rejectionOf(invoking)).message).to.equal("The reply was cut off");
        expect(steps).to.have.members(["commit", "abort", "rollback: lost"]);
      });

      it("refuses a WebSocket, and answers 503 once the server has closed", async () => {
        const { invoke, server } = deploy([Echo]);
        const upgrade = { connection: "Upgrade", upgrade: "websocket" };
        expect((await invoke("GET", "/echo", undefined, upgrade)).statusCode).to.equal(426);
        await server.close();
        expect((await invoke("GET", "/echo")).statusCode).to.equal(503);
      });

      it("answers 503 after the timeout, and 500 for wrong wiring", async () => {
        @Route("/")
        class Slow {
          get(signal) {
            return new Promise((resolve) => signal.addEventListener("abort", resolve));
          }
        }
        @Route("/")
        class Wrong {
          get(nothing) {}
        }
        expect((await deploy([Slow], { timeout: 5 }).invoke("GET", "/")).statusCode).to.equal(503);
        const { invoke, errors } = deploy([Wrong]);
        expect((await invoke("GET", "/")).statusCode).to.equal(500);
        expect(errors[0]).to.include('"nothing"');
      });
    });
  }
}

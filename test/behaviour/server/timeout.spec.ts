import { expect } from "chai";
import compression from "compression";
import express from "express";
import { ErrorHandler, Injector, MethodDecorator, Route, Use } from "fuse-http";
import { once } from "node:events";
import { Readable } from "node:stream";
import { setTimeout as abortableSleep } from "node:timers/promises";
import { transaction } from "../../support/injectors";
import { returning } from "../../support/routes";
import { create, listenWith, serve } from "../../support/serve";
import { gate, sleep, turns, until } from "../../support/time";
import { openRequest, openSocket, send } from "../../support/wire";

const TIMED_OUT = { code: 503, message: "No reply within 20 ms" };

describe("timeout", () => {
  it("answers 503, fires the signal and logs once", async () => {
    let reason;
    @Route("/")
    class Slow {
      async get(signal) {
        await abortableSleep(5000, null, { signal }).finally(() => (reason = signal.reason));
      }
    }
    const { http, errors } = await serve([Slow], { timeout: 20 });
    await http.get("/").expect(503, TIMED_OUT);
    expect(reason).to.include({ status: 503 });
    expect(errors).to.have.length(1);
  });

  it("starts nothing more after a slow guard, injector or middleware", async () => {
    const late = gate();
    let handled = 0;
    const Slow = MethodDecorator(
      class {
        async init() {
          await late;
        }
      },
    );
    @Injector("slow")
    class SlowValue {
      inject() {
        return late;
      }
    }
    @Route("/")
    class Root {
      @Slow() get() {
        handled++;
      }
      post(slow) {
        handled++;
      }
      @Use((req, res, next) => late.then(next)) put() {
        handled++;
      }
      patch() {
        handled++;
      }
      delete() {
        handled++;
      }
    }
    const slowFor = (method) => (req, res, next) => (req.method === method ? late.then(next) : next());
    const options = {
      timeout: 20,
      injectors: [SlowValue],
      middleware: [slowFor("PATCH")],
      before: (app) => app.use(slowFor("DELETE")),
    };
    const { http } = await serve([Root], options);
    await Promise.all(
      ["get", "post", "put", "patch", "delete"].map((method) => http[method]("/").expect(503, TIMED_OUT)),
    );
    late.open();
    await turns();
    expect(handled).to.equal(0);
  });

  it("ignores a late reply, which would otherwise throw in a callback, and logs a late error", async () => {
    const late = gate();
    let response;
    @Route("/")
    class Root {
      get(res) {
        response = res;
      }
      async post() {
        await late;
        throw new Error("too late");
      }
    }
    const { http, errors } = await serve([Root], { timeout: 20 });
    await http.get("/").expect(503, TIMED_OUT);
    expect(() => response.status(200).json({})).not.to.throw();
    await http.post("/").expect(503, TIMED_OUT);
    late.open();
    await until(() => errors.length === 3);
    expect(errors[2]).to.include("too late");
  });

  it("keeps a late reply from the client even while an error handler is still at work", async () => {
    const handling = gate();
    @ErrorHandler()
    class Slow {
      async test() {
        handling.open();
        await turns();
      }
    }
    @Route("/")
    class Root {
      async get() {
        await handling;
        return "late";
      }
    }
    await (await serve([Root], { timeout: 20, errorHandlers: [Slow] })).http.get("/").expect(503, TIMED_OUT);
  });

  const lateReplies = {
    "res.json": (res) => res.status(201).set("X-Late", "1").json({}),
    "res.setHeaders and res.end": (res) =>
      new Promise((resolve) => res.setHeaders(new Map([["X-Late", "1"]])).end("late", resolve)),
    "res.sendFile": (res) => res.sendFile(__filename),
  };
  for (const [name, reply] of Object.entries(lateReplies)) {
    it(`lets a slow error handler answer, rather than a late ${name}`, async () => {
      const replied = gate();
      @ErrorHandler()
      class Slow {
        async test(error, res) {
          await replied;
          res.set("X-Handler", "1");
          return "sorry";
        }
      }
      @Route("/")
      class Root {
        get(res, signal) {
          signal.onabort = () => replied.open(reply(res));
        }
      }
      const { http } = await serve([Root], {
        timeout: 20,
        errorHandlers: [Slow],
        middleware: [compression({ threshold: 0 })],
      });
      const { headers } = await http.get("/").expect(503, "sorry").expect("X-Handler", "1");
      expect(headers).not.to.have.property("x-late");
    });
  }

  it("stops reading a source that is piped too late", async () => {
    let reads = 0;
    const source = new Readable({
      read() {
        if (++reads < 1000) this.push(Buffer.alloc(2 ** 16));
      },
    });
    @Route("/")
    class Root {
      get(res, signal) {
        signal.onabort = () => source.pipe(res);
      }
    }
    await (await serve([Root], { timeout: 20 })).http.get("/").expect(503, TIMED_OUT);
    expect(reads).to.be.below(5);
  });

  it("answers for error handlers that are stuck themselves", async () => {
    @ErrorHandler()
    class Stuck {
      test() {
        return gate();
      }
    }
    @Route("/")
    class Root {
      get() {
        throw new Error("at once");
      }
      post() {
        return gate();
      }
    }
    const { http, warnings } = await serve([Root], { timeout: 20, errorHandlers: [Stuck] });
    for (const method of ["get", "post"])
      await http[method]("/").expect(503, { code: 503, message: "Service Unavailable" });
    expect(warnings).to.eql(["GET", "POST"].map((method) => `${method} /: the error handlers gave no reply in time`));
  });

  it("of a mounted server leaves the host's own routes alone", async () => {
    const host = express().use(create([], { timeout: 5 }).server.app, (req, res) =>
      setTimeout(() => res.send("host"), 40),
    );
    expect((await send(await listenWith(host), {})).text).to.equal("host");
  });

  it("does not change what happens when the client leaves during middleware", async () => {
    for (const timeout of [undefined, 5000]) {
      const events = [];
      const leave = (req, res, next) => res.on("close", () => setImmediate(next)).socket.destroy();
      @Route("/")
      class Root {
        @Use(leave) get(tx) {}
        @Use(leave) post(tx, res) {}
      }
      const { url } = await serve([Root], { timeout, injectors: [transaction(events)] });
      await openRequest(url, "/");
      await until(() => events.length === 2);
      await openRequest(url, "/", "POST");
      await until(() => events.length === 3);
      expect(events).to.eql(["commit", "close", "close"]);
    }
  });

  it("spares a reply that has begun", async () => {
    const slowly = async function* () {
      yield "a";
      await sleep(130);
      yield "b";
    };
    const { url } = await serve([returning(slowly)], { timeout: 100 });
    expect(await send(url, {})).to.include({ status: 200, text: "ab" });
  });

  it("covers a body that stalls, and a stream that never starts", async () => {
    const cancelled = gate();
    @Route("/")
    class Root {
      get() {
        return new ReadableStream({ cancel: cancelled.open });
      }
      post(body) {}
    }
    const { url, http } = await serve([Root], { timeout: 20 });
    await http.get("/").expect(503, TIMED_OUT);
    await cancelled;
    const socket = await openSocket(url);
    socket.write("POST / HTTP/1.1\r\nHost: test\r\nContent-Type: text/plain\r\nContent-Length: 9\r\n\r\nhalf");
    await until(() => socket.received);
    expect(socket.received).to.include("503 Service Unavailable");
  });
});

describe("signal", () => {
  it("does not fire because the body has been read, or the reply sent", async () => {
    let seen;
    @Route("/")
    class Root {
      async post(signal, body) {
        await turns();
        return (seen = signal).aborted;
      }
    }
    await (await serve([Root])).http.post("/").send({ a: 1 }).expect(200, "false");
    await turns();
    expect(seen.aborted).to.equal(false);
  });

  it("fires when the client leaves, and the AbortError that follows is not logged", async () => {
    const [started, ended] = [gate(), gate()];
    @Route("/")
    class Root {
      get(signal) {
        started.open();
        return abortableSleep(5000, null, { signal }).finally(ended.open);
      }
    }
    const { url, errors } = await serve([Root]);
    const socket = await openRequest(url, "/");
    await started;
    socket.destroy();
    await ended;
    await turns();
    expect(errors).to.eql([]);
  });

  it("has already fired if the client left before it was asked for", async () => {
    const [started, aborted] = [gate(), gate()];
    @Injector("gone")
    class Gone {
      inject(req) {
        started.open();
        return once(req.socket, "close");
      }
    }
    @Route("/")
    class Root {
      get(gone, signal) {
        aborted.open(signal.aborted);
      }
    }
    const socket = await openRequest((await serve([Root], { injectors: [Gone] })).url, "/");
    await started;
    socket.destroy();
    expect(await aborted).to.equal(true);
  });
});

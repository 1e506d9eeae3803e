import { expect } from "chai";
import { ErrorHandler, Injector, MethodDecorator, Route, Use } from "fuse-http";
import { once } from "node:events";
import { setTimeout as abortableSleep } from "node:timers/promises";
import { returning } from "./support/routes";
import { serve } from "./support/serve";
import { gate, sleep, until } from "./support/time";
import { openRequest, openSocket, send } from "./support/wire";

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
    await sleep(5);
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
        await sleep(10);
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
        await sleep(10);
        return (seen = signal).aborted;
      }
    }
    await (await serve([Root])).http.post("/").send({ a: 1 }).expect(200, "false");
    await sleep(5);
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
    await sleep(5);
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

import { expect } from "chai";
import {
  ErrorConflict,
  ErrorUnauthorized,
  Injector,
  Interceptor,
  MethodDecorator,
  reply,
  Returns,
  Route,
  Validate,
} from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { createReadStream } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { z } from "zod";
import { rejectionOf, serve } from "../../support/serve";
import { gate, turns, until } from "../../support/time";
import { serveWithTransaction } from "../../support/transaction";
import { send } from "../../support/wire";

/** Its argument is what it does. */
const Around = Interceptor(
  class Around {
    around(proceed, args) {
      return args[0](proceed);
    }
  },
);

/** GET has a transaction, POST has none, and PUT takes `res`. */
function intercepted(around, handle, options) {
  @Route("/")
  @Around(around)
  class Root {
    get(tx) {
      return handle(tx);
    }
    post() {
      return handle();
    }
    put(res, next) {
      return handle(res, next);
    }
  }
  return serveWithTransaction([Root], options);
}

describe("interceptors", () => {
  it("nest from the outside in, after every guard, check and injector", async () => {
    const trail = [];
    const noting = (name) => async (proceed) => (trail.push(name), [name, await proceed()]);
    const Guard = MethodDecorator(
      class {
        allow() {
          return trail.push("guard") > 0;
        }
      },
    );
    @Injector("user")
    class User {
      inject(query) {
        trail.push("injector");
        if (!query.user) throw new ErrorUnauthorized();
      }
    }
    @Route("/")
    @Around(noting("class"))
    class Root {
      @Around(noting("method"))
      @Guard()
      @Validate({ headers: z.object({ "x-a": z.string() }) })
      get(user) {
        return "result";
      }
    }
    const { http } = await serve([Root], { injectors: [User], interceptors: [Around(noting("option"))] });
    await http.get("/").set("X-A", "1").expect(401);
    await http.get("/?user=1").expect(422);
    expect(trail.splice(0)).to.eql(["guard", "injector", "guard", "injector"]);
    await http
      .get("/?user=1")
      .set("X-A", "1")
      .expect(["option", ["class", ["method", "result"]]]);
    expect(trail).to.eql(["guard", "injector", "option", "class", "method"]);
  });

  it("give the result that @Returns checks, and without proceed() the handler does not run", async () => {
    @Route("/")
    class Root {
      @Around(() => ({ a: 1, secret: 2 })) @Returns(201, z.object({ a: z.int() })) get(tx) {
        tx.push("handler");
      }
    }
    const { http, events, closed } = await serveWithTransaction([Root]);
    await http.get("/").expect(201, { a: 1 });
    await closed();
    expect(events).to.eql(["commit", "close"]);
  });

  it("see a handler's reply(), and may return their own", async () => {
    const around = async (proceed) => {
      const { body, status } = await proceed();
      return reply({ body }, { status, headers: { "X-Seen": "1" } });
    };
    const { http } = await intercepted(around, () => reply(1, { status: 201 }));
    await http.get("/").expect(201, { body: 1 }).expect("X-Seen", "1");
  });

  it("can put the handler in an async context", async () => {
    const storage = new AsyncLocalStorage();
    const around = (proceed) => storage.run("mine", proceed);
    await (await intercepted(around, () => storage.getStore())).http.get("/").expect("mine");
  });

  for (const [name, handle] of Object.entries({
    thrown: () => Promise.reject(new ErrorConflict()),
    returned: () => new ErrorConflict(),
  })) {
    it(`commit nothing after a ${name} error, even with a fallback`, async () => {
      const around = (proceed) => proceed().catch((error) => `instead of ${error.status}`);
      const { http, events, errors, closed } = await intercepted(around, handle);
      await http.get("/").expect(200, "instead of 409");
      await closed();
      expect([events, errors]).to.eql([["rollback: Conflict"], []]);
    });
  }

  it("fail the request by throwing or returning an error, after the handler too", async () => {
    const { http, events, closed } = await intercepted(
      (proceed) => proceed().then(() => new ErrorConflict()),
      () => "ok",
    );
    await http.get("/").expect(409);
    await closed();
    expect(events).to.eql(["rollback: Conflict"]);
  });

  describe("that retry", () => {
    const retry = (proceed) => proceed().catch(proceed);

    it("run the handler again with the same injected values", async () => {
      const seen = [];
      @Injector("token")
      class Token {
        inject() {
          return {};
        }
      }
      @Route("/")
      class Root {
        @Around(retry) get(token) {
          return seen.push(token) === 1 ? new ErrorConflict() : seen[0] === token;
        }
      }
      await (await serve([Root], { injectors: [Token] })).http.get("/").expect(200, "true");
    });

    it("are refused where an injector has onSuccess", async () => {
      const { http, events, errors, closed } = await intercepted(retry, (tx) => (tx.push("try"), new ErrorConflict()));
      await http.get("/").expect(500);
      await closed();
      expect(events).to.eql(["try", "rollback: Conflict"]);
      expect(errors[0]).to.include("Around.around called proceed(), but cannot retry, as an injector with onSuccess");
    });

    it("are refused where the handler answers for itself, and their results are ignored", async () => {
      let [calls, refusal] = [0];
      const twice = async (proceed) => ((refusal = await rejectionOf(proceed().then(proceed))), "ignored");
      const { http } = await intercepted(twice, (res) => void setImmediate(() => res.send(`own ${++calls}`)));
      await http.put("/").expect(200, "own 1");
      expect(refusal.message).to.include("the handler answers for itself");
    });
  });

  describe("that do not wait for proceed()", () => {
    const hasty = (proceed) => (proceed(), "early");

    it("leave the commit to wait, and to fail with the handler", async () => {
      for (const [end, expected] of [
        [() => {}, ["done", "commit", "close"]],
        [() => new ErrorConflict(), ["done", "rollback: Conflict"]],
      ]) {
        const { http, events, closed } = await intercepted(hasty, (tx) => turns().then(() => (tx.push("done"), end())));
        await http.get("/").expect(200, "early");
        await closed();
        expect(events).to.eql(expected);
      }
    });

    it("answer at once where nothing commits, while onClose waits", async () => {
      const [started, finish, events] = [gate(), gate(), []];
      @Injector("lock")
      class Lock {
        inject() {}
        onClose(error) {
          events.push(error.message);
        }
      }
      @Route("/")
      class Root {
        @Around(hasty) @Around((proceed) => turns().then(proceed)) get(lock) {
          started.open();
          return finish;
        }
      }
      const { http, errors } = await serve([Root], { injectors: [Lock] });
      await http.get("/").expect(200, "early");
      await started;
      await turns();
      expect(events).to.eql([]);
      finish.open(new Error("in the background"));
      await until(() => events.length > 0 && errors.length > 0);
      expect(events).to.eql(["in the background"]);
      expect(errors.join()).to.include("in the background");
    });

    it("leave no failure unlogged", async () => {
      const { http, errors } = await intercepted(
        async (proceed) => (proceed(), await turns(), "early"),
        () => new Error("unheard"),
      );
      await http.post("/").expect(200, "early");
      await until(() => errors.length > 0);
      expect(errors[0]).to.include("unheard");
    });
  });

  it("cannot start the handler after they have returned, or after a timeout", async () => {
    for (const [around, status] of [
      [(proceed, later) => (later(), "early"), 200],
      [(proceed, later) => later(), 503],
    ]) {
      const [go, tried] = [gate(), gate()];
      const late = (proceed) => around(proceed, () => go.then(() => tried.open(rejectionOf(proceed()))));
      const { http, events, closed } = await intercepted(late, (tx) => tx.push("handler"), { timeout: 100 });
      await http.get("/").expect(status);
      go.open();
      await tried;
      await closed();
      expect(events).not.to.include("handler");
    }
  });

  it("cannot fall back on a reply that is half sent", async () => {
    const half = (res) => (res.write("half"), new ErrorConflict());
    const { url } = await intercepted((proceed) => proceed().catch(() => "fallback"), half);
    expect((await rejectionOf(send(url, { method: "PUT" }))).code).to.equal("ECONNRESET");
  });

  it("let the handler pass the request on", async () => {
    await (
      await intercepted(
        (proceed) => proceed().then(() => "ignored"),
        (res, next) => next(),
      )
    ).http
      .put("/")
      .expect(404);
  });

  it("may use up an iterable that can be read only once", async () => {
    let reads = 0;
    const once = { [Symbol.asyncIterator]: () => (++reads, Readable.from(["a", "b"])[Symbol.asyncIterator]()) };
    const collect = async (proceed) => Readable.from(await proceed()).toArray();
    const { http, closed } = await intercepted(collect, () => once);
    await http.get("/").expect(["a", "b"]);
    await closed();
    expect(reads).to.equal(1);
  });

  it("may hold a stream for a while, and one that they drop is released", async () => {
    const holding = (proceed) => proceed().then((stream) => until(() => stream.closed).then(() => stream));
    await (await intercepted(holding, () => createReadStream("missing"))).http.post("/").expect(500);
    const dropped = new PassThrough();
    await (
      await intercepted(
        (proceed) => proceed().then(() => "other"),
        () => dropped,
      )
    ).http
      .post("/")
      .expect("other");
    await until(() => dropped.destroyed);
  });
});

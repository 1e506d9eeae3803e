import { expect } from "chai";
import compression from "compression";
import fc from "fast-check";
import { ErrorConflict, ErrorHandler, Inject, Injector, MethodDecorator, Route } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { isSecondPass, serve } from "../../support/serve";
import { gate, turns, until } from "../../support/time";
import { openRequest, openSocket, send } from "../../support/wire";

/** Serves `routes` with the injector `tx`, whose hooks write to `events`. */
async function serveWithTx(routes, { commit, ...options } = {}) {
  const events = [];
  @Injector("tx")
  class Tx {
    inject() {
      events.push("begin");
      return events;
    }
    async onSuccess() {
      await commit?.();
      events.push(`commit ${this.express.res.headersSent ? "after" : "before"} sending`);
    }
    onClose(error) {
      events.push(`close ${error?.message}`);
    }
  }
  const closed = (count = 1) => until(() => events.filter((event) => event.startsWith("close")).length === count);
  return { ...(await serve(routes, { injectors: [Tx], ...options })), events, closed };
}

describe("onSuccess and onClose", () => {
  const cases = [
    ["a value", 200, () => "ok", "commit before sending", "close undefined"],
    ["a redirect", 302, (res) => (res.status(302), ""), "commit before sending", "close undefined"],
    ["its own reply", 200, (res) => res.send("ok"), "commit after sending", "close undefined"],
    [
      "its own later reply",
      200,
      (res) => void setImmediate(() => res.send("ok")),
      "commit after sending",
      "close undefined",
    ],
    ["a Response", 200, () => new Response("ok"), "commit before sending", "close undefined"],
    ["a throw", 409, () => Promise.reject(new ErrorConflict()), "close Conflict"],
    ["a falsy throw", 500, () => Promise.reject(), "close undefined was thrown"],
    ["a status of 400", 400, (res) => (res.status(400), {}), "close Bad Request"],
    ["its own reply with 404", 404, (res) => res.sendStatus(404), "close Not Found"],
    ["a Response with 503", 503, () => new Response("", { status: 503 }), "close Service Unavailable"],
    ["an unserialisable result", 500, () => 1n, "close Do not know how to serialize a BigInt"],
    [
      "a missing file",
      404,
      (res) => res.sendFile("/no-such-file"),
      "close ENOENT: no such file or directory, stat '/no-such-file'",
    ],
    ["next()", 404, (res, next) => next(), "close The route passed the request on with next()"],
  ];
  for (const [name, status, handle, ...expected] of cases) {
    it(`after ${name}: ${expected.join(", ")}`, async () => {
      @Route("/")
      class Root {
        get(tx, res, next) {
          return handle(res, next);
        }
      }
      const { http, events, closed } = await serveWithTx([Root]);
      await http.get("/").expect(status);
      await closed();
      expect(events).to.eql(["begin", ...expected]);
    });
  }

  it("give the client a failed commit's error, or only log it once the reply has begun", async () => {
    @Route("/")
    class Root {
      get(tx) {
        return "ok";
      }
      post(tx, res) {
        res.send("ok");
      }
    }
    const { http, events, errors, closed } = await serveWithTx([Root], {
      commit: () => Promise.reject(new ErrorConflict()),
    });
    await http.get("/").expect(409);
    await http.post("/").expect(200, "ok");
    await closed(2);
    expect(events).to.eql(["begin", "close Conflict", "begin", "close Conflict"]);
    expect(errors).to.have.length(1);
    expect(errors[0]).to.include("POST / failed in onSuccess");
  });

  it("send the value as it was before the commit, unless a wrapper of res.json has to see it", async () => {
    for (const middleware of [[], [compression()]]) {
      const value = { state: "before" };
      @Route("/")
      class Root {
        get(tx) {
          return value;
        }
      }
      const { http } = await serveWithTx([Root], { middleware, commit: () => (value.state = "after") });
      await http.get("/").expect(200, { state: isSecondPass ? "after" : "before" });
    }
  });

  it("commit before a stream's first byte, and close after its last", async () => {
    @Route("/")
    class Root {
      async *get(tx) {
        yield "a";
        await turns();
        tx.push("streaming");
        yield "b";
      }
    }
    const { url, events, closed } = await serveWithTx([Root]);
    await send(url, {});
    await closed();
    expect(events).to.eql(["begin", "commit before sending", "streaming", "close undefined"]);
  });

  it("wait for a handler that goes on after its reply, and do not commit if it then fails", async () => {
    const finish = gate();
    @Route("/")
    class Root {
      async get(tx, res) {
        res.send("ok");
        await finish;
        throw new Error("later");
      }
    }
    const { http, events, closed } = await serveWithTx([Root]);
    await http.get("/").expect(200);
    await turns();
    expect(events).to.eql(["begin"]);
    finish.open();
    await closed();
    expect(events).to.eql(["begin", "close later"]);
  });

  it("do not commit because an error handler has answered with a 200", async () => {
    @ErrorHandler()
    class Lenient {
      test(error, tx, res) {
        res.status(200).send("fine");
      }
    }
    @Route("/")
    class Root {
      get() {
        throw new Error("broken");
      }
    }
    const { http, events, closed } = await serveWithTx([Root], { errorHandlers: [Lenient] });
    await http.get("/").expect(200, "fine");
    await closed();
    expect(events).to.eql(["begin", "close broken"]);
  });

  it("commit only the injectors of the route that answers", async () => {
    @Route("/a")
    class First {
      get(tx, next) {
        next();
      }
    }
    @Route("/:any")
    class Second {
      get(tx) {
        return "second";
      }
    }
    const { http, events, closed } = await serveWithTx([First, Second]);
    await http.get("/a").expect("second");
    await closed(2);
    expect(events.slice(2)).to.eql([
      "commit before sending",
      "close undefined",
      "close The route passed the request on with next()",
    ]);
  });

  it("run for a pipelined request whose connection is lost while it waits", async () => {
    @Route("/")
    class Root {
      async get(tx, signal) {
        await once(signal, "abort");
        throw new Error("gone");
      }
    }
    const { url, events, closed } = await serveWithTx([Root]);
    const socket = await openSocket(url);
    socket.write("GET / HTTP/1.1\r\nHost: test\r\n\r\n".repeat(3));
    await until(() => events.length === 3);
    socket.destroy();
    await closed(3);
    expect(events.slice(3)).to.eql(Array(3).fill("close gone"));
  });

  it("keep the request's async context when the client has left", async () => {
    const storage = new AsyncLocalStorage();
    const [started, seen] = [gate(), gate()];
    @Injector("tx")
    class Tx {
      inject() {}
      onClose() {
        seen.open(storage.getStore());
      }
    }
    @Route("/")
    class Root {
      get(tx, res) {
        started.open();
      }
    }
    const { url } = await serve([Root], {
      injectors: [Tx],
      middleware: [(req, res, next) => storage.run("mine", next)],
    });
    const socket = await openRequest(url, "/");
    await started;
    socket.destroy();
    expect(await seen).to.equal("mine");
  });

  it("do not wait for an earlier pipelined request, which may need what they hold", async () => {
    const freed = gate();
    @Injector("lock")
    class Lock {
      inject() {}
      onClose() {
        freed.open("freed");
      }
    }
    @Route("/")
    class Root {
      get() {
        return freed;
      }
      put(lock) {
        throw new ErrorConflict();
      }
    }
    const socket = await openSocket((await serve([Root], { injectors: [Lock] })).url);
    socket.write("GET / HTTP/1.1\r\nHost: test\r\n\r\nPUT / HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n");
    await socket.ended;
    expect(socket.received).to.match(/200 OK.*freed.*409 Conflict/s);
  });

  it("run the right number of times, in the right order, for any graph and any failure", async function () {
    this.timeout(60_000);
    const node = fc.record({
      needs: fc.array(fc.nat(), { maxLength: 3 }),
      isAsync: fc.boolean(),
      closeThrows: fc.boolean(),
    });
    const scenario = fc.record({
      nodes: fc.array(node, { minLength: 1, maxLength: 6 }),
      guardNeeds: fc.array(fc.nat(), { maxLength: 2 }),
      handlerNeeds: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
      fault: fc.constantFrom(
        "none",
        "stream",
        "left",
        "inject",
        "guard",
        "handler",
        "json",
        "status",
        "commit",
        "timeout",
      ),
      at: fc.nat(),
    });
    await fc.assert(fc.asyncProperty(scenario, checkScenario), { seed: 20, numRuns: 120 });
  });
});

async function checkScenario({ nodes, guardNeeds, handlerNeeds, fault, at }) {
  // A node needs only earlier ones, so there is no cycle.
  const among = (count, picks) => (count === 0 ? [] : picks.map((pick) => pick % count));
  const names = (indexes) => indexes.map((index) => `n${index}`);
  const order = [];
  const visit = (index) => {
    among(index, nodes[index].needs).forEach(visit);
    if (!order.includes(index)) order.push(index);
  };
  among(nodes.length, guardNeeds).forEach(visit);
  const beforeGuard = order.length;
  among(nodes.length, handlerNeeds).forEach(visit);
  const culprit = order[at % order.length];

  const events = [];
  const failIf = (condition) => {
    if (condition) throw new Error(fault);
  };
  const injectors = nodes.map(({ needs, isAsync, closeThrows }, index) => {
    const run = (act) => (isAsync ? new Promise(setImmediate).then(act) : act());
    @Injector(`n${index}`)
    class Node {
      @Inject(...names(among(index, needs)))
      inject() {
        return run(() => (failIf(fault === "inject" && index === culprit), events.push(`inject ${index}`)));
      }
      onSuccess() {
        return run(() => (events.push(`commit ${index}`), failIf(fault === "commit" && index === culprit)));
      }
      onClose(error) {
        return run(() => (events.push(`close ${index} ${error === undefined}`), failIf(closeThrows)));
      }
    }
    return Node;
  });
  class Check {
    @Inject(...names(among(nodes.length, guardNeeds))) init() {
      failIf(fault === "guard");
    }
  }
  const Guard = MethodDecorator(Check);
  const reached = gate();
  @Route("/")
  class Root {
    @Guard()
    @Inject("signal", "res", ...names(among(nodes.length, handlerNeeds)))
    async get(signal, res) {
      reached.open();
      if (fault === "left" || fault === "timeout") await once(signal, "abort");
      failIf(fault === "handler");
      if (fault === "status") res.status(400);
      return fault === "json" ? 1n : fault === "stream" ? new Response("ok") : "ok";
    }
  }

  const { url, server } = await serve([Root], {
    injectors,
    timeout: fault === "timeout" ? 100 : undefined,
    shutdownTimeout: 5000,
  });
  if (fault === "left") {
    const socket = await openRequest(url, "/");
    await reached;
    socket.destroy();
  } else {
    const status = { none: 200, stream: 200, status: 400, timeout: 503 }[fault] ?? 500;
    expect((await send(url, {})).status).to.equal(status);
  }
  await server.close();

  const built = order.slice(0, { inject: order.indexOf(culprit), guard: beforeGuard }[fault]);
  const reversed = built.toReversed();
  const succeeds = ["none", "stream", "left"].includes(fault);
  const committed = succeeds ? reversed : fault === "commit" ? reversed.slice(0, reversed.indexOf(culprit) + 1) : [];
  expect(events).to.eql([
    ...built.map((index) => `inject ${index}`),
    ...committed.map((index) => `commit ${index}`),
    ...reversed.map((index) => `close ${index} ${succeeds}`),
  ]);
}

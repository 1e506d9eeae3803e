import { expect } from "chai";
import { ErrorConflict, ErrorHandler, Route, sse } from "fuse-http";
import { once } from "node:events";
import { PassThrough, Readable } from "node:stream";
import { rejectionOf } from "../../support/serve";
import { gate, nextTurn, sleep, turns, until } from "../../support/time";
import { serveWithTransaction } from "../../support/transaction";
import { openRequest, openSocket, send } from "../../support/wire";
import { deferring } from "../../support/wrappers";

function handledBy(handle, options) {
  @Route("/")
  class Root {
    get(tx, res, signal, next) {
      return handle(tx, { res, signal, next });
    }
  }
  return serveWithTransaction([Root], options);
}

/** Leaves once the handler has added "write" to the events. */
async function leaveEarly({ url, events, closed }) {
  const socket = await openRequest(url, "/");
  await until(() => events.includes("write"));
  socket.destroy();
  await closed();
  return events;
}

const KINDS = {
  "a generator": (iterable) => iterable,
  "a Node stream": (iterable) => Readable.from(iterable),
  "a web stream": (iterable) => ReadableStream.from(iterable),
};

describe("a stream's commit", () => {
  for (const [kind, wrap] of Object.entries(KINDS)) {
    it(`does not happen if the client leaves before ${kind} fails`, async () => {
      async function* failing(tx, { signal }) {
        tx.push("write");
        await once(signal, "abort");
        await turns();
        tx.push("still at work");
        yield Promise.reject(new Error("broken"));
      }
      const served = await handledBy((...args) => wrap(failing(...args)));
      const events = await leaveEarly(served);
      expect(events.join()).to.match(/^write,still at work,rollback: [^,]*$/);
      if (kind === "a generator") expect(served.errors.join()).to.include("broken");
    });

    it(`is followed by onClose only once ${kind} has stopped`, async () => {
      async function* slow(tx, { signal }) {
        try {
          yield "a";
          tx.push("write");
          await once(signal, "abort");
          yield await turns().then(() => "b");
        } finally {
          await turns();
          tx.push("stopped");
        }
      }
      const events = await leaveEarly(await handledBy((...args) => wrap(slow(...args))));
      expect(events.slice(-2)).to.eql(["stopped", "close"]);
    });

    it(`agrees between HEAD and GET for ${kind}`, async () => {
      for (const [first, status, expected] of [
        [() => "a", 200, ["commit", "close"]],
        [() => Promise.reject(new ErrorConflict()), 409, ["rollback: Conflict"]],
      ]) {
        const generate = async function* () {
          yield first();
        };
        const { http, events, closed } = await handledBy(() => wrap(generate()));
        await http.head("/").expect(status);
        await closed();
        expect(events).to.eql(expected);
      }
    });
  }

  it("happens for a generator that gets to its first chunk, or its end, after the client has left", async () => {
    for (const chunks of [["a"], []]) {
      const late = async function* (tx, { signal }) {
        tx.push("write");
        await once(signal, "abort");
        await turns();
        yield* chunks;
      };
      expect(await leaveEarly(await handledBy(late))).to.eql(["write", "commit", "close"]);
    }
  });

  it("waits for a plain generator, which is a stream too", async () => {
    @Route("/")
    class Root {
      *post(tx) {
        tx.push("write");
        yield "a";
        yield "b";
      }
      *put(tx) {
        yield JSON.parse("{");
      }
    }
    const { url, http, events, closed } = await serveWithTransaction([Root]);
    expect((await send(url, { method: "POST" })).text).to.equal("ab");
    await closed();
    expect(events).to.eql(["write", "commit", "close"]);
    await http.put("/").expect(500);
    await closed(2);
    expect(events[3]).to.match(/^rollback/);
  });

  it("happens at once for an event stream", async () => {
    const { url, events } = await handledBy(() => sse(new PassThrough({ objectMode: true })));
    const socket = await openRequest(url, "/");
    await until(() => socket.received);
    expect(events).to.eql(["commit"]);
  });

  it("is followed by a log entry if stopping the stream fails", async () => {
    const stubborn = (tx) => ({
      [Symbol.asyncIterator]: () => ({
        next: () => (tx.push("write"), gate()),
        return: () => Promise.reject(new Error("cannot stop")),
      }),
    });
    const served = await handledBy(stubborn);
    await leaveEarly(served);
    expect(served.errors.join()).to.include("cannot stop");
  });
});

describe("a stream that fails half-way under HTTP/1.0", () => {
  const ways = {
    returned: (source) => source,
    "written by the handler": (source, { res, next }) => void source.on("error", next).pipe(res),
    "destroyed by the handler": (source, { res }) => void source.on("error", () => res.destroy()).pipe(res),
  };
  for (const [name, handle] of Object.entries(ways)) {
    it(`resets the connection, as closing it would mean the end: ${name}`, async () => {
      const source = new PassThrough();
      const socket = await openSocket((await handledBy((tx, express) => handle(source, express))).url);
      socket.write("GET / HTTP/1.0\r\n\r\n");
      source.write("half");
      await until(() => socket.received.endsWith("half"));
      source.destroy(new Error("disk"));
      expect((await rejectionOf(once(socket, "end"))).code).to.equal("ECONNRESET");
    });
  }
});

describe("a commit that outlasts the timeout", () => {
  it("is waited for, while the signal fires", async () => {
    let aborted;
    const handle = (tx, { signal }) => ((aborted = once(signal, "abort")), "saved");
    const { http, events, errors, closed } = await handledBy(handle, { timeout: 50, commit: () => aborted });
    await http.get("/").expect(200, "saved");
    await closed();
    expect([events, errors]).to.eql([["commit", "close"], []]);
  });

  it("gives the client its own failure, through slow error handlers", async () => {
    @ErrorHandler()
    class Slow {
      async test(error) {
        await sleep(50);
        return error.message;
      }
    }
    let aborted;
    const handle = (tx, { signal }) => ((aborted = once(signal, "abort")), "saved");
    const commit = () => aborted.then(() => Promise.reject(new ErrorConflict()));
    await (
      await handledBy(handle, { timeout: 50, commit, errorHandlers: [Slow] })
    ).http
      .get("/")
      .expect(409, "Conflict");
  });
});

describe("a handler that replies and then calls next()", () => {
  it("commits, and what follows in the app runs", async () => {
    const followed = gate();
    const after = (app) => app.use(() => followed.open());
    const { http, events, closed } = await handledBy((tx, { res, next }) => (res.status(201).json({}), next()), {
      after,
    });
    await http.get("/").expect(201);
    await Promise.all([closed(), followed]);
    expect(events).to.eql(["commit", "close"]);
  });
});

describe("once a commit has begun", () => {
  it("an error from elsewhere is logged, and the client still hears of the success", async () => {
    let fail;
    const handle = (tx, { next }) => ((fail = next), "saved");
    const { http, errors } = await handledBy(handle, { commit: () => nextTurn().then(() => fail(new Error("stray"))) });
    await http.get("/").expect(200, "saved");
    expect(errors.join()).to.include("too late to answer: Error: stray");
  });

  it("a result that middleware cannot send drops the connection, since an error answer would be a lie", async () => {
    const broken = (req, res, next) => ((res.json = () => JSON.parse("{")), next());
    const { url, events } = await handledBy(() => ({}), { middleware: [broken] });
    expect((await rejectionOf(send(url, {}))).code).to.equal("ECONNRESET");
    expect(events[0]).to.equal("commit");
  });
});

describe("a file or page that fails without sending anything", () => {
  const failures = {
    download: (res, done) => res.download("/no/such/file", done),
    sendFile: (res, done) => res.sendFile("/no/such/file", {}, done),
    render: (res, done) => res.render("missing.ejs", done),
  };
  for (const [name, start] of Object.entries(failures)) {
    it(`is covered by the timeout: res.${name}`, async () => {
      const { http, events, closed } = await handledBy((tx, { res }) => start(res, () => {}), { timeout: 30 });
      await http.get("/").expect(503);
      await closed();
      expect(events).to.eql(["rollback: No reply within 30 ms"]);
    });

    it(`does not commit when the client gives up: res.${name}`, async () => {
      const events = await leaveEarly(await handledBy((tx, { res }) => start(res, () => tx.push("write"))));
      expect(events).to.eql(["write", "rollback: The request ended before its handler had answered"]);
    });

    it(`leaves the handler free to return something else: res.${name}`, async () => {
      const handle = (tx, { res }) => new Promise((resolve) => start(res, () => resolve("instead")));
      await (await handledBy(handle)).http.get("/").expect(200, "instead");
    });
  }
});

describe("a reply that middleware holds back", () => {
  it("has begun, as far as the timeout goes", async () => {
    const { http } = await handledBy((tx, { res }) => res.json("own"), {
      timeout: 50,
      middleware: [deferring("json", () => sleep(100))],
    });
    await http.get("/").expect(200, '"own"');
  });

  it("gets a 503 in the end if it is never let go, and does not commit", async () => {
    const swallow = (req, res, next) => ((res.json = () => res), next());
    const served = await handledBy((tx, { res }) => res.json("own"), { timeout: 50, middleware: [swallow] });
    await served.http.get("/").expect(503);
    await served.closed();
    expect(served.events).to.eql(["rollback: No reply within 50 ms"]);
    expect(served.warnings).to.eql(["GET /: middleware has not passed the reply on in time"]);
  });
});

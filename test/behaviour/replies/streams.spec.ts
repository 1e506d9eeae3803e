import { expect } from "chai";
import compression from "compression";
import { ErrorConflict, ErrorHandler, Route, sse } from "fuse-http";
import { createReadStream } from "node:fs";
import { PassThrough, Readable, Stream } from "node:stream";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { returning } from "../../support/routes";
import { listenWith, rejectionOf, serve } from "../../support/serve";
import { fakeClock, gate, turns, until } from "../../support/time";
import { openRequest, send } from "../../support/wire";

async function* generate(...items) {
  for (const item of items) {
    if (item instanceof Error) throw item;
    yield await item;
  }
}

const KINDS = {
  "an async generator": (iterable) => iterable,
  "a Node stream": (iterable) => Readable.from(iterable),
  "a web stream": (iterable) => ReadableStream.from(iterable),
};

describe("a streamed result", () => {
  for (const [kind, wrap] of Object.entries(KINDS)) {
    describe(`that is ${kind}`, () => {
      it("is sent as bytes", async () => {
        const { url } = await serve([returning(() => wrap(generate("é", Buffer.from("b"), "", Uint8Array.of(99))))]);
        const { text, headers } = await send(url, {});
        expect(text).to.equal("ébc");
        expect(headers["content-type"]).to.equal("application/octet-stream");
      });

      it("gets an ordinary error answer if it fails before its first byte", async () => {
        for (const before of [[], [""]]) {
          const { http } = await serve([
            returning((res) => (res.attachment("a.csv"), wrap(generate(...before, new ErrorConflict())))),
          ]);
          await http.get("/").expect(409, { code: 409, message: "Conflict" });
        }
      });

      it("drops the connection if it fails later", async () => {
        const { url, errors } = await serve([
          returning(() =>
            wrap(
              generate(
                "a",
                turns().then(() => "b"),
                new Error("disk"),
              ),
            ),
          ),
        ]);
        expect((await rejectionOf(send(url, {}))).code).to.equal("ECONNRESET");
        expect(errors).to.have.length(1);
        expect(errors[0]).to.include("disk");
      });

      it("waits for a slow client, and is stopped when that leaves", async () => {
        let chunks = 0;
        const stopped = gate();
        async function* endless() {
          try {
            for (; ; chunks++) yield Buffer.alloc(2 ** 20);
          } finally {
            stopped.open();
          }
        }
        const { url, errors } = await serve([returning(() => wrap(endless()))]);
        const socket = (await openRequest(url, "/")).pause();
        await until(() => chunks > 0);
        await turns(100);
        expect(chunks).to.be.below(40);
        socket.destroy();
        await stopped;
        expect(errors).to.eql([]);
      });
    });
  }

  it("is destroyed, even while silent, on HEAD, on disconnect and when another reply has begun", async () => {
    const streams = [];
    const open = () => streams[streams.push(new PassThrough()) - 1];
    @Route("/")
    class Root {
      get() {
        return open();
      }
      post(res) {
        res.end();
        return open();
      }
    }
    const { http, url } = await serve([Root]);
    await http.head("/").expect(200).expect("Content-Type", "application/octet-stream");
    await http.post("/").expect(200);
    const socket = await openRequest(url, "/");
    await until(() => streams.length === 3);
    socket.destroy();
    await until(() => streams[2].destroyed);
    expect(streams.map(({ destroyed }) => destroyed)).to.eql([true, true, true]);
  });

  it("is left alone if the handler is piping it", async () => {
    const pipe = (res) => {
      const stream = Readable.from(generate("a", "b"));
      stream.pipe(res);
      return stream;
    };
    expect((await send((await serve([returning(pipe)])).url, {})).text).to.equal("ab");
  });

  it("may be a stream of the old kind, or a Blob", async () => {
    const legacy = () => {
      const stream = new Stream();
      setImmediate(() => (stream.emit("data", "old"), stream.emit("end")));
      return stream;
    };
    expect((await send((await serve([returning(legacy)])).url, {})).text).to.equal("old");
    const { http } = await serve([returning(() => new Blob(["a,b"], { type: "text/csv" }))]);
    await http.get("/").expect("Content-Type", "text/csv").expect("a,b");
  });

  it("is a logged 500 for a missing file, or for chunks that are not bytes", async () => {
    for (const [make, cause] of [
      [() => createReadStream("missing"), "ENOENT"],
      [() => generate({}), "strings or bytes"],
    ]) {
      const { http, errors } = await serve([returning(make)]);
      await http.get("/").expect(500);
      expect(errors.join()).to.include(cause);
    }
  });

  it("goes through compression whole", async () => {
    const chunks = Array.from({ length: 200 }, (_, index) => String(index).repeat(5000));
    const { url } = await serve([returning((res) => (res.type("text"), generate(...chunks)))], {
      middleware: [compression()],
    });
    const response = await fetch(url);
    expect(response.headers.get("content-encoding")).to.equal("gzip");
    expect(await response.text()).to.equal(chunks.join(""));
  });

  it("can come from an error handler", async () => {
    @ErrorHandler()
    class Page {
      test() {
        return generate("not ", "here");
      }
    }
    const { url } = await serve([], { errorHandlers: [Page] });
    expect(await send(url, {})).to.include({ status: 404, text: "not here" });
  });
});

describe("a web Response", () => {
  it("gives its status, headers and body, on top of those set on res", async () => {
    const headers = [
      ["Set-Cookie", "b=2"],
      ["Set-Cookie", "c=3"],
      ["Vary", "Accept"],
      ["X-Id", "7"],
    ];
    const make = (res) => (res.cookie("a", "1").vary("Origin"), Response.json({ ok: true }, { status: 201, headers }));
    const reply = await send((await serve([returning(make)])).url, {});
    expect(reply).to.deep.include({ status: 201, body: { ok: true } });
    expect(reply.headers).to.deep.include({
      "set-cookie": ["a=1; Path=/", "b=2", "c=3"],
      vary: "Origin, Accept",
      "x-id": "7",
    });
  });

  it("may have no body", async () => {
    const { url } = await serve([returning(() => Response.redirect("http://localhost/next", 303))]);
    const { status, headers } = await send(url, {});
    expect(status).to.equal(303);
    expect(headers).to.include({ location: "http://localhost/next" }).and.not.to.have.property("content-type");
  });

  for (const [coding, compress] of [
    ["gzip", gzipSync],
    ["br", brotliCompressSync],
  ]) {
    it(`from fetch is relayed without the headers of its ${coding} form or its connection`, async () => {
      const bytes = compress("upstream ".repeat(99));
      const headers = { "Content-Encoding": coding, "Content-Length": bytes.length, Connection: "X-Hop", "X-Hop": "1" };
      const upstream = await listenWith((req, res) => res.writeHead(202, "Queued", headers).end(bytes));
      const reply = await send((await serve([returning(() => fetch(upstream))])).url, {});
      expect(reply).to.include({ status: 202, text: "upstream ".repeat(99) });
      expect(reply.headers).not.to.have.any.keys("content-encoding", "content-length", "x-hop");
    });
  }

  it("keeps its Content-Encoding only if its bytes are still encoded", async () => {
    for (const body of [gzipSync("text"), "text"]) {
      const { url } = await serve([returning(() => new Response(body, { headers: { "Content-Encoding": "gzip" } }))]);
      expect(await (await fetch(url)).text()).to.equal("text");
    }
  });

  it("that has been read, or has no status, is a logged 500", async () => {
    const used = new Response("a");
    await used.text();
    for (const [response, cause] of [
      [used, "already been read"],
      [Response.error(), "no status"],
    ]) {
      const { http, errors } = await serve([returning(() => response)]);
      await http.get("/").expect(500);
      expect(errors.join()).to.include(cause);
    }
  });
});

describe("an event stream", () => {
  it("writes each field, and keeps line breaks in data from becoming fields", async () => {
    const events = [
      { data: { a: 1 }, event: "add", id: 0, retry: 500 },
      { data: "a\nevent: b\r\rid: c\r\n" },
      { data: undefined },
    ];
    const { text, headers } = await send((await serve([returning(() => sse(generate(...events)))])).url, {});
    expect(headers).to.include({ "content-type": "text/event-stream; charset=utf-8", "x-accel-buffering": "no" });
    expect(text).to.equal(
      'event: add\nid: 0\nretry: 500\ndata: {"a":1}\n\n' +
        "data: a\ndata: event: b\ndata: \ndata: id: c\ndata: \n\n" +
        "data: \n\n",
    );
  });

  const faults = [
    ["a line break", () => sse(generate({ data: "", event: "a\ndata: b" }))],
    ["a line break", () => sse(generate({ data: "", id: "1\r" }))],
    ["An event must be", () => sse(generate("text"))],
    ["call it", () => sse(generate)],
  ];
  for (const [index, [cause, make]] of faults.entries()) {
    it(`is a logged 500 for fault ${index}: ${cause}`, async () => {
      const { http, errors } = await serve([returning(make)]);
      await http.get("/").expect(500);
      expect(errors.join()).to.include(cause);
    });
  }

  it("sends its headers, and then each event, at once, over POST and behind compression", async () => {
    const [first, second] = [gate(), gate()];
    @Route("/")
    class Chat {
      post(body, signal) {
        return sse(
          generate(
            first.then(() => ({ data: [body, signal.aborted] })),
            second,
          ),
        );
      }
    }
    const { url } = await serve([Chat], { middleware: [compression({ threshold: 0 })] });
    const response = await fetch(url, { method: "POST", body: "hi" });
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    first.open();
    expect((await reader.read()).value).to.equal('data: ["hi",false]\n\n');
    second.open({ data: "bye" });
    expect((await reader.read()).value).to.equal("data: bye\n\n");
    expect((await reader.read()).done).to.equal(true);
  });

  it("sends a heartbeat every 15 silent seconds, and stops its source when the client leaves", async () => {
    const source = new PassThrough({ objectMode: true });
    const { url } = await serve([returning(() => sse(source))]);
    const clock = fakeClock();
    const socket = await openRequest(url, "/");
    await until(() => (clock.tick(0), socket.received));
    for (const beats of [1, 2]) {
      clock.tick(15_000);
      await until(() => socket.received.split(":\n\n").length === beats + 1);
    }
    socket.destroy();
    await until(() => source.destroyed);
    expect(clock.countTimers()).to.equal(0);
  });
});

import { expect } from "chai";
import fc from "fast-check";
import { HttpError, reply } from "fuse-http";
import { Readable } from "node:stream";
import zlib from "node:zlib";
import { returning } from "../../support/routes";
import { listenWith, serve } from "../../support/serve";
import { openSocket, send } from "../../support/wire";

const CODINGS = [
  ["gzip", zlib.gzipSync],
  ["br", zlib.brotliCompressSync],
  ["deflate", zlib.deflateSync],
  ["deflate", zlib.deflateRawSync],
  ...(zlib.zstdCompressSync ? [["zstd", zlib.zstdCompressSync]] : []),
];

const RELAYS = {
  "a new Response": (fetched) => new Response(fetched.body, fetched),
  "a stream in a reply()": ({ body, headers }) => reply(body, { headers }),
  "bytes in a reply()": async (fetched) => reply(await fetched.arrayBuffer(), { headers: fetched.headers }),
  "text in a reply()": async (fetched) => reply(await fetched.text(), { headers: fetched.headers }),
};

const TEXTS = fc.oneof(fc.json(), fc.string({ minLength: 1 }), fc.lorem({ maxCount: 3000 }));

describe("a body's Content-Encoding", () => {
  for (const [name, relay] of Object.entries(RELAYS)) {
    it(`is dropped, with its length, once fetch has undone it: ${name}`, async () => {
      let answer;
      const upstream = await listenWith((req, res) => answer(res));
      const { url, errors } = await serve([returning(() => fetch(upstream).then(relay))]);
      const check = async (text, [coding, compress]) => {
        const bytes = compress(text);
        answer = (res) => res.writeHead(200, { "Content-Encoding": coding, "Content-Length": bytes.length }).end(bytes);
        const { headers, text: received } = await send(url, {});
        expect([received, headers["content-encoding"]]).to.eql([text, undefined]);
      };
      await fc.assert(fc.asyncProperty(TEXTS, fc.constantFrom(...CODINGS), check), { seed: 18, numRuns: 60 });
      expect(errors).to.eql([]);
    });
  }

  it("stays where middleware has set it, to compress the body later", async () => {
    const compress = (req, res, next) => {
      const { send: original } = res.set("Content-Encoding", "gzip");
      res.send = (body) => original.call(res, zlib.gzipSync(body));
      next();
    };
    const { url } = await serve([returning(() => "text")], { middleware: [compress] });
    expect(await (await fetch(url)).text()).to.equal("text");
  });

  it("stays, with its length, on bytes that have it, however they are cut up", async () => {
    let result;
    const { url } = await serve([returning(() => result)]);
    const check = async (text, [coding, compress], size, isWhole) => {
      const bytes = compress(text);
      const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, index) =>
        bytes.subarray(index * size, (index + 1) * size),
      );
      const headers = { "content-encoding": coding, "content-length": String(bytes.length) };
      result = isWhole ? reply(bytes, { headers }) : new Response(ReadableStream.from(chunks), { headers });
      expect(await send(url, {})).to.deep.nested.include({
        "headers.content-encoding": coding,
        "headers.content-length": headers["content-length"],
        text: bytes.toString(),
      });
    };
    const sizes = fc.constantFrom(1, 7, 10_000);
    await fc.assert(fc.asyncProperty(TEXTS, fc.constantFrom(...CODINGS), sizes, fc.boolean(), check), {
      seed: 18,
      numRuns: 100,
    });
  });
});

describe("a body's Content-Length", () => {
  const headers = { "Content-Length": 4 };

  for (const [chunks, mistake] of [
    [["ab", "c"], "shorter"],
    [[], "shorter"],
    [["ab", "cde"], "longer"],
    [["ab", "cd", "e"], "longer"],
    [["abcde"], "longer"],
  ]) {
    it(`drops the connection before the end if the stream gives ${JSON.stringify(chunks)}`, async () => {
      const { url, errors } = await serve([returning(() => reply(Readable.from(chunks), { headers }))]);
      const socket = await openSocket(url);
      socket.write("GET / HTTP/1.1\r\nHost: a\r\nConnection: close\r\n\r\n");
      await socket.ended;
      expect(socket.received).not.to.include("abcd");
      expect(errors.join()).to.include(`${mistake} than its Content-Length of 4`);
    });
  }

  for (const [name, make] of Object.entries({
    "a Blob with a 204": () => reply(new Blob(["abcd"]), { status: 204 }),
    "a Response with a 205": () => reply(new Response("abcd", { headers }), { status: 205 }),
    "nothing with a 204": () => reply(undefined, { headers }),
    "a chunked Blob": () => reply(new Blob(["abcd"]), { headers: { "Transfer-Encoding": "chunked" } }),
    "a chunked stream": () =>
      reply(Readable.from(["abcd"]), { headers: { ...headers, "Transfer-Encoding": "chunked" } }),
    "a length that is no number": () => reply(Readable.from(["abcd"]), { headers: { "Content-Length": "undefined" } }),
  })) {
    it(`is left out for ${name}`, async () => {
      const { url } = await serve([returning(make)]);
      const { status, text, headers } = await send(url, {});
      expect([text, headers["content-length"]]).to.eql([status === 200 ? "abcd" : "", undefined]);
    });
  }

  it("is that of what is sent, also for nothing, but stays for HEAD", async () => {
    const { url } = await serve([returning(() => reply(undefined, { status: 200, headers }))]);
    expect((await send(url, {})).headers).to.include({ "content-length": "0" });
    expect((await send(url, { method: "HEAD" })).headers).to.include({ "content-length": "4" });
  });
});

describe("a handler's 426", () => {
  const headers = { Upgrade: "TLS/1.2" };

  it("names its Upgrade in Connection, and still closes a connection that is to be closed", async () => {
    for (const make of [() => reply("No", { status: 426, headers }), () => new HttpError(426, "No", {}, { headers })]) {
      const { url } = await serve([returning(make)]);
      const answerTo = async (Connection) => (await send(url, { headers: { Connection } })).headers.connection;
      expect([await answerTo("keep-alive"), await answerTo("close")]).to.eql(["upgrade", "upgrade, close"]);
    }
  });
});

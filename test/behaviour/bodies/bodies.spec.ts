import { expect } from "chai";
import express from "express";
import fc from "fast-check";
import { ErrorHandler, ErrorUnauthorized, Injector, MethodDecorator, Route, Use } from "fuse-http";
import iconv from "iconv-lite";
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from "node:zlib";
import { serve } from "../../support/serve";
import { until } from "../../support/time";
import { openSocket, send } from "../../support/wire";

const JSON_TYPE = "application/json";
const FORM = "application/x-www-form-urlencoded";

@Route("/")
class Echo {
  post(body) {
    return { body, type: typeof body };
  }
}
@Route("/raw")
class Raw {
  post(rawBody, body) {
    return { hex: rawBody.toString("hex"), body };
  }
}

function post(url, type, bytes, headers = {}) {
  return send(url, {
    method: "POST",
    headers: { ...(type && { "content-type": type }), ...headers },
    chunks: [bytes].flat(),
  });
}

async function echo(type, bytes, headers, options) {
  return post((await serve([Echo], options)).url, type, bytes, headers);
}

const hex = (text) => Buffer.from(text, "hex");
const nested = (depth) => "[".repeat(depth) + "]".repeat(depth);
const fields = (count) => Array.from({ length: count }, (_, index) => `f${index}=1`).join("&");

describe("bodies", () => {
  const value = { name: "Zoë “€”" };
  const text = JSON.stringify(value);
  const bytes = Buffer.from(text);

  describe("give the same value as the clean form", () => {
    const encoded = (charset, addBOM = false) => iconv.encode(text, charset, { addBOM });
    const cases = {
      "clean JSON": [JSON_TYPE, text],
      "a UTF-8 mark": [JSON_TYPE, encoded("utf8", true)],
      "UTF-16LE with a mark": [JSON_TYPE, encoded("utf16le", true)],
      "UTF-16BE with a mark": [`${JSON_TYPE}; charset=utf-16`, encoded("utf16be", true)],
      "UTF-32LE with a mark": [JSON_TYPE, encoded("utf32le", true)],
      "UTF-16LE by label": [`${JSON_TYPE}; charset=UTF-16LE`, encoded("utf16le")],
      "a mark that contradicts the label": [`${JSON_TYPE}; charset=iso-8859-1`, encoded("utf8", true)],
      "the label utf8": [`${JSON_TYPE};charset=utf8`, text],
      "a quoted label, in upper case": ['Application/JSON; Charset="UTF-8"', text],
      "a stray semicolon": [`${JSON_TYPE};`, text],
      "windows-1252": [`${JSON_TYPE}; charset=windows-1252`, encoded("windows1252")],
      "windows-1252 labelled ISO-8859-1": [`${JSON_TYPE}; charset=ISO-8859-1`, encoded("windows1252")],
      "+json": ["application/merge-patch+json", text],
      gzip: [JSON_TYPE, gzipSync(text), { "content-encoding": "GZIP" }],
      deflate: [JSON_TYPE, deflateSync(text), { "content-encoding": "deflate" }],
      "deflate without its wrapper": [JSON_TYPE, deflateRawSync(text), { "content-encoding": "deflate" }],
      br: [JSON_TYPE, brotliCompressSync(text), { "content-encoding": "br" }],
      identity: [JSON_TYPE, text, { "content-encoding": "identity" }],
      "chunks that split characters": [JSON_TYPE, [...bytes].map((byte) => Buffer.of(byte))],
      "a form": [FORM, "name=Zo%C3%AB+%E2%80%9C%E2%82%AC%E2%80%9D"],
      "a form that escapes nothing": [FORM, `name=${value.name}`],
      "a form in windows-1252": [`${FORM}; charset=windows-1252`, "name=Zo%EB+%93%80%94"],
      "a form in UTF-16": [FORM, iconv.encode(`name=${value.name}`, "utf16le", { addBOM: true })],
    };
    for (const [name, request] of Object.entries(cases)) {
      it(name, async () => expect((await echo(...request)).body).to.eql({ body: value, type: "object" }));
    }
  });

  const accepted = [
    ["a top-level number", JSON_TYPE, "42", 42],
    ["a top-level null", JSON_TYPE, "null", null],
    ["the deepest JSON", JSON_TYPE, nested(128), JSON.parse(nested(128))],
    ["__proto__ as a value", JSON_TYPE, '{"a":"__proto__"}', { a: "__proto__" }],
    ["a replacement character that was really sent", "text/plain", "\ufffd", "\ufffd"],
    ["text", "text/csv; charset=shift_jis", iconv.encode("名前,年", "shift_jis"), "名前,年"],
    ["repeated form keys", FORM, "a=1&b&a=2&&c=x=y&d=100%", { a: ["1", "2"], b: "", c: "x=y", d: "100%" }],
    ["form keys that objects inherit", FORM, "constructor=1&a[b]=2", { constructor: "1", "a[b]": "2" }],
  ];
  for (const [name, type, sent, body] of accepted) {
    it(`accept ${name}`, async () => expect((await echo(type, sent)).body).to.eql({ body, type: typeof body }));
  }

  it("are undefined when absent, empty or of another type", async () => {
    const { url } = await serve([Echo]);
    const requests = [
      [undefined, []],
      [JSON_TYPE, ""],
      [JSON_TYPE, "", { "transfer-encoding": "chunked" }],
      [JSON_TYPE, "", { "transfer-encoding": "chunked", "content-encoding": "gzip" }],
      [JSON_TYPE, hex("efbbbf")],
      [FORM, gzipSync(""), { "content-encoding": "gzip" }],
      ["image/png", "png"],
    ];
    for (const request of requests) expect((await post(url, ...request)).body).to.eql({ type: "undefined" });
  });

  const refused = [
    [400, "position 7", JSON_TYPE, '{"a":1,}'],
    [400, "position 5", JSON_TYPE, '{"a":'],
    [400, "position 0", JSON_TYPE, "undefined"],
    [400, "not valid UTF-8", JSON_TYPE, iconv.encode(text, "windows1252")],
    [400, "not valid UTF-8", FORM, "name=Zo%EB"],
    [400, "not valid UTF-16LE", "text/plain", hex("fffe00d8")],
    [400, "not valid UTF-16LE", "text/plain", hex("fffe410042")],
    [400, "not valid USASCII", "text/plain; charset=us-ascii", hex("eb")],
    [400, "no byte-order mark", "text/plain; charset=utf-16", hex("4100")],
    [400, "__proto__", JSON_TYPE, '{"a":[{"__proto__":{}}]}'],
    [400, "__proto__", JSON_TYPE, '{"\\u005f_proto__":1}'],
    [400, "__proto__", FORM, "%5F_proto__=1"],
    [400, "Content-Type: application/json", FORM, text],
    [400, "Content-Type: application/json", FORM, "[1, 2]"],
    [400, "128 levels", JSON_TYPE, nested(129)],
    [400, "128 levels", JSON_TYPE, nested(200_000)],
    [400, "not valid gzip", JSON_TYPE, gzipSync(text).subarray(0, -9), { "content-encoding": "gzip" }],
    [400, "not valid br", JSON_TYPE, text, { "content-encoding": "br" }],
    [413, "1000 fields", FORM, fields(1001)],
    [413, "1048576 bytes", "text/plain", "a".repeat(2 ** 20 + 1)],
    [413, "1048576 bytes", "text/plain", Array(3).fill("a".repeat(2 ** 19))],
    [
      413,
      "1048576 bytes",
      "text/plain",
      Buffer.concat(Array(900).fill(gzipSync(Buffer.alloc(2 ** 20)))),
      { "content-encoding": "gzip" },
    ],
    [415, '"klingon"', `${JSON_TYPE}; charset=klingon`, text],
    [415, '"base64"', "text/plain; charset=base64", text],
    [415, '"compress"', JSON_TYPE, text, { "content-encoding": "compress" }],
  ];
  for (const [index, [status, cause, type, sent, headers]] of refused.entries()) {
    it(`are refused with ${status}, naming ${cause} (case ${index})`, async () => {
      const { body } = await echo(type, sent, { connection: "keep-alive", ...headers });
      expect(body.code).to.equal(status);
      expect(body.message).to.include(cause);
    });
  }

  it("that are malformed JSON are refused with the position of the fault", async () => {
    const { url } = await serve([Echo]);
    const check = async (numbers, after) => {
      const head = `[${numbers.map((number) => `${number},`).join("")}`;
      const { body } = await post(url, JSON_TYPE, `${head}?${",1".repeat(after)}]`);
      expect(body.message).to.match(new RegExp(`position ${head.length}$`));
    };
    const property = fc.asyncProperty(fc.array(fc.nat(999), { maxLength: 12 }), fc.nat(15), check);
    await fc.assert(property, { seed: 1, numRuns: 60 });
  });

  it("may be exactly as large as the limit, which a route can change", async () => {
    @Route("/big", { bodyLimit: 8 })
    class Big extends Echo {}
    const { url } = await serve([Echo, Big], { bodyLimit: 4 });
    for (const [path, limit] of [
      ["/", 4],
      ["/big", 8],
    ]) {
      for (const [wrap, headers] of [[String], [gzipSync, { "content-encoding": "gzip" }]]) {
        expect((await post(url + path, "text/plain", wrap("a".repeat(limit)), headers)).status).to.equal(200);
        expect((await post(url + path, "text/plain", wrap("a".repeat(limit + 1)), headers)).status).to.equal(413);
      }
    }
    expect(Object.keys((await echo(FORM, fields(1000))).body.body)).to.have.length(1000);
  });

  it("that are too large are refused before they have all been sent", async () => {
    const { url } = await serve([Echo], { bodyLimit: 4 });
    for (const rest of ["Content-Length: 99999\r\n\r\n", "Transfer-Encoding: chunked\r\n\r\n5\r\naaaaa\r\n"]) {
      const socket = await openSocket(url);
      socket.write(`POST / HTTP/1.1\r\nHost: test\r\nContent-Type: text/plain\r\n${rest}`);
      await until(() => socket.received);
      expect(socket.received).to.include("413 Payload Too Large");
    }
  });

  it("that are cut off reach no handler, leave nothing waiting and log nothing", async () => {
    const seen = [];
    @Injector("lock")
    class Lock {
      inject() {}
      onClose(error) {
        seen.push(error.message);
      }
    }
    @Route("/")
    class Upload {
      post(lock) {
        seen.push("handler");
      }
    }
    const { url, server, errors } = await serve([Upload], { injectors: [Lock] });
    const socket = await openSocket(url);
    server.httpServer.once("request", () => socket.destroy());
    socket.write("POST / HTTP/1.1\r\nHost: test\r\nContent-Type: text/plain\r\nContent-Length: 9\r\n\r\nhalf");
    await until(() => seen.length > 0);
    await server.close();
    expect(seen).to.eql(["The client left before it had sent the whole body"]);
    expect(errors).to.eql([]);
  });

  it("are on req.body for the guards, whose refusal comes before the body's fault", async () => {
    const Signed = MethodDecorator(
      class {
        init(req) {
          if (!req.body?.token) throw new ErrorUnauthorized();
        }
      },
    );
    const Reading = MethodDecorator(
      class {
        init(body) {
          throw new ErrorUnauthorized();
        }
      },
    );
    @Route("/")
    class Root {
      @Signed() post() {
        return "in";
      }
      @Reading() put() {}
      patch() {}
    }
    const { http } = await serve([Root]);
    await http.post("/").send({ token: 1 }).expect(200, "in");
    await http.post("/").type("json").send("{").expect(401);
    await http.put("/").type("json").send("{").expect(400);
    await http.patch("/").type("json").send("{").expect(400);
  });

  it("are left to middleware that has read them", async () => {
    const { http } = await serve([Echo], { middleware: [express.urlencoded({ extended: true })] });
    await http
      .post("/")
      .type("form")
      .send("a[b]=1")
      .expect({ body: { a: { b: "1" } }, type: "object" });
  });

  it("of other types, or with body: false, are left to the route", async () => {
    @Route("/pipe")
    class Pipe {
      post(req, res) {
        req.pipe(res.type("text"));
      }
    }
    @Route("/own", { body: false })
    class Own {
      @Use(express.text({ type: "*/*" })) post(body) {
        return body;
      }
    }
    const { url } = await serve([Pipe, Own]);
    expect((await post(`${url}/pipe`, "image/png", "png")).text).to.equal("png");
    expect((await post(`${url}/own`, JSON_TYPE, "{")).text).to.equal("{");
  });

  it("are read once for all the routes that a request tries, under each one's limit", async () => {
    @Route("/:any")
    class Second {
      post(body, rawBody) {
        return [body, rawBody.length];
      }
    }
    @Route("/first")
    class First {
      post(body, next) {
        next();
      }
    }
    await (
      await serve([First, Second])
    ).http
      .post("/first")
      .send({ a: 1 })
      .expect([{ a: 1 }, 7]);

    @Route("/:any", { bodyLimit: 6 })
    class Small extends Second {}
    await (await serve([First, Small])).http.post("/first").send({ a: 1 }).expect(413);
  });

  describe("rawBody", () => {
    it("is the decompressed bytes, of any type", async () => {
      const url = `${(await serve([Raw], { bodyLimit: 99 })).url}/raw`;
      expect((await post(url, JSON_TYPE, gzipSync("[ ]"), { "content-encoding": "gzip" })).body).to.eql({
        hex: "5b205d",
        body: [],
      });
      expect((await post(url, "image/png", hex("ff00"))).body).to.eql({ hex: "ff00" });
      expect((await post(url, undefined, [])).body).to.eql({ hex: "" });
      expect((await post(url, "image/png", Buffer.alloc(100))).status).to.equal(413);
    });

    it("is a logged 500 once middleware has consumed the stream", async () => {
      const { http, errors } = await serve([Raw], { middleware: [express.json()] });
      await http.post("/raw").send({}).expect(500);
      expect(errors.join()).to.include("middleware has already consumed the body");
    });

    it("reaches an error handler, even where no route matched", async () => {
      @ErrorHandler()
      class Handler {
        test(error, rawBody) {
          return `got ${rawBody}`;
        }
      }
      const { http } = await serve([Echo], { errorHandlers: [Handler] });
      await http.post("/").type("json").send("{").expect(400, "got {");
      await http.post("/nowhere").type("json").send("{").expect(404, "got {");
    });
  });
});

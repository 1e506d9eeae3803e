import { expect } from "chai";
import { reply, Returns, Route, sse } from "fuse-http";
import { openAsBlob } from "node:fs";
import { join } from "node:path";
import { Readable } from "node:stream";
import { gzipSync } from "node:zlib";
import { folderWith } from "../../support/folders";
import { afterTest } from "../../support/hooks";
import { returning } from "../../support/routes";
import { serve } from "../../support/serve";
import { until } from "../../support/time";
import { serveWithTransaction } from "../../support/transaction";
import { send } from "../../support/wire";

const [EARLIER, DATE, LATER] = [1, 2, 3].map((day) => new Date(Date.UTC(2024, 0, day)).toUTCString());
const headers = { ETag: '"a,1"', "Last-Modified": DATE, "Cache-Control": "max-age=1" };

describe("a result with an ETag or Last-Modified", () => {
  const results = {
    JSON: () => reply({ a: 1 }, { headers }),
    text: (res) => (res.set(headers), "text"),
    bytes: () => reply(Buffer.from("a"), { headers }),
    nothing: () => reply(undefined, { status: 200, headers }),
    "a stream": () => reply(Readable.from(["a"]), { headers: { ...headers, "Content-Length": 1 } }),
    "a Blob": () => reply(new Blob(["a"], { type: "text/csv" }), { headers }),
    "a Response": () => new Response("a", { headers, statusText: "OK" }),
    async *"a generator"(res) {
      res.set(headers);
      yield "a";
    },
  };
  for (const [name, make] of Object.entries(results)) {
    it(`is a 304 for a client that has it: ${name}`, async () => {
      const { url, errors } = await serve([returning(make)]);
      for (const [conditions, status] of [
        [{ "If-None-Match": '"b", W/"a,1"' }, 304],
        [{ "If-None-Match": "*" }, 304],
        [{ "If-Modified-Since": DATE }, 304],
        [{ "If-Modified-Since": EARLIER }, 200],
        [{ "If-Modified-Since": "never" }, 200],
        [{ "If-Modified-Since": "3000" }, 200],
        [{ "If-None-Match": '"b"', "If-Modified-Since": LATER }, 200],
      ]) {
        const answer = await send(url, { headers: { ...conditions, "Cache-Control": "no-cache" } });
        expect(answer.status, JSON.stringify(conditions)).to.equal(status);
        expect(answer.headers).to.include({ etag: '"a,1"', "cache-control": "max-age=1" });
        if (status === 304) expect(answer.headers).not.to.have.any.keys("content-type", "content-length");
      }
      expect(errors).to.eql([]);
    });
  }

  it("is a 304 for fetch, also under the etag setting", async () => {
    const { url } = await serve([returning(() => [1])], { before: (app) => app.set("etag", "weak") });
    const etag = (await fetch(url, { method: "HEAD" })).headers.get("etag");
    for (const method of ["GET", "HEAD"])
      expect((await fetch(url, { method, headers: { "If-None-Match": etag } })).status).to.equal(304);
  });

  it("takes a date without a zone for GMT, wherever the server is", async () => {
    const { TZ } = process.env;
    afterTest(() => (TZ === undefined ? delete process.env.TZ : (process.env.TZ = TZ)));
    process.env.TZ = "America/New_York";
    const { http } = await serve([returning(results.JSON)]);
    await http.get("/").set("If-Modified-Since", "Mon Jan  1 23:59:59 2024").expect(200);
    await http.get("/").set("If-Modified-Since", "Tue Jan  2 00:00:00 2024").expect(304);
  });

  it("has its stream stopped by a 304, and still commits", async () => {
    const stream = new Readable({ read: () => stream.push("more") });
    @Route("/")
    class Root {
      get(tx) {
        return reply(stream, { headers });
      }
    }
    const { http, events, closed } = await serveWithTransaction([Root]);
    await http.get("/").set("If-None-Match", headers.ETag).expect(304);
    await closed();
    await until(() => stream.destroyed);
    expect(events).to.eql(["commit", "close"]);
  });

  it("is sent whole for a POST, a failure or an event stream", async () => {
    @Route("/")
    class Root {
      get(query) {
        return query.events
          ? reply(sse(Readable.from([{ data: "a" }])), { headers })
          : new Response("a", { status: 404, headers });
      }
      post() {
        return reply(new Blob(["a"]), { headers });
      }
    }
    const { http } = await serve([Root]);
    await http.post("/").set("If-None-Match", headers.ETag).expect(200);
    await http.get("/").set("If-None-Match", headers.ETag).expect(404);
    await http.get("/?events=1").set("If-None-Match", headers.ETag).expect(200);
  });
});

describe("a returned Blob", () => {
  const DIGITS = "0123456789";
  const summarise = ({ status, text, headers }) => [status, headers["content-range"], status < 400 ? text : undefined];
  const WHOLE = [200, undefined, DIGITS];
  const OUTSIDE = [416, "bytes */10", undefined];
  const serveBlob = (options, blob = new Blob([DIGITS])) => serve([returning(() => reply(blob, options))]);

  it("has its length and serves one range, from memory or from disk", async () => {
    const path = join(folderWith({ "digits.txt": DIGITS }), "digits.txt");
    const type = "text/csv";
    for (const blob of [new File(["01234", "56789"], "a.csv", { type }), await openAsBlob(path, { type })]) {
      const { url, errors } = await serve([returning(() => blob)]);
      for (const [range, expected] of Object.entries({
        "bytes=3-6": [206, "bytes 3-6/10", "3456"],
        "Bytes=8-": [206, "bytes 8-9/10", "89"],
        "bytes=9-99999999999999999999": [206, "bytes 9-9/10", "9"],
        "bytes=-2": [206, "bytes 8-9/10", "89"],
        "bytes=-20": [206, "bytes 0-9/10", DIGITS],
        "bytes=10-": OUTSIDE,
        "bytes=-0": OUTSIDE,
        "bytes=5-2": WHOLE,
        "bytes=0-1,4-5": WHOLE,
        "lines=0-1": WHOLE,
      })) {
        const answer = await send(url, { headers: { range } });
        expect(summarise(answer), range).to.eql(expected);
        if (answer.status < 400)
          expect(answer.headers).to.include({ "content-type": type, "content-length": `${answer.text.length}` });
      }
      const head = await send(url, { method: "HEAD", headers: { range: "bytes=0-1" } });
      expect(head.status).to.equal(200);
      expect(head.headers).to.include({ "content-length": "10", "accept-ranges": "bytes", "content-type": type });
      expect(errors).to.eql([]);
    }
  });

  it("serves a range only of the version that the client has", async () => {
    const { url } = await serveBlob({ headers: { ...headers, "Content-Length": 10 } });
    const PART = [206, "bytes 0-1/10", "01"];
    for (const [conditions, expected] of [
      [{ "If-Range": headers.ETag }, PART],
      [{ "If-Range": DATE }, PART],
      [{ "If-Range": `W/${headers.ETag}` }, WHOLE],
      [{ "If-Range": LATER }, WHOLE],
      [{ "If-Range": '"b"', Range: "bytes=20-" }, WHOLE],
      [{ "If-Match": `"b", ${headers.ETag}` }, PART],
      [{ "If-Match": '"b"' }, [412, undefined, undefined]],
      [{ "If-Unmodified-Since": DATE }, PART],
      [{ "If-Unmodified-Since": EARLIER }, [412, undefined, undefined]],
      [{ "If-None-Match": headers.ETag, Range: "bytes=20-" }, [304, undefined, ""]],
    ]) {
      const answer = await send(url, { headers: { Range: "bytes=0-1", ...conditions } });
      expect(summarise(answer), JSON.stringify(conditions)).to.eql(expected);
    }
  });

  it("is a 412 for a client that insists on another version, with or without a range", async () => {
    const { http } = await serveBlob({ headers });
    await http.get("/").set("If-Match", '"b"').expect(412);
    await http.head("/").set("If-Unmodified-Since", EARLIER).expect(412);
    await http.get("/").set("If-Match", headers.ETag).expect(200);
  });

  it("has its own type only if the handler has set or declared none", async () => {
    const page = new File(["<p>"], "page.html", { type: "text/html" });
    @Route("/")
    class Root {
      get(res) {
        res.type("txt");
        return page;
      }
      @Returns(200, { type: "text/plain" }) post() {
        return page;
      }
      put() {
        return page;
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect("Content-Type", "text/plain; charset=utf-8");
    await http.post("/").expect("Content-Type", "text/plain; charset=utf-8");
    await http.put("/").expect("Content-Type", "text/html");
  });

  it("is sent whole where the handler has said how, or it is empty", async () => {
    for (const [options, bytes] of [
      [{ status: 206, headers: { "Content-Range": "bytes 0-9/20" } }, DIGITS],
      [{ headers: { "Accept-Ranges": "none" } }, DIGITS],
      [{ headers: { "Content-Encoding": "gzip" } }, gzipSync(DIGITS)],
      [{}, ""],
    ]) {
      const { url } = await serveBlob(options, new Blob([bytes]));
      const answer = await send(url, { headers: { range: "bytes=2-3" } });
      expect([answer.status, answer.headers["content-length"]]).to.eql([options.status ?? 200, `${bytes.length}`]);
    }
  });

  it("takes the route's status, and commits nothing for a 416", async () => {
    @Route("/")
    class Root {
      get(tx) {
        return new Blob([DIGITS]);
      }
      @Returns(201) post() {
        return new Blob([DIGITS]);
      }
    }
    const { http, events, closed } = await serveWithTransaction([Root]);
    await http.post("/").set("Range", "bytes=0-1").expect(201).expect("Content-Length", "10");
    await http.get("/").set("Range", "bytes=10-").expect(416);
    await closed();
    expect(events).to.eql(["rollback: The range lies outside the 10 bytes that there are"]);
  });
});

// What the client does at run time, beyond the answers of client-types.spec.ts: its options, events and sockets.
import { expect } from "chai";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { WebSocket } from "ws";
import { afterTest } from "../support/hooks";
import { ROOT, startNode } from "../support/programs";
import { fakeClock, gate, until } from "../support/time";
import { complaintsOf, STRICTEST } from "./client/compile";
import { fuse, linkedProject } from "./support";

const PROGRAM = String.raw`
  import { defineError, ErrorForbidden, Messages, Route, Server, sse, Validate, type Channel, type Injections } from "fuse-http";
  import { z } from "zod";

  class SoldOut extends defineError("SoldOut", 409, z.object({ left: z.int() })) {}
  async function* each<Item>(...items: (Item | Error)[]) {
    for (const item of items) {
      if (item instanceof Error) throw item;
      yield item;
    }
  }

  @Route("/echo/:id")
  class Echo {
    post(req: Injections["req"]) { return { url: req.url, token: req.get("token"), type: req.get("content-type") }; }
  }
  @Route("/*rest")
  class Rest { get() { return "rest"; } }

  @Route("/prices")
  class Prices {
    @Messages({ out: { tick: z.object({ at: z.date() }), message: z.string() } })
    get(query: { end?: string }) {
      if (query.end === "refusal") throw new ErrorForbidden();
      const events = [{ event: "tick", id: 1, data: { at: new Date(0) } }, { data: "1" }];
      return sse(each(...events, ...(query.end === "error" ? [new SoldOut({ left: 0 })] : [])));
    }
    @Validate({ body: z.object({ count: z.int() }) })
    @Messages({ out: z.int() })
    post(body: { count: number }) { return sse(each({ data: body.count })); }
  }
  @Route("/lines")
  class Lines { get() { return sse(each({ data: "1" }, { event: "named", data: " a\n\nb" }, { data: "" })); } }

  @Route("/rooms/:room", { websocket: true })
  class Room {
    @Messages({ in: z.object({ count: z.bigint() }), out: z.object({ room: z.string(), next: z.bigint() }) })
    async get(channel: Channel<{ count: bigint }, { room: string; next: bigint }>, room: string) {
      await channel.send({ room, next: 0n });
      for await (const { count } of channel) count > 0 ? await channel.send({ room, next: count + 1n }) : channel.close();
    }
  }
  @Route("/plain", { websocket: true })
  class Plain { get(socket: import("ws").WebSocket) { socket.on("message", (data) => socket.send(String(data))); } }

  Server.start({ port: 0, host: "127.0.0.1", logger: false }).then(({ url }) => console.log(url));`;

const USES = `
  import { WebSocket } from "ws";
  import { createClient } from "./api.mjs";
  const api = createClient({ baseUrl: "http://localhost", WebSocket, fetch, headers: async () => ({ token: "a" }) });
  createClient({ WebSocket: globalThis.WebSocket });
  for await (const { event, data } of api.events("/prices")) event === "tick" ? (data.at satisfies string) : (data satisfies string);
  for await (const { data } of api.events("/prices", { method: "POST", body: { count: 1 } })) data satisfies number;
  for await (const { data } of api.events("/lines")) data satisfies string;
  const room = await api.connect("/rooms/:room", { params: { room: "a" } });
  await room.send({ count: 1n });
  for await (const { next } of room) next satisfies string;
  const result = await api.post("/echo/:id", { params: { id: 1 } });
  if (result.status === 200) result.data.url satisfies string;
  else result.error.body satisfies unknown;
  // @ts-expect-error
  await room.send({ count: true });
  // @ts-expect-error
  api.events("/prices", { method: "POST" });
  // @ts-expect-error
  api.events("/lines", { method: "POST" });
  // @ts-expect-error
  await api.connect("/plain", { headers: {} });
  // @ts-expect-error
  await api.get("/lines");`;

const all = async (iterable, items = []) => {
  for await (const item of iterable) items.push(item);
  return items;
};
const rejectionOf = (promise) =>
  promise.then(
    (value) => expect.fail(`It resolved to ${value}`),
    (error) => error,
  );

describe("the client", () => {
  let folder, createClient;

  before(async () => {
    folder = linkedProject({ "app.ts": PROGRAM });
    const { status, stderr } = await fuse(folder, "client", "--out", "api.ts");
    expect(status, stderr).to.equal(0);
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    ({ createClient } = require(join(folder, "api.ts")));
  });

  async function serve() {
    const server = startNode(["-r", join(ROOT, "test/support/typescript.js"), "app.ts"], { cwd: folder });
    const baseUrl = await server.url();
    expect(baseUrl, server.stderr).to.be.a("string");
    return baseUrl;
  }

  /** A server that answers each request with the next of `answers`. */
  async function scripted(...answers) {
    const requests = [];
    const server = createServer((req, res) => {
      res.setHeader("Content-Type", "text/event-stream");
      answers[Math.min(requests.push(req), answers.length) - 1](res);
    }).listen(0, "127.0.0.1");
    afterTest(() => server.close().closeAllConnections());
    await once(server, "listening");
    return { requests, baseUrl: `http://127.0.0.1:${server.address().port}` };
  }
  const ends = (text) => (res) => res.end(text);
  const drops = (text) => (res) => res.write(text, () => res.socket.end());
  const SHUTDOWN = 'event: error\ndata: {"code":503,"message":"Service Unavailable"}\n\n';

  it("types events, channels and options", async () => {
    const files = { "api.mts": readFileSync(join(folder, "api.ts"), "utf8"), "uses.mts": USES };
    expect(await complaintsOf(files, { ...STRICTEST, lib: ["es2022"], types: ["node"] })).to.eql([]);
  });

  it("asks for its headers at each call, and lets the call's own win", async () => {
    let count = 0;
    const headers = async () => ({ Token: ++count, "Content-Type": "text/plain" });
    const api = createClient({ baseUrl: `${await serve()}/`, headers });
    const sent = async (options) => (await api.post("/echo/:id", { params: { id: 1 }, ...options })).data;
    expect(await sent({ body: {} })).to.eql({ url: "/echo/1", token: "1", type: "application/json" });
    expect(await sent({ query: { a: [1, 2], b: undefined } })).to.eql({ url: "/echo/1?a=1&a=2", token: "2" });
    expect(await sent({ headers: { token: "own" } })).to.include({ token: "own" });
  });

  it("sends a request only to the host and the path of its endpoint", async () => {
    const urls = [];
    const fetch = async (url) => (urls.push(url), new Response());
    const api = createClient({ baseUrl: "http://localhost/base", fetch });
    for (const id of ["", ".", "..", undefined])
      expect(await rejectionOf(api.post("/echo/:id", { params: { id } }))).to.be.instanceOf(TypeError);
    expect(await rejectionOf(api.get("/*rest", { params: { rest: ["a", "..", "b"] } }))).to.be.instanceOf(TypeError);
    await api.post("/echo/:id", { params: { id: "../\\%2e" } });
    await createClient({ baseUrl: "http://localhost", fetch }).get("/*rest", { params: { rest: ["", "other"] } });
    expect(urls).to.eql(["http://localhost/base/echo/..%2F%5C%252e", "http://localhost//other"]);
    expect((await rejectionOf(createClient({ fetch }).get("/"))).message).to.include("needs a baseUrl");
  });

  it("resolves for any answer, and rejects for a failed connection or an abort", async () => {
    const broken = (res) => res.writeHead(502, { "Content-Type": "application/json" }).end("<html>");
    const { baseUrl } = await scripted(broken, (res) => res.destroy());
    const call = (options) => createClient({ baseUrl }).post("/echo/:id", { params: { id: 1 }, ...options });
    const { response, ...result } = await call();
    expect(result).to.eql({ ok: false, status: 502, error: { code: 502, message: "Bad Gateway", body: "<html>" } });
    expect(response).to.be.instanceOf(Response);
    expect(await rejectionOf(call())).to.be.instanceOf(TypeError);
    expect(await rejectionOf(call({ signal: AbortSignal.abort("why") }))).to.equal("why");
  });

  it("reads events as JSON where the endpoint has @Messages, and rejects for a refusal or an error event", async () => {
    const api = createClient({ baseUrl: await serve() });
    const prices = [
      { event: "tick", data: { at: "1970-01-01T00:00:00.000Z" }, id: "1" },
      { event: "message", data: "1", id: "1" },
    ];
    expect(await all(api.events("/prices"))).to.eql(prices);
    expect((await all(api.events("/prices", { method: "POST", body: { count: 2 } })))[0].data).to.equal(2);
    expect((await all(api.events("/lines"))).map(({ event, data }) => [event, data])).to.eql([
      ["message", "1"],
      ["named", " a\n\nb"],
      ["message", ""],
    ]);

    const refusal = await rejectionOf(all(api.events("/prices", { query: { end: "refusal" } })));
    expect(refusal).to.be.instanceOf(Error).and.include({ status: 403, message: "Forbidden" });
    const before = [];
    const { error } = await rejectionOf(all(api.events("/prices", { query: { end: "error" } }), before));
    expect(before).to.eql(prices);
    expect(error).to.eql({ code: 409, error: "SoldOut", message: "Conflict", details: { left: 0 } });
  });

  it("reads events that arrive byte by byte", async () => {
    const bytes = [...Buffer.from(": comment\r\n\r\ndata: é\r\ndata:b\r\n\r\ndata: cut off\n")];
    const body = ReadableStream.from(bytes.map((byte) => Uint8Array.of(byte)));
    const fetch = async () => new Response(body, { headers: { "Content-Type": "text/event-stream" } });
    expect(await all(createClient({ baseUrl: "http://localhost", fetch }).events("/lines"))).to.eql([
      { event: "message", data: "é\nb", id: undefined },
    ]);
  });

  it("reconnects with the last id, after a 503 event, a dropped connection or a proxy's error", async () => {
    const { baseUrl, requests } = await scripted(
      ends(`retry: 1\nid: é1\ndata: 1\n\n${SHUTDOWN}`),
      (res) => res.writeHead(502, { "Content-Type": "text/html" }).end(),
      drops("id: 9\ndata: half"),
      ends("data: 2\n\n"),
    );
    expect((await all(createClient({ baseUrl }).events("/prices"))).map(({ data }) => data)).to.eql([1, 2]);
    const ids = requests.map(({ headers }) => Buffer.from(headers["last-event-id"] ?? "", "latin1").toString());
    expect(ids).to.eql(["", "é1", "é1", "é1"]);
  });

  it("gives up after five tries without an event, with a growing delay", async () => {
    const clock = fakeClock();
    const times = [];
    const fetch = async () => {
      const text = times.push(clock.now) === 3 ? `data: 1\n\n${SHUTDOWN}` : SHUTDOWN;
      return new Response(text, { headers: { "Content-Type": "text/event-stream" } });
    };
    let rejection;
    rejectionOf(all(createClient({ baseUrl: "http://localhost", fetch }).events("/prices"))).then(
      (one) => (rejection = one),
    );
    await until(() => (clock.next(), rejection));
    expect(rejection.status).to.equal(503);
    const delays = times.slice(3).map((time, index) => time - times[index + 2]);
    expect(delays).to.have.length(5);
    for (const [index, delay] of delays.entries()) expect(delay / 2 ** index).to.be.within(199, 300);
  });

  it("does not reconnect with a method, after a refusal, or if it has never connected", async () => {
    const first = ends(`retry: 1\ndata: 1\n\n${SHUTDOWN}`);
    for (const [answers, options] of [
      [[first], { method: "GET" }],
      [[first, (res) => res.writeHead(401, { "Content-Type": "text/plain" }).end()]],
      [[(res) => res.destroy()]],
    ]) {
      const { baseUrl, requests } = await scripted(...answers);
      await rejectionOf(all(createClient({ baseUrl }).events("/prices", options)));
      expect(requests).to.have.length(answers.length);
    }
  });

  it("closes a stream when its loop is left, and stops waiting at an abort", async () => {
    const closed = gate();
    const open = await scripted((res) => res.on("close", closed.open).write("data: 1\n\n"));
    for await (const { data } of createClient(open).events("/prices")) if (data === 1) break;
    await closed;

    const controller = new AbortController();
    const text = `retry: 10000000\ndata: 1\n\n${SHUTDOWN}`;
    const fetch = async () => new Response(text, { headers: { "Content-Type": "text/event-stream" } });
    const clock = fakeClock();
    const api = createClient({ baseUrl: "http://localhost", fetch });
    const reading = rejectionOf(all(api.events("/prices", { signal: controller.signal })));
    await until(() => clock.countTimers() > 0);
    controller.abort("why");
    expect(await reading).to.equal("why");
  });

  it("talks over a WebSocket, and rejects for a failed handshake or an abort", async () => {
    const api = createClient({ baseUrl: await serve(), WebSocket });
    const room = await api.connect("/rooms/:room", { params: { room: "a b" } });
    expect([await room.send({ count: 2n ** 64n }), await room.send({ count: 0n })]).to.eql([true, true]);
    expect(await all(room)).to.eql([
      { room: "a b", next: "0" },
      { room: "a b", next: "18446744073709551617" },
    ]);
    expect(await room.send({ count: 1n })).to.equal(false);
    expect((await rejectionOf(all(room))).message).to.include("only one loop");

    const controller = new AbortController();
    const plain = await api.connect("/plain", { signal: controller.signal });
    const heard = [];
    const reading = rejectionOf(all(plain, heard));
    await plain.send("1");
    await until(() => heard.length > 0);
    controller.abort("why");
    expect([await reading, heard]).to.eql(["why", ["1"]]);

    const refusing = await scripted((res) => res.writeHead(403).end());
    const refusal = await rejectionOf(createClient({ ...refusing, WebSocket }).connect("/plain"));
    expect(refusal.message).to.equal("The WebSocket /plain could not be opened");
  });
});

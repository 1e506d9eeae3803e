// Each case is given a running program, and must hold for FuseHTTP and for Express alike.
import { expect } from "chai";
import { once } from "node:events";
import { Agent, request } from "node:http";
import { gzipSync } from "node:zlib";
import { afterTest } from "../support/hooks";
import { rejectionOf } from "../support/serve";
import { until } from "../support/time";
import { openRequest, openSocket, send } from "../support/wire";

const JSON_TYPE = { "content-type": "application/json" };
const HELLO = { hello: "wörld" };
const LONG = { text: "x".repeat(300_000) };
const UPLOAD = { headers: { "content-type": "image/png" }, chunks: [LONG.text, LONG.text] };

function keepAlive(maxSockets) {
  const agent = new Agent({ keepAlive: true, maxSockets });
  afterTest(() => agent.destroy());
  return agent;
}

function sendJson(url, value, { headers, ...options } = {}) {
  return send(url, {
    method: "POST",
    headers: { ...JSON_TYPE, ...headers },
    chunks: [JSON.stringify(value)],
    ...options,
  });
}

function sendInChunks(url, value, options) {
  return sendJson(url, value, { chunks: JSON.stringify(value).match(/.{1,7000}/g), ...options });
}

async function expectAnswer(answering, status, content) {
  const answer = await answering;
  expect(answer.status, answer.text.slice(0, 200)).to.equal(status);
  if (content !== undefined) expect(answer.body ?? answer.text).to.eql(content);
  return answer;
}

/** Resolves once the first bytes of the body have come. */
async function openStream(url) {
  const outgoing = request(url, { agent: false })
    .on("error", () => {})
    .end();
  afterTest(() => outgoing.destroy());
  const [response] = await once(outgoing, "response");
  response.text = "";
  response.ended = new Promise((resolve) => response.on("close", resolve).on("error", () => {}));
  response.on("data", (chunk) => (response.text += chunk));
  await once(response, "data");
  return response;
}

const streamsInTwoParts =
  (kind, at = ({ url }) => url) =>
  async (program) => {
    const response = await openStream(`${at(program)}/streams/${kind}/${program.name}`);
    expect(response.text).to.equal("first,");
    program.cue();
    await response.ended;
    expect([response.text, response.complete]).to.eql(["first,second", true]);
  };

const stopsWhenLeft =
  (kind) =>
  async ({ url, name, printed, events }) => {
    const response = await openStream(`${url}/streams/${kind}/${name}`);
    expect(events()).to.eql([]);
    response.destroy();
    await printed("stopped");
    await expectAnswer(send(`${url}/hello`, {}), 200, HELLO);
  };

const ignoresLateWrite =
  (path, status) =>
  async ({ url, name, cue, printed }) => {
    const agent = keepAlive(1);
    await expectAnswer(send(`${url}/${path}/${name}`, { agent }), status);
    cue();
    await printed("written");
    await expectAnswer(send(`${url}/hello`, { agent }), 200, HELLO);
  };

export const CASES = {
  async "sends JSON"({ url }) {
    const { headers } = await expectAnswer(send(`${url}/hello`, {}), 200, HELLO);
    expect(headers).to.include({ "content-type": "application/json; charset=utf-8", "content-length": "18" });
  },
  async "sends text and bytes"({ url }) {
    const text = await expectAnswer(send(`${url}/values/text`, {}), 200, "wörld");
    const bytes = await expectAnswer(send(`${url}/values/bytes`, {}), 200, "bytes");
    expect(text.headers["content-type"]).to.equal("text/plain; charset=utf-8");
    expect(bytes.headers["content-type"]).to.equal("application/octet-stream");
    await expectAnswer(send(`${url}/values/long`, {}), 200, "é".repeat(100_000));
  },
  async "decodes parameters and the query"({ url }) {
    await expectAnswer(send(`${url}/users/a%20b?tag=x&tag=y`, {}), 200, { id: "a b", tag: ["x", "y"] });
  },
  async "sends a status and headers"({ url }) {
    const { headers } = await expectAnswer(send(`${url}/users/7`, { method: "PUT" }), 201, { id: "7" });
    expect(headers).to.deep.include({ location: "/users/7", "set-cookie": ["a=1", "b=2"] });
  },
  async "sends the status that a handler declares"({ url }) {
    await expectAnswer(send(`${url}/users/7`, { method: "POST" }), 202, { id: "7" });
  },
  async "sends a 204 for nothing"({ url }) {
    await expectAnswer(send(`${url}/users/7`, { method: "DELETE" }), 204, "");
  },
  async "answers 404 and 405"({ url }) {
    await expectAnswer(send(`${url}/nowhere`, {}), 404);
    const { headers } = await expectAnswer(send(`${url}/hello`, { method: "POST" }), 405);
    expect(headers.allow).to.include("GET");
  },
  async "answers HEAD with the length and no body"({ url }) {
    const socket = await openSocket(url);
    socket.write("HEAD /hello HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n");
    await socket.ended;
    expect(socket.received).to.match(/^HTTP\/1.1 200 .*content-length: 18\r\n(.*\r\n)?\r\n$/is);
  },
  async "lets a handler answer through res"({ url }) {
    await expectAnswer(send(`${url}/by-hand`, {}), 202, { ip: "127.0.0.1" });
  },
  async "keeps a status that is assigned to res"({ url }) {
    await expectAnswer(send(`${url}/by-hand`, { method: "POST" }), 201, { made: true });
    await expectAnswer(send(`${url}/by-hand`, { method: "PUT" }), 200, "");
  },
  async "keeps a connection alive"({ url }) {
    const socket = await openSocket(url);
    for (const count of [1, 2, 3]) {
      socket.write("GET /hello HTTP/1.1\r\nHost: test\r\n\r\n");
      await until(() => socket.received.split("wörld").length > count || socket.destroyed);
    }
    expect(socket.received.match(/HTTP\/1.1 200/g)).to.have.length(3);
  },
  async "gives each of many concurrent requests its own answer"({ url }) {
    const agent = keepAlive(32);
    const ask = (id) =>
      [
        () => expectAnswer(send(`${url}/hello`, { agent }), 200, HELLO),
        () => expectAnswer(send(`${url}/users/${id}`, { agent }), 200, { id: String(id) }),
        () => expectAnswer(sendJson(`${url}/echo`, { id }, { agent }), 200, { body: { id } }),
      ][id % 3]();
    await Promise.all(Array.from({ length: 300 }, (_, id) => ask(id)));
  },

  async "runs a guard"({ url }) {
    await expectAnswer(send(`${url}/guarded`, { headers: { "x-key": "right" } }), 200, "inside");
    await expectAnswer(send(`${url}/guarded`, { headers: { "x-key": "wrong" } }), 403);
  },
  async "runs middleware that sets a header and wraps res.json"({ url }) {
    const { headers } = await expectAnswer(send(`${url}/middleware`, {}), 200, { data: [1] });
    expect(headers["x-stamp"]).to.equal("stamped");
  },
  async "stops at middleware that answers"({ url }) {
    await expectAnswer(send(`${url}/middleware`, { method: "POST" }), 429, "later");
  },
  async "commits and then cleans up"({ url, name, printed, events }) {
    await expectAnswer(send(`${url}/transactions/${name}`, { method: "POST", agent: keepAlive(1) }), 200, "saved");
    await printed("close");
    expect(events()).to.eql(["commit", "close"]);
  },
  async "rolls back after an error"({ url, name, printed, events }) {
    await expectAnswer(send(`${url}/transactions/${name}`, { method: "DELETE" }), 409);
    await printed("rollback");
    expect(events()).to.eql(["rollback"]);
  },

  async "parses JSON"({ url }) {
    await expectAnswer(sendJson(`${url}/echo`, HELLO), 200, { body: HELLO });
    await expectAnswer(sendJson(`${url}/echo`, LONG), 200, { body: LONG });
  },
  async "parses a form and text"({ url }) {
    const post = (type) =>
      send(`${url}/echo`, { method: "POST", headers: { "content-type": type }, chunks: ["a=1+2"] });
    await expectAnswer(post("application/x-www-form-urlencoded"), 200, { body: { a: "1 2" } });
    await expectAnswer(post("text/plain"), 200, { body: "a=1+2" });
  },
  async "parses a gzipped body"({ url }) {
    const options = { headers: { "content-encoding": "gzip" }, chunks: [gzipSync(JSON.stringify(LONG))] };
    await expectAnswer(sendJson(`${url}/echo`, LONG, options), 200, { body: LONG });
  },
  async "parses a chunked body"({ url }) {
    await expectAnswer(sendInChunks(`${url}/echo`, LONG), 200, { body: LONG });
  },
  async "parses a body that follows a 100 Continue"({ url }) {
    const outgoing = request(`${url}/echo`, {
      method: "POST",
      agent: false,
      headers: { ...JSON_TYPE, expect: "100-continue" },
    });
    outgoing.on("continue", () => outgoing.end("[1]"));
    const [response] = await once(outgoing, "response");
    expect((await response.toArray()).join("")).to.equal('{"body":[1]}');
  },
  async "validates a body"({ url }) {
    await expectAnswer(sendJson(`${url}/echo`, { count: 1, role: "x" }, { method: "PUT" }), 200, {
      body: { count: 1 },
    });
    await expectAnswer(sendJson(`${url}/echo`, { count: "x" }, { method: "PUT" }), 422);
  },
  async "refuses malformed JSON"({ url }) {
    await expectAnswer(sendJson(`${url}/echo`, {}, { chunks: ["{"] }), 400);
  },
  async "refuses a body that is too large, declared or not"({ url }) {
    const agent = keepAlive(1);
    await expectAnswer(sendJson(`${url}/echo`, [LONG, LONG], { agent }), 413);
    await expectAnswer(sendInChunks(`${url}/echo`, [LONG, LONG], { agent }), 413);
    await expectAnswer(send(`${url}/hello`, { agent }), 200, HELLO);
  },
  async "refuses a body that is too large once it is unzipped"({ url }) {
    const options = { headers: { "content-encoding": "gzip" }, chunks: [gzipSync(JSON.stringify([LONG, LONG]))] };
    await expectAnswer(sendJson(`${url}/echo`, {}, options), 413);
  },
  async "lets a handler read the bytes of a parsed body"({ url }) {
    for (const method of ["POST", "PUT"]) {
      await expectAnswer(sendJson(`${url}/reread`, [1], { method }), 200, { body: [1], sent: "[1]" });
      await expectAnswer(sendInChunks(`${url}/reread`, LONG, { method }), 200, {
        body: LONG,
        sent: JSON.stringify(LONG),
      });
    }
  },
  async "lets middleware verify the bytes of a parsed body"({ url }) {
    const signed = (length) => sendJson(`${url}/reread`, [1], { method: "PATCH", headers: { "x-length": length } });
    await expectAnswer(signed("3"), 200, { body: [1] });
    await expectAnswer(signed("4"), 403);
  },
  async "leaves an upload to the handler"({ url }) {
    await expectAnswer(send(`${url}/upload`, { ...UPLOAD, method: "POST" }), 200, { length: 600_000 });
  },
  async "goes on to the next request after an upload that nobody reads"({ url }) {
    const agent = keepAlive(1);
    await expectAnswer(send(`${url}/upload`, { ...UPLOAD, method: "PUT", agent }), 200, "unread");
    await expectAnswer(send(`${url}/hello`, { agent }), 200, HELLO);
  },

  async "answers an error with its status"({ url }) {
    await expectAnswer(send(`${url}/errors/conflict`, {}), 409, { code: 409, message: "Taken" });
  },
  async "hides an unexpected error"({ url }) {
    await expectAnswer(send(`${url}/errors/other`, {}), 500, { code: 500, message: "Internal Server Error" });
  },
  async "runs an error handler"({ url }) {
    await expectAnswer(send(`${url}/errors/teapot`, {}), 418, { brewed: true });
  },
  "ignores a write after the reply": ignoresLateWrite("late", 200),
  "times out, and ignores the handler's reply": ignoresLateWrite("slow", 503),

  "sends a Node stream as it comes": streamsInTwoParts("node"),
  "sends a web stream as it comes": streamsInTwoParts("web"),
  "sends a generator's chunks as they come": streamsInTwoParts("generator"),
  async "sends a web Response"({ url, name }) {
    const { headers } = await expectAnswer(send(`${url}/streams/response/${name}`, {}), 201, "made");
    expect(headers["x-kind"]).to.equal("web");
  },
  async "sends a stream that is larger than the buffers"({ url, name }) {
    const { text } = await expectAnswer(send(`${url}/streams/large/${name}`, {}), 200);
    expect(text.length).to.equal(128 * 65_536);
  },
  async "sends server-sent events as they come"({ url, name, cue }) {
    const response = await openStream(`${url}/events/${name}`);
    expect(response.headers["content-type"]).to.include("text/event-stream");
    await until(() => response.text.includes("first"));
    cue();
    await response.ended;
    expect(response.text).to.equal("data: first,\n\ndata: second\n\n");
  },
  async "drops the connection when a stream breaks"({ url, name, cue }) {
    const response = await openStream(`${url}/streams/breaking/${name}`);
    cue();
    await response.ended;
    expect([response.text, response.complete]).to.eql(["first,", false]);
  },
  "stops a busy stream when the client leaves": stopsWhenLeft("endless"),
  "stops a silent stream when the client leaves": stopsWhenLeft("silent"),
  async "tells a waiting handler that the client has left"({ url, name, cue, printed, events }) {
    const socket = await openRequest(url, `/held/${name}`);
    await printed("held");
    expect(events()).to.eql(["held"]);
    socket.destroy();
    await printed("aborted");
    cue();
    await expectAnswer(send(`${url}/hello`, {}), 200, HELLO);
  },

  async "serves routes, bodies and errors in a host app"({ hostUrl }) {
    await expectAnswer(send(`${hostUrl}/mounted/users/7`, {}), 200, { id: "7" });
    await expectAnswer(sendJson(`${hostUrl}/mounted/reread`, [1]), 200, { body: [1], sent: "[1]" });
    await expectAnswer(send(`${hostUrl}/mounted/errors/conflict`, {}), 409, { code: 409, message: "Taken" });
  },
  "sends a stream in a host app": streamsInTwoParts("node", ({ hostUrl }) => `${hostUrl}/mounted`),
  async "leaves other paths to the host app"({ hostUrl }) {
    await expectAnswer(send(`${hostUrl}/mounted/of-the-host`, {}), 200, "host");
  },
};

/** For programs that have `observe` in front of every route. */
export const CASES_BEHIND_MIDDLEWARE = {
  async "shows a logger the status and the length"({ url, name, events }) {
    await expectAnswer(send(`${url}/hello?log=${name}`, {}), 200, HELLO);
    await until(() => events().length > 0);
    expect(events()).to.eql(["200 18"]);
  },
  async "parses a body that has come while middleware waited"({ url, name, cue, printed }) {
    const delayed = `${url}/reread?delay=${name}`;
    const answers = [sendJson(delayed, [1]), sendInChunks(delayed, LONG)];
    await printed("delayed", 2);
    cue();
    await Promise.all([
      expectAnswer(answers[0], 200, { body: [1], sent: "[1]" }),
      expectAnswer(answers[1], 200, { body: LONG, sent: JSON.stringify(LONG) }),
    ]);
  },
  async "parses a body that middleware reads along"({ url }) {
    await expectAnswer(sendJson(`${url}/counted?count=1`, [1]), 200, { body: [1], counted: 3 });
    await expectAnswer(sendJson(`${url}/reread?count=1`, [1]), 200, { body: [1], sent: "[1]" });
  },

  // This one ends the program, so it comes last.
  async "finishes a request under way when it closes, and waits for no idle connection"({
    url,
    name,
    cue,
    printed,
    lines,
  }) {
    const idle = await openRequest(url, "/hello");
    await until(() => idle.received.includes("wörld"));
    const answer = send(`${url}/held/${name}`, { agent: keepAlive(1) });
    await printed("held");
    cue("close");
    await Promise.race([idle.ended, answer]);
    expect(lines()).not.to.include("closed");
    cue();
    await expectAnswer(answer, 200, "released");
    await until(() => lines().includes("closed"));
    expect(await rejectionOf(send(`${url}/hello`, {}))).to.include({ code: "ECONNREFUSED" });
  },
};

import { expect } from "chai";
import { Injector, Interceptor, reply, Route } from "fuse-http";
import { on, once } from "node:events";
import { createWebSocketStream, WebSocket } from "ws";
import { serve } from "../../support/serve";
import { fakeClock, gate, until } from "../../support/time";
import { connect, Echo, frame, handshake } from "../../support/websockets";
import { openSocket } from "../../support/wire";

describe("an open WebSocket", () => {
  let seen;
  let held;
  let commit;
  beforeEach(() => {
    seen = [];
    held = gate();
    commit = () => seen.push("onSuccess");
  });

  @Injector("hooked")
  class Hooked {
    inject(signal) {
      signal.addEventListener("abort", () => seen.push("signal"));
    }
    onSuccess() {
      return commit();
    }
    onClose(error) {
      seen.push(error ? `onClose ${error.message}` : "onClose");
    }
  }

  /** Serves `handler` at /live, and connects to it. */
  async function open(handler, { route, ...options } = {}) {
    let socket;
    @Route("/live", { websocket: true, ...route })
    class Live {
      get({ socket: given, hooked, req, res, next, signal }) {
        return handler((socket = given), { req, res, next, signal });
      }
    }
    const served = await serve([Live], { injectors: [Hooked], ...options });
    const client = await connect(`${served.url}/live`);
    // A ping is answered only after all that was sent before it has been read.
    client.flush = () => (client.ping(), once(client, "pong"));
    return { ...served, client, socket };
  }
  const echo = (socket) => socket.on("message", (data) => socket.send(String(data)));
  const cleanedUp = () => until(() => seen.some((entry) => entry.startsWith("onClose")));
  const fault = () => {
    throw new Error("Broken");
  };

  it("is a socket of ws, for text, bytes and streams", async () => {
    const { client, socket } = await open((given) => {
      const stream = createWebSocketStream(given);
      return stream.pipe(stream);
    });
    expect(socket).to.be.instanceOf(WebSocket);
    expect(await client.ask("grüß")).to.equal("grüß");
    client.send(Buffer.from([0, 255]));
    expect(await once(client, "message")).to.eql([Buffer.from([0, 255]), true]);
  });

  describe("runs its hooks", () => {
    it("onSuccess when get has settled, and signal and then onClose when it closes", async () => {
      const { client, errors } = await open(async (socket) => (echo(socket), await held));
      await client.ask("a");
      expect(seen).to.eql([]);
      held.open();
      await client.ask("b");
      expect(seen).to.eql(["onSuccess"]);
      client.close();
      await cleanedUp();
      expect([seen, errors]).to.eql([["onSuccess", "signal", "onClose"], []]);
    });

    it("onClose only after get, if the client is gone before that", async () => {
      const { client } = await open(() => held);
      client.terminate();
      await until(() => seen.length > 0);
      expect(seen).to.eql(["signal"]);
      held.open();
      await cleanedUp();
      expect(seen).to.eql(["signal", "onSuccess", "onClose"]);
    });

    it("also when the handler has removed all listeners", async () => {
      const { client } = await open((socket) => socket.removeAllListeners());
      client.close();
      await cleanedUp();
    });

    it("and logs nothing for a loop that its signal ends", async () => {
      const { client, errors } = await open(async (socket, { signal }) => {
        for await (const [data] of on(socket, "message", { signal })) socket.send(String(data));
      });
      expect(await client.ask("a")).to.equal("a");
      client.close();
      await cleanedUp();
      expect(errors).to.eql([]);
    });
  });

  describe("is closed with 1011, and one error is logged,", () => {
    const rejection = async () => fault();
    for (const [name, handler] of Object.entries({
      "get throws": fault,
      "get rejects": rejection,
      "get returns an error": () => new Error("Broken"),
      "a listener throws": (socket) => socket.on("message", fault),
      "a listener rejects": (socket) => socket.on("message", rejection),
      "a listener of once rejects": (socket) => socket.once("message", rejection),
      "a prepended listener rejects": (socket) => socket.prependListener("message", rejection),
      "a late listener throws": async (socket) => (await once(socket, "ping"), socket.on("message", fault)),
      "a listener for pings throws": (socket) => socket.on("ping", fault),
      "onmessage rejects": (socket) => (socket.onmessage = rejection),
      "a listener of addEventListener rejects": (socket) => socket.addEventListener("message", rejection),
      "a handleEvent rejects": (socket) => socket.addEventListener("message", { handleEvent: rejection }),
      "get passes an error to next": (socket, { next }) => next(new Error("Broken")),
      "a listener passes an error to next": (socket, { next }) => socket.on("message", () => rejection().catch(next)),
      "the callback of send throws": (socket) => socket.on("message", () => socket.send("a", fault)),
      "the callback after send's options rejects": (socket) => socket.send("a", { binary: true }, rejection),
      "the callback of ping throws": (socket) => socket.ping(fault),
      "the callback of pong rejects": (socket) => socket.pong("a", false, rejection),
      "onSuccess fails": () => (commit = rejection),
    })) {
      it(`when ${name}`, async () => {
        const { client, errors } = await open(handler);
        client.send("a");
        client.ping();
        expect(await client.closed).to.equal(1011);
        await cleanedUp();
        expect(seen.slice(-2)).to.eql(["signal", "onClose Broken"]);
        expect(errors).to.have.length(1);
        expect(errors[0]).to.include("GET /live failed").and.to.include("Broken");
        if (name.startsWith("get")) expect(seen).to.not.include("onSuccess");
      });
    }

    for (const [name, status, handler] of [
      ["reply()", 403, () => reply("No", { status: 403 })],
      ["Response", 302, async () => Response.redirect("https://app.example")],
    ]) {
      it(`when get tries to refuse with a ${name}`, async () => {
        const { client, errors } = await open(handler);
        expect(await client.closed).to.equal(1011);
        await cleanedUp();
        const message = `Live.get returned a ${status}, but its handshake has been made. Refuse in a guard, or call socket.close()`;
        expect(seen).to.eql(["signal", `onClose ${message}`]);
        expect(errors).to.have.length(1);
        expect(errors[0]).to.include(message);
      });
    }

    for (const [name, refuse] of Object.entries({
      "res.status": (res) => res.status(403).send(),
      "res.sendStatus": (res) => res.sendStatus(401),
      "res.writeHead": (res) => res.writeHead(403).end(),
      "res.redirect": (res) => res.redirect("/sign-in"),
      "res.destroy": (res) => res.destroy(),
      "res.statusCode and res.end": (res) => ((res.statusCode = 403), res.end()),
      "res.statusCode and a result": (res) => ((res.statusCode = 403), "No"),
      "res.status in a listener": (res, socket) => socket.on("message", () => res.status(403).json({})),
    })) {
      it(`when get tries to refuse with ${name}`, async () => {
        const { client, errors } = await open((socket, { res }) => refuse(res, socket));
        client.send("a");
        expect(await client.closed).to.equal(1011);
        await cleanedUp();
        expect(seen.at(-1)).to.include("but its handshake has been made. Refuse in a guard");
        expect(errors).to.have.length(1);
      });
    }

    for (const [name, args] of Object.entries({
      "a reason above 123 bytes": [4000, "é".repeat(62)],
      "a reason that is no text": [4000, ["a"]],
      "a reason of null": [4000, null],
      "a reserved code": [1006],
      "an HTTP status": [403, "No"],
    })) {
      it(`when get calls close with ${name}`, async () => {
        const { client, errors } = await open((socket) => socket.close(...args));
        expect([await client.closed, errors.length]).to.eql([1011, 1]);
      });
    }

    for (const [name, around, handler] of [
      ["fails after proceed()", async (proceed) => (await proceed(), fault()), echo],
      ["swallows the error of get", (proceed) => proceed().catch(() => "fallback"), fault],
      ["retries get", (proceed) => proceed().catch(proceed), fault],
    ]) {
      it(`when an interceptor ${name}`, async () => {
        const Around = Interceptor(
          class {
            around(proceed) {
              return around(proceed);
            }
          },
        );
        const { client, errors } = await open(handler, { interceptors: [Around()] });
        expect(await client.closed).to.equal(1011);
        await cleanedUp();
        expect(seen).to.eql(["signal", "onClose Broken"]);
        expect(errors[0]).to.include("Broken");
      });
    }
  });

  it("can still be closed after close has thrown for its arguments", async () => {
    const { client, socket } = await open(echo);
    expect(() => socket.close(4000, "x".repeat(124))).to.throw(RangeError);
    socket.close(4000, Buffer.alloc(123, "x"));
    expect(await client.closed).to.equal(4000);
  });

  it("stays open whatever else get returns", async () => {
    const { url } = await serve([]);
    for (const result of [false, { status: 403 }, reply(), reply("a", { status: 201 }), await fetch(url)]) {
      const { client, errors } = await open((socket) => (echo(socket), result));
      expect([await client.ask("a"), errors]).to.eql(["a", []]);
    }
  });

  it("logs the error that a callback throws when the client has left", async () => {
    const { client, socket, errors } = await open(echo);
    client.terminate();
    await cleanedUp();
    socket.send("a", (error) => {
      throw error;
    });
    await until(() => errors.length > 0);
    expect(errors[0]).to.include("WebSocket is not open");
  });

  it("gives back the function that was assigned to onmessage", async () => {
    const first = ({ data }) => seen.push(data);
    const { client, socket } = await open((given) => (given.onmessage = first));
    expect([socket.onmessage, socket.onclose]).to.eql([first, null]);
    const previous = socket.onmessage;
    socket.onmessage = (event) => (previous(event), socket.send("both"));
    expect([await client.ask("a"), seen]).to.eql(["both", ["onSuccess", "a"]]);
  });

  it("closes req and res when it closes, and no sooner", async () => {
    const closed = [];
    const { client } = await open((socket, { req, res }) => {
      req.on("close", () => closed.push("req"));
      res.on("close", () => closed.push("res"));
    });
    await client.flush();
    expect(closed).to.eql([]);
    client.close();
    await until(() => closed.length === 2);
    expect(closed).to.have.members(["req", "res"]);
  });

  it("gives its listeners no more messages after a failure", async () => {
    const { client, errors } = await open((socket) => socket.on("message", fault));
    for (const text of "abc") client.send(text);
    await client.closed;
    expect(errors).to.have.length(1);
  });

  it("logs the error of a listener for close, and runs the others", async () => {
    const { client, errors } = await open((socket) => socket.on("close", fault).on("close", () => seen.push("next")));
    client.close();
    await cleanedUp();
    expect(seen).to.eql(["onSuccess", "next", "signal", "onClose Broken"]);
    expect(errors).to.have.length(1);
  });

  it("lets a listener of addEventListener be removed", async () => {
    const { client, errors } = await open((socket) => {
      echo(socket).addEventListener("message", fault);
      socket.removeEventListener("message", fault);
    });
    expect([await client.ask("a"), errors]).to.eql(["a", []]);
  });

  it("is not damaged by a write to res", async () => {
    const { client, errors } = await open((socket, { res }) => (res.json({}), echo(socket)));
    expect(await client.ask("a")).to.equal("a");
    expect(errors.join()).to.include("Live.get called res.json");
  });

  it("is closed with 1009 for a message above bodyLimit, the route's before the server's", async () => {
    for (const options of [{ bodyLimit: 5 }, { bodyLimit: 1, route: { bodyLimit: 5 } }]) {
      const { client, errors } = await open(echo, options);
      expect(await client.ask("12345")).to.equal("12345");
      client.send("123456");
      expect([await client.closed, errors]).to.eql([1009, []]);
    }
  });

  it("takes neither a bodyLimit of 0 for no limit, nor a huge one for a small one", async () => {
    const { client } = await open(echo, { bodyLimit: 0 });
    client.send("123456");
    expect(await client.closed).to.equal(1009);
    expect(await (await open(echo, { bodyLimit: 2 ** 32 + 1 })).client.ask("123456")).to.equal("123456");
  });

  it("is closed with 1007 for text that is not UTF-8, with or without a listener for errors", async () => {
    for (const handler of [echo, (socket) => socket.on("error", ({ code }) => seen.push(code))]) {
      const { client, errors } = await open(handler);
      client.send(Buffer.from([255]), { binary: false });
      expect([await client.closed, errors]).to.eql([1007, []]);
    }
    expect(seen).to.include("WS_ERR_INVALID_UTF8");
  });

  describe("keeps messages until something listens", () => {
    it("in their order", async () => {
      const { client } = await open(async (socket) => (await held, echo(socket)));
      const sent = Array.from({ length: 1000 }, (_, index) => String(index));
      for (const text of sent) client.send(text);
      await client.flush();
      held.open();
      await until(() => client.messages.length === sent.length);
      expect(client.messages).to.eql(sent);
    });

    it("also between a listener for the first and one for the rest", async () => {
      const { client } = await open(async (socket) => {
        socket.send(`first ${(await once(socket, "message"))[0]}`);
        await held;
        socket.onmessage = ({ data }) => socket.send(data);
      });
      for (const text of "abc") client.send(text);
      await client.flush();
      held.open();
      await until(() => client.messages.length === 3);
      expect(client.messages).to.eql(["first a", "b", "c"]);
    });

    it("and the close that follows them", async () => {
      const { client } = await open(async (socket) => {
        await held;
        socket.on("close", (code) => seen.push(`close ${code}`)).on("message", (data) => seen.push(String(data)));
      });
      client.send("a");
      client.close(4000);
      await until(() => seen.includes("signal"));
      held.open();
      await cleanedUp();
      expect(seen).to.eql(["signal", "a", "close 4000", "onSuccess", "onClose"]);
    });

    for (const [flood, count, size] of [
      ["empty messages", 1001, 0],
      ["large messages", 3, 400_000],
    ]) {
      it(`but closes with 1008 on a flood of ${flood}`, async () => {
        const { client, warnings } = await open(async (socket) => (await held, socket.on("message", fault)));
        for (let sent = 0; sent < count; sent++) client.send(Buffer.alloc(size));
        expect(await client.closed).to.equal(1008);
        held.open();
        await cleanedUp();
        expect(seen.at(-1)).to.equal("onClose");
        expect(warnings.at(-1)).to.equal(
          "GET /live: closed the socket, as more messages came than can wait for Live.get to listen",
        );
      });
    }

    it("and cuts off a flood that ignores the close", async () => {
      const { url } = await open(() => {});
      const socket = await openSocket(url);
      socket.write(Buffer.concat([Buffer.from(handshake("/live")), ...Array(5000).fill(frame("a"))]));
      await socket.ended;
      expect(socket.received).to.include("Too many unread messages");
    });
  });

  describe("is pinged", () => {
    it("and cut off if it does not answer, while others stay", async () => {
      const clock = fakeClock(["setInterval", "clearInterval"]);
      const { client, url } = await open(echo);
      const dead = await connect(`${url}/live`, { autoPong: false });
      for (let round = 0; round < 3; round++) {
        clock.tick(30_000);
        await once(client, "ping");
        await client.ask("still here");
        if (round === 0) expect(seen).to.not.include("signal");
      }
      expect(await dead.closed).to.equal(1006);
      await cleanedUp();
      expect(seen).to.eql(["onSuccess", "onSuccess", "signal", "onClose"]);
    });

    it("but not cut off while its handler has paused it", async () => {
      const clock = fakeClock(["setInterval", "clearInterval"]);
      const { client, socket } = await open((given) => echo(given).pause());
      clock.tick(90_000);
      socket.resume();
      expect(await client.ask("a")).to.equal("a");
    });
  });

  describe("at shutdown", () => {
    it("gets 1001 at once, and is cleaned up before close() resolves", async () => {
      const { client, server, errors } = await open((socket) => socket.pause(), { shutdownTimeout: 60_000 });
      await server.close();
      expect([await client.closed, seen, errors]).to.eql([1001, ["onSuccess", "signal", "onClose"], []]);
    });

    it("is cut at shutdownTimeout if its client does not answer", async () => {
      const { url, server } = await serve([Echo]);
      const socket = await openSocket(url);
      socket.write(handshake("/echo"));
      await until(() => socket.received);
      await Promise.all([server.close(), socket.ended]);
      expect(socket.received).to.include("The server is shutting down");
    });
  });
});

import { expect } from "chai";
import { Route } from "fuse-http";
import { once } from "node:events";
import { Server as IoServer } from "socket.io";
import { io } from "socket.io-client";
import { WebSocketServer } from "ws";
import { afterTest } from "../../support/hooks";
import { create, serve } from "../../support/serve";
import { gate, until } from "../../support/time";
import { cert, key } from "../../support/tls";
import { connect, Echo, handshake, refusalOf } from "../../support/websockets";
import { openSocket } from "../../support/wire";

@Route("/notes")
class Notes {
  get() {
    return "listed";
  }
  post(body) {
    return `saved ${body.text}`;
  }
}

const H2C = "Host: test\r\nConnection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABk\r\n";
const POST = `POST /notes HTTP/1.1\r\n${H2C}Content-Type: application/json\r\n`;

describe("other upgrades, beside a WebSocket route", () => {
  describe("are ordinary requests while the user has no listener", () => {
    for (const [name, parts] of Object.entries({
      "a body": [`${POST}Content-Length: 12\r\n\r\n{"text":"a"}`],
      "a body that comes later": [`${POST}Content-Length: 12\r\n\r\n`, '{"text"', ':"a"}'],
      "a chunked body": [`${POST}Transfer-Encoding: chunked\r\n\r\n7\r\n{"text"\r\n`, '5\r\n:"a"}\r\n0\r\n\r\n'],
    })) {
      it(`h2c with ${name}, on a connection that stays usable`, async () => {
        const { server, url } = await serve([Echo, Notes]);
        const [[accepted], socket] = await Promise.all([once(server.httpServer, "connection"), openSocket(url)]);
        for (const part of parts) {
          socket.write(part);
          await until(() => accepted.bytesRead === socket.bytesWritten);
        }
        await until(() => socket.received.endsWith("saved a"));
        socket.write(`GET /notes HTTP/1.1\r\n${H2C}\r\n`);
        await until(() => socket.received.endsWith("listed"));
        socket.write(handshake("/echo"));
        await until(() => socket.received.includes("HTTP/1.1 101"));
      });
    }

    it("h2c to the WebSocket route, and a WebSocket to another route", async () => {
      const { url } = await serve([Echo, Notes]);
      const socket = await openSocket(url);
      socket.write(`GET /echo HTTP/1.1\r\n${H2C}\r\n`);
      await until(() => socket.received.startsWith("HTTP/1.1 426"));
      expect(await refusalOf(`${url}/notes`)).to.include({ status: 200, text: "listed" });
    });

    it("a handshake that is pipelined behind a request that is still running", async () => {
      const held = gate();
      @Route("/slow")
      class Slow {
        get() {
          return held;
        }
      }
      let count = 0;
      const middleware = [(req, res, next) => (next(), ++count === 2 && held.open("done"))];
      const socket = await openSocket((await serve([Echo, Slow], { middleware })).url);
      socket.write(`GET /slow HTTP/1.1\r\nHost: test\r\n\r\n${handshake("/echo")}`);
      await until(() => socket.received.includes("HTTP/1.1 426"));
      expect(socket.received).to.match(/^HTTP\/1.1 200.*doneHTTP\/1.1 426/s);
    });
  });

  for (const when of ["before", "after"]) {
    it(`go to a listener that was added ${when} ready(), which never gets the route's`, async () => {
      const { server } = create([Echo, Notes]);
      const heard = [];
      const listener = (req, socket) => (heard.push(req.url), socket.end("HTTP/1.1 418 Teapot\r\n\r\n"));
      if (when === "after") await server.ready();
      server.httpServer.prependListener("upgrade", listener);
      await server.listen();
      const { url } = server;

      expect(await (await connect(`${url}/ECHO/?a=1`)).ask("hello")).to.equal("hello");
      expect((await refusalOf(`${url}/echo`, { origin: "https://other.example" })).status).to.equal(403);
      for (const path of ["/notes", "/theirs"]) expect((await refusalOf(url + path)).status).to.equal(418);
      const socket = await openSocket(url);
      socket.write(`GET /echo HTTP/1.1\r\n${H2C}\r\n`);
      await socket.ended;
      expect(heard).to.eql(["/notes", "/theirs", "/echo"]);

      server.httpServer.off("upgrade", listener);
      expect((await refusalOf(`${url}/theirs`)).status).to.equal(404);
    });
  }

  it("go to a WebSocketServer, which would refuse every path but its own", async () => {
    const { server, url } = await serve([Echo]);
    new WebSocketServer({ server: server.httpServer, path: "/theirs" }).on("connection", (socket) => socket.send("hi"));
    expect(await (await connect(`${url}/theirs`)).next()).to.equal("hi");
    expect(await (await connect(`${url}/echo`)).ask("hello")).to.equal("hello");
  });

  it("go to socket.io, which does not end a handshake that takes a while", async () => {
    const { server, url } = await serve([Echo], { middleware: [(req, res, next) => setTimeout(next, 50)] });
    const theirs = new IoServer(server.httpServer, { destroyUpgradeTimeout: 1 });
    theirs.on("connection", (socket) => socket.on("double", (number, answer) => answer(number * 2)));
    afterTest(() => theirs.engine.close());
    for (const transports of [["websocket"], ["polling", "websocket"]]) {
      const client = io(url, { transports, forceNew: true, reconnection: false });
      afterTest(() => client.close());
      await until(() => client.connected && client.io.engine.transport.name === "websocket");
      expect(await client.emitWithAck("double", 21)).to.equal(42);
    }
    expect(await (await connect(`${url}/echo`)).ask("hello")).to.equal("hello");
  });

  it("leave CONNECT to its own listener", async () => {
    const { server, url } = await serve([Echo]);
    server.httpServer.on("connect", (req, socket) => socket.end("HTTP/1.1 418 Teapot\r\n\r\n"));
    const socket = await openSocket(url);
    socket.write("CONNECT test:80 HTTP/1.1\r\nHost: test\r\n\r\n");
    await socket.ended;
    expect(socket.received).to.include("418");
  });
});

describe("a WebSocket over TLS", () => {
  it("is served, refused and closed as without", async () => {
    const { url, server } = await serve([Echo], { https: { key, cert }, shutdownTimeout: 60_000 });
    expect((await refusalOf(`${url}/echo`, { ca: cert, origin: "https://other.example" })).status).to.equal(403);
    const client = await connect(`${url}/echo`, { ca: cert, origin: url });
    expect(await client.ask("hello")).to.equal("hello");
    const [[code]] = await Promise.all([once(client, "close"), server.close()]);
    expect(code).to.equal(1001);
  });
});

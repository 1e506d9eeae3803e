import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import { Messages, MethodDecorator, Route } from "fuse-http";
import { z } from "zod";
import { create, expectProblem, serve } from "../../support/serve";
import { until } from "../../support/time";
import { connect, refusalOf } from "../../support/websockets";
import { openSocket } from "../../support/wire";

describe("a WebSocket and a plain GET on one path", () => {
  const none = () => {};
  function pair(socketPath, pagePath = socketPath, { onSocket = none, onPage = none } = {}) {
    @Route(socketPath, { websocket: true })
    class Live {
      @onSocket
      get(socket, params) {
        socket.send(`socket ${Object.entries(params)}`);
      }
    }
    @Route(pagePath)
    class Page {
      @onPage
      get(params) {
        return `page ${Object.entries(params)}`;
      }
    }
    return [Live, Page];
  }

  for (const [socketPath, pagePath, ofSocket, ofPage] of [
    ["/rooms/7", "/rooms/7", "", ""],
    ["/rooms/:room", "/rooms/:id", "room,7", "id,7"],
    ["/rooms/:id", "/rooms/:room", "id,7", "room,7"],
    ["/rooms{/:id}", "/rooms/:id", "id,7", "id,7"],
    ["/*rest", "/*rest", "rest,rooms,7", "rest,rooms,7"],
    [/^\/rooms\/7$/, /^\/rooms\/7$/, "", ""],
  ]) {
    it(`each get their own requests, at ${socketPath} and ${pagePath}, in either order`, async () => {
      const routes = pair(socketPath, pagePath);
      for (const order of [routes, [...routes].reverse()]) {
        const { url, http } = await serve(order);
        expect(await (await connect(`${url}/rooms/7`)).next()).to.equal(`socket ${ofSocket}`);
        await http.get("/rooms/7").expect(200, `page ${ofPage}`);
      }
    });
  }

  it("answer HEAD, OPTIONS, other methods and other upgrades as the page alone would", async () => {
    const { http, server } = await serve(pair("/room"));
    await http.head("/room").expect(200);
    await http.options("/room").expect(204).expect("Allow", "GET, HEAD, OPTIONS");
    await http.post("/room").expect(405).expect("Allow", "GET, HEAD, OPTIONS");
    await http.get("/room").set({ Connection: "Upgrade", Upgrade: "h2c" }).expect(200);
    expect(server.routes.map(({ handler, websocket }) => [handler, websocket])).to.eql([
      ["Live.get", true],
      ["Page.get", undefined],
    ]);
  });

  it("keep their own guards, also beside another listener for upgrades", async () => {
    const Never = MethodDecorator(
      class {
        allow() {
          return false;
        }
      },
    );
    const { url, http, server } = await serve(pair("/room", "/room", { onSocket: Never() }));
    server.httpServer.on("upgrade", (req, socket) => socket.destroy());
    expect((await refusalOf(`${url}/room`)).status).to.equal(403);
    await http.get("/room").expect(200);
  });

  it("do not let a less exact route take the place of a 426", async () => {
    const { http } = await serve(pair("/room", "/*rest"));
    await http.get("/room").expect(426);
  });

  it("leave two sockets on one path a mistake", () =>
    expectProblem([...pair("/room"), pair("/room")[0]], {}, "DUPLICATE_ROUTE", "Live.get"));

  it("are one operation in the document, whose 101 describes the socket", async () => {
    const onSocket = Messages({ in: z.string() });
    const ofSocket = { in: { type: "string" } };
    for (const [onPage, messages] of [
      [none, ofSocket],
      [Messages({ out: z.boolean() }), { out: { type: "boolean" } }],
    ]) {
      const document = create(pair("/:room", "/:id", { onSocket, onPage })).server.openapi();
      const [{ get }, ...others] = Object.values(document.paths);
      expect([get.operationId, get["x-messages"], others]).to.eql(["getPage", messages, []]);
      expect(get.responses).to.have.keys("101", "200", "default");
      expect(get.responses[101]["x-messages"]).to.eql(ofSocket);
      expect(await new Validator().validate(document)).to.eql({ valid: true });
    }
  });

  it("are not needed for a 426 to name its upgrade in Connection, and to close only if the client asks", async () => {
    const socket = await openSocket((await serve(pair("/room", "/other"))).url);
    socket.write("GET /room HTTP/1.1\r\nHost: test\r\n\r\n");
    await until(() => socket.received.endsWith("}"));
    socket.write("GET /room HTTP/1.1\r\nHost: test\r\nConnection: close\r\n\r\n");
    await socket.ended;
    expect(socket.received.match(/(?<=^Connection: ).*/gm)).to.eql(["upgrade", "upgrade, close"]);
  });
});

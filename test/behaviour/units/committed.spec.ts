import { expect } from "chai";
import { ErrorConflict, Injector, reply, Route } from "fuse-http";
import { COMMITTED, serveWithLedger } from "../../support/ledger";
import { gate, until } from "../../support/time";
import { openRequest } from "../../support/wire";

/** Sends its mail only after the commit. */
function outbox(told, options) {
  @Injector("outbox", options)
  class Outbox {
    inject() {}
    onClose(error, outcome) {
      told.push(outcome);
    }
  }
  return Outbox;
}

function routesThat(end) {
  @Route("/tx-first")
  class TxFirst {
    get(_tx, _outbox) {
      return end();
    }
  }
  @Route("/outbox-first")
  class OutboxFirst {
    get(_outbox, _tx) {
      return end();
    }
  }
  @Route("/no-tx")
  class NoTx {
    get(_outbox) {
      return end();
    }
  }
  @Route("/own-reply")
  class OwnReply {
    get(_outbox, _tx, res) {
      res.status(end() ? 409 : 200).end();
    }
  }
  return [TxFirst, OutboxFirst, NoTx, OwnReply];
}

describe("committed, the second argument of onClose", () => {
  for (const [what, end, committed] of [
    ["a result", () => {}, true],
    ["an error", () => new ErrorConflict(), false],
    ["a reply with a failing status", () => reply("no", { status: 409 }), false],
  ]) {
    it(`is ${committed} after ${what}, with or without an onSuccess, and in either order`, async () => {
      const told = [];
      const { http } = await serveWithLedger(routesThat(end), { injectors: [outbox(told)] });
      for (const path of ["/tx-first", "/outbox-first", "/no-tx", "/own-reply"]) await http.get(path);
      await until(() => told.length === 4);
      expect(told).to.eql(Array(4).fill({ committed }));
    });
  }

  it("is false after a commit that has failed, in either order", async () => {
    const told = [];
    const options = { injectors: [outbox(told)], commit: () => Promise.reject(new Error("boom")) };
    const { http } = await serveWithLedger(routesThat(String), options);
    for (const path of ["/tx-first", "/outbox-first"]) await http.get(path).expect(500);
    await until(() => told.length === 2);
    expect(told).to.eql([{ committed: false }, { committed: false }]);
  });

  it("is true although the client has left", async () => {
    const held = gate();
    const routes = routesThat(() => held);
    const { url, server, opened, closed } = await serveWithLedger(routes, { injectors: [outbox([])] });
    server.httpServer.on("connection", (socket) => socket.on("close", () => held.open("done")));
    const socket = await openRequest(url, "/tx-first");
    await until(() => opened.length > 0);
    socket.destroy();
    expect(await closed()).to.eql([COMMITTED]);
  });

  for (const path of ["/tx-first", "/no-tx"]) {
    it(`is true although the reply of ${path} then breaks off`, async () => {
      const told = [];
      const routes = routesThat(async function* () {
        yield "half";
        throw new Error("boom");
      });
      await openRequest((await serveWithLedger(routes, { injectors: [outbox(told)] })).url, path);
      await until(() => told.length > 0);
      expect(told).to.eql([{ committed: true }]);
    });
  }

  it("is false for a route that has passed the request on", async () => {
    @Route("/:any")
    class Later {
      get(_tx) {}
    }
    @Route("/first")
    class First {
      get(_tx, next) {
        next();
      }
    }
    const { http, closed } = await serveWithLedger([First, Later]);
    await http.get("/first").expect(204);
    expect((await closed(2)).map(({ committed }) => committed)).to.eql([true, false]);
  });

  it("is false for a singleton", async () => {
    const told = [];
    await (await serveWithLedger([], { injectors: [outbox(told, { scope: "singleton" })] })).server.close();
    expect(told).to.eql([{ committed: false }]);
  });
});

import { expect } from "chai";
import { Route } from "fuse-http";
import { serveWithLedger } from "../../support/ledger";
import { gate, sleep, turns, until } from "../../support/time";
import { openSocket } from "../../support/wire";

/** Sends the PUTs `before` on one connection, closes the server, and sends those `after`. One named "held" waits. */
async function pipeline(before, after, { isReleased = true, ...options } = {}) {
  const held = gate();
  const started = [];
  @Route("/:kind/:id")
  class Item {
    async put(kind, id, tx) {
      started.push(id);
      tx.push(id);
      if (kind === "held") await held;
      return `<${id}>`;
    }
  }
  // Without hooks or promises, it takes every short cut.
  @Route("/plain/:id")
  class Plain {
    put(id) {
      started.push(id);
      saved.push(id);
      return `<${id}>`;
    }
  }
  const { url, server, saved } = await serveWithLedger([Item, Plain], { shutdownTimeout: 60_000, ...options });
  const socket = await openSocket(url);
  let [sent, arrived] = [0, 0];
  const put = (kind) => `PUT /${kind}/${++sent} HTTP/1.1\r\nHost: test\r\nContent-Length: 0\r\n\r\n`;
  server.httpServer.on("request", () => arrived++);
  socket.write(before.map(put).join(""));
  await until(() => arrived === sent);
  await turns();
  const closing = server.close();
  socket.write(after.map(put).join(""));
  await until(() => arrived === sent || socket.destroyed);
  // Idle connections are closed after 100 ms.
  await sleep(150);
  if (isReleased) held.open();
  await Promise.all([closing, socket.ended]);
  return { started, saved: saved.sort(), answered: socket.received.match(/(?<=<)\d(?=>)/g) ?? [] };
}

describe("requests that are pipelined as the server closes", () => {
  for (const [before, after, count] of [
    [["held", "held", "held"], [], 3],
    [["held", "quick", "quick"], [], 3],
    [["held", "plain", "plain"], [], 3],
    [["quick", "held", "plain"], [], 3],
    [["held"], ["quick", "plain"], 1],
    [["held", "quick"], ["held", "quick"], 3],
    [["quick"], ["held", "held", "held"], undefined],
  ]) {
    it(`are answered if they were started: ${before}, then close(), then ${after.join() || "none"}`, async () => {
      const { started, saved, answered } = await pipeline(before, after);
      expect([saved, answered]).to.eql([started, started]);
      expect(answered.length).to.be.at.least(count ?? before.length);
    });
  }

  it("keep the reply of a commit that ends after shutdownTimeout, although the next request is cut", async () => {
    const options = { isReleased: false, shutdownTimeout: 10, commit: () => sleep(400) };
    expect(await pipeline(["quick", "held"], [], options)).to.deep.include({ saved: ["1"], answered: ["1"] });
  });
});

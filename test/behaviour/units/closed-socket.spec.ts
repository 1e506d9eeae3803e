import { expect } from "chai";
import { Route } from "fuse-http";
import { once } from "node:events";
import { COMMITTED, serveWithLedger } from "../../support/ledger";
import { fakeClock, gate, turns } from "../../support/time";
import { connect } from "../../support/websockets";

/** Opens a socket to a handler that does `use`, sends `messages` and leaves. The fake clock starts at the close. */
async function leave(use, messages = [], options = {}) {
  const gone = gate();
  @Route("/", { websocket: true })
  class Root {
    get(socket, tx) {
      socket.on("close", gone.open);
      return use(socket, tx);
    }
  }
  const served = await serveWithLedger([Root], options);
  // The one at start-up is about holding a transaction in a socket.
  served.warnings.length = 0;
  const client = await connect(served.url);
  const clock = fakeClock();
  for (const message of messages) client.send(message);
  client.close();
  await gone;
  await turns();
  return { ...served, pass: (ms) => (clock.tick(ms), turns()) };
}

describe("once a socket has closed", () => {
  it("a handler that waits for a message is given up after five seconds, and that is logged", async () => {
    const { pass, closes, warnings } = await leave((socket) => once(socket, "message"));
    await pass(4999);
    expect(closes).to.eql([]);
    await pass(1);
    expect(closes.map(({ committed }) => committed)).to.eql([false]);
    expect(warnings.join()).to.include("Root.get was still at work 5 seconds after");
  });

  it("a handler that has been given up commits nothing, and does not hold shutdown back", async () => {
    const held = gate();
    const { pass, saved, server, warnings } = await leave((socket, tx) => (tx.push(1), held), [], {
      shutdownTimeout: 60_000,
    });
    await pass(5000);
    await server.close();
    held.open();
    await turns();
    expect([saved, warnings.length]).to.eql([[], 1]);
  });

  it("a handler that ends in time commits, and nothing is logged later", async () => {
    const held = gate();
    const { pass, closed, warnings } = await leave(() => held);
    await pass(4999);
    held.open();
    expect(await closed()).to.eql([COMMITTED]);
    await pass(10_000);
    expect(warnings).to.eql([]);
  });

  it("onClose waits for an async listener, for five seconds at most", async () => {
    const { pass, closes } = await leave((socket) => void socket.on("message", gate), ["hello"]);
    await pass(4999);
    expect(closes).to.eql([]);
    await pass(1);
    expect(closes).to.eql([COMMITTED]);
  });

  it("a commit that is under way is not given up", async () => {
    const held = gate();
    const { pass, closes, closed } = await leave(() => {}, [], { commit: () => held });
    await pass(20_000);
    expect(closes).to.eql([]);
    held.open();
    expect(await closed()).to.eql([COMMITTED]);
  });
});

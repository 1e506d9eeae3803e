import { expect } from "chai";
import { connect } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { deployment } from "./deployment";
import { retry } from "./services";

const CLIENTS = 8;
const MAX_IN_FLIGHT = 500;

describe("two instances behind HAProxy, which follows /ready", () => {
  const cluster = deployment({ SHUTDOWN_DELAY: "2000" });

  const untilStatuses = (...statuses) =>
    retry(async () => expect((await cluster.haproxy.instances()).map(({ status }) => status)).to.eql(statuses));

  /** The connections that were refused, and those that broke before their answer. */
  async function mishaps() {
    const counts = (await cluster.haproxy.instances()).flatMap((one) => [one.wretr, one.wredis, one.econ, one.eresp]);
    return counts.reduce((sum, count) => sum + Number(count), 0);
  }

  /** Restarts each instance, while clients post comments. */
  async function rollUnderPosts() {
    const url = cluster.viaHaproxy + (await cluster.publish());
    const [replies, mishapsBefore] = [[], await mishaps()];
    let isOver = false;
    const client = async () => {
      for (; !isOver; await sleep(10)) replies.push(await cluster.post(url, { comment: { body: "Hello" } }));
    };
    const roll = async () => {
      for (const index of [0, 1]) {
        await cluster.restart(index);
        await untilStatuses("UP", "UP");
      }
    };
    await Promise.all([...Array.from({ length: CLIENTS }, client), roll().finally(() => (isOver = true))]);
    const { comments } = await (await fetch(url)).json();
    return { replies, comments, mishaps: (await mishaps()) - mishapsBefore };
  }

  it("lose no POST in a rolling restart with a shutdownDelay, and none needs a second try", async () => {
    const { replies, comments, mishaps } = await rollUnderPosts();
    console.log(`      ${replies.length} POSTs`);
    expect(replies.filter(({ status }) => status !== 200)).to.eql([]);
    expect(mishaps).to.equal(0);
    expect(replies).to.have.length.above(CLIENTS);
    expect(comments.map(({ id }) => id).sort()).to.eql(replies.map(({ body }) => body.comment.id).sort());
  });

  // The test above has left them without one.
  it("are still sent requests as their ports close, if they have no shutdownDelay", async () => {
    expect((await rollUnderPosts()).mishaps).to.be.above(0);
  });

  it("turn requests away while too many are open, and stay ready", async () => {
    const url = new URL(await cluster.instances[0].url);
    const read = () => fetch(`${url}/tags`);
    const unfinished =
      "POST /api/users HTTP/1.1\r\nHost: a\r\nContent-Type: application/json\r\nContent-Length: 9\r\n\r\n";
    const sockets = Array.from({ length: MAX_IN_FLIGHT }, () => connect(url.port, "127.0.0.1").resume());
    try {
      for (const socket of sockets) socket.write(unfinished);
      await retry(async () => expect((await read()).headers.get("Retry-After")).to.equal("1"));
      expect((await fetch(new URL("/ready", url))).status).to.equal(200);
    } finally {
      for (const socket of sockets) socket.destroy();
    }
    await retry(async () => expect((await read()).status).to.equal(200));
  });

  it("stay live but are not ready while PostgreSQL is down", async () => {
    await cluster.database.stop();
    await untilStatuses("DOWN", "DOWN");
    expect((await fetch(new URL("/live", await cluster.instances[0].url))).status).to.equal(200);
    await cluster.database.start();
    await untilStatuses("UP", "UP");
  });
});

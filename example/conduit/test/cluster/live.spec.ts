import { expect } from "chai";
import { setTimeout as sleep } from "node:timers/promises";
import { bodies, inbox, openSocket, openStream } from "../follow";
import { deployment } from "./deployment";
import { retry } from "./services";

const WRITERS = 4;
const LISTENERS = "from pg_stat_activity where query like 'listen %'";

describe("the live feed of two instances", () => {
  const cluster = deployment();
  const urls = () => Promise.all(cluster.instances.map(({ url }) => url));
  const post = (url, body) => cluster.post(url, { comment: { body } });
  const ids = (comments) => comments.map(({ id }) => id);

  /** Follows the feed, and connects again whenever it ends or is refused. `open` is given the connection before. */
  function reconnecting(open) {
    const follower = { comments: inbox(), connections: 0 };
    let feed, isOver;
    const following = (async () => {
      for (; !isOver; await sleep(50)) {
        const next = await open(follower.comments, feed).catch(() => {});
        if (!next) continue;
        feed = next;
        follower.connections++;
        if (isOver) feed.close();
        await feed.ended;
      }
    })();
    return Object.assign(follower, { stop: () => ((isOver = true), feed?.close(), following) });
  }

  it("shows a client that reconnects through nginx every comment once, across restarts of both and of PostgreSQL", async () => {
    const path = await cluster.publish();
    const [url, live] = [cluster.viaNginx + path, `${cluster.viaNginx}${path}/live`];
    const asStream = (comments, last) => openStream(live, { "Last-Event-ID": last?.lastEventId ?? 0 }, comments);
    const asSocket = (comments) => openSocket(`${live}?after=${comments.items.at(-1)?.id ?? 0}`, {}, comments);
    const followers = [asStream, asStream, asSocket, asSocket].map(reconnecting);

    const acknowledged = inbox();
    let isOver = false;
    const overHttp = async () => {
      const { status, body } = await post(url, "Over HTTP");
      if (status === 200) acknowledged.add(body.comment.id);
    };
    const overSocket = async () => {
      const socket = await openSocket(`${live}?after=${acknowledged.items.at(-1) ?? 0}`).catch(() => {});
      if (!socket) return;
      socket.post(cluster.token, "Over a socket");
      await Promise.race([socket.posted.until(1), socket.ended]);
      socket.posted.items.forEach(acknowledged.add);
      socket.close();
    };
    const writers = Array.from({ length: WRITERS }, async (_, index) => {
      for (; !isOver; await sleep(20)) await (index % 2 ? overSocket() : overHttp());
    });
    const moreComments = () => acknowledged.until(acknowledged.items.length + 20);

    try {
      await Promise.all([moreComments(), ...followers.map(({ comments }) => comments.until(1))]);
      for (const index of [0, 1]) await cluster.restart(index).then(moreComments);
      await cluster.database.stop();
      await cluster.database.start();
      await moreComments();
      isOver = true;
      await Promise.all(writers);

      // Read afresh for each try, as a comment whose writer was cut off may still be on its way to the commit.
      const stored = await retry(async () => {
        const all = ids(await cluster.database.query("select id from comments order by id"));
        for (const { comments } of followers) expect(ids(comments.items)).to.eql(all);
        return all;
      });
      expect(stored).to.include.members(acknowledged.items);
      for (const { connections } of followers) expect(connections).to.be.above(1);
      console.log(`      ${stored.length} comments, over ${followers.map((one) => one.connections)} connections`);
    } finally {
      isOver = true;
      await Promise.all([...writers, ...followers.map(({ stop }) => stop())]);
    }
  });

  it("catches up on a comment that its instance did not hear of, once that listens again", async () => {
    const url = (await urls())[0] + (await cluster.publish());
    const { id } = (await post(url, "Heard")).body.comment;
    await retry(async () => expect(await cluster.database.query(`select ${LISTENERS}`)).to.have.length(2));
    const { comments, close } = await openStream(`${url}/live`);
    await comments.until(1);
    await cluster.database.query(`
      insert into comments (article_id, author_id, body) select article_id, author_id, 'Unheard' from comments where id = ${id};`);
    await cluster.database.query(`select pg_terminate_backend(pid) ${LISTENERS}`);
    expect(bodies(await comments.until(2))).to.eql(["Heard", "Unheard"]);
    close();
  });

  it("misses no comment that has taken its id and is slow to commit", async () => {
    const path = await cluster.publish();
    const [first, second] = (await urls()).map((url) => url + path);
    const { comments, close } = await openStream(`${second}/live`);
    const untilWaiting = (count) =>
      retry(async () => {
        const waiting = await cluster.database.query("select from pg_stat_activity where wait_event_type = 'Lock'");
        // Or else the quick one has overtaken the slow one, which is the fault that this test is after.
        expect(waiting.length + comments.items.length).to.equal(count);
      });

    const holder = await cluster.database.connect();
    await holder.query(`
      create function stall() returns trigger language plpgsql as 'begin perform pg_advisory_xact_lock(7); return new; end';
      create trigger stall after insert on comments for each row when (new.body = 'Slow') execute function stall();
      select pg_advisory_lock(7)`);
    const slow = post(first, "Slow");
    await untilWaiting(1);
    const quick = post(second, "Quick");
    await untilWaiting(2);
    await Promise.all([holder.end(), slow, quick]);
    await post(first, "Last");
    await retry(() => expect(bodies(comments.items)).to.include("Last"));
    expect(bodies(comments.items)).to.eql(["Slow", "Quick", "Last"]);
    close();
  });
});

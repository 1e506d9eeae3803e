import { type } from "arktype";
import { expect } from "chai";
import { Injector, Messages, reply, Route } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import * as v from "valibot";
import { z } from "zod";
import { afterTest } from "../../support/hooks";
import { serve } from "../../support/serve";
import { fakeClock, gate, nextTurn, turns, until } from "../../support/time";
import { cert, key } from "../../support/tls";
import { connect } from "../../support/websockets";

const Numbered = z.object({ n: z.int() });
const BOTH = { in: Numbered, out: Numbered };
/** The lower the number, the longer it takes. */
const Slow = Numbered.refine(async ({ n }) => (await turns(Math.max(5 - n, 1)), n >= 0));

describe("a channel", () => {
  let seen;
  let held;
  beforeEach(() => {
    seen = [];
    held = gate();
  });

  @Injector("hooked")
  class Hooked {
    inject() {}
    onClose(error) {
      seen.push(error ? `onClose ${error.message.split("\n")[0]}` : "onClose");
    }
  }

  @Injector("tx")
  class Transaction {
    inject() {}
    onSuccess() {
      seen.push("commit");
    }
  }

  async function open(schemas, handler, { route, client: clientOptions, ...options } = {}) {
    const given = gate();
    @Route("/live", { websocket: true, ...route })
    class Live {
      @Messages(schemas)
      get({ channel, socket, run, hooked }) {
        given.open({ channel, socket });
        return handler(channel, { socket, run });
      }
    }
    const served = await serve([Live], { injectors: [Hooked, Transaction], ...options });
    const client = await connect(`${served.url}/live`, clientOptions);
    client.say = (...numbers) => numbers.forEach((n) => client.send(JSON.stringify({ n })));
    client.numbers = () => client.messages.map((text) => JSON.parse(text).n);
    client.flush = () => (client.ping(), once(client, "pong"));
    client.reason = once(client, "close").then(([, reason]) => String(reason));
    return { ...served, ...(await given), client };
  }
  async function echo(channel) {
    for await (const message of channel) await channel.send(message);
  }
  async function note(channel) {
    for await (const { n } of channel) await (seen.push(n), held);
    seen.push("ended");
  }
  const cleanedUp = () => until(() => String(seen.at(-1)).startsWith("onClose"));

  for (const [library, In, Out] of [
    ["zod", z.object({ n: z.int() }), z.object({ n: z.int() })],
    ["valibot", v.object({ n: v.number() }), v.object({ n: v.number() })],
    ["arktype", type({ n: "number", "+": "delete" }), type({ n: "number", "+": "delete" })],
  ]) {
    it(`gives what "in" gives, and sends what "out" gives, with ${library}`, async () => {
      const { client } = await open({ in: In, out: Out }, async (channel) => {
        for await (const message of channel) seen.push(message, await channel.send({ ...message, password: "secret" }));
      });
      expect(await client.ask('{"n":1,"isAdmin":true}')).to.equal('{"n":1}');
      expect(seen).to.eql([{ n: 1 }, true]);
    });
  }

  it("treats strings, dates, bigints, sets, maps and models as bodies and results do", async () => {
    const Out = z.union([
      z.string(),
      z.object({ id: z.bigint(), at: z.date(), tags: z.set(z.string()), counts: z.map(z.string(), z.int()) }),
      z.object({ name: z.string() }),
    ]);
    const { client } = await open({ in: z.bigint(), out: Out }, async (channel) => {
      for await (const id of channel) {
        channel.send({ id: id + 1n, at: new Date(0), tags: new Set(["a"]), counts: new Map([["b", 1]]) });
        channel.send("text");
        channel.send({ toJSON: () => ({ name: "Ann", password: "secret" }) });
      }
    });
    client.send('"9007199254740993"');
    await until(() => client.messages.length === 3);
    expect(client.messages).to.eql([
      '{"id":"9007199254740994","at":"1970-01-01T00:00:00.000Z","tags":["a"],"counts":{"b":1}}',
      '"text"',
      '{"name":"Ann"}',
    ]);
  });

  for (const [what, message, reason] of [
    ["is not JSON", "{", "The message is not valid JSON"],
    ["is empty", "", "The message is not valid JSON"],
    ["is binary", Buffer.from('{"n":2}'), "The message is binary"],
    ["has the key __proto__", '{"n":2,"__proto__":{}}', 'The message has the key "__proto__"'],
    ["is nested too deeply", "[".repeat(200) + "]".repeat(200), "nested more than 128 levels"],
    ["does not fit", '{"n":"2"}', "The message is not valid: n: "],
    ["makes for a long reason", JSON.stringify({ n: 2, ["ü".repeat(200)]: 1 }), "üüü"],
  ]) {
    it(`closes with 1008 for a message that ${what}, after answering those before it`, async () => {
      const { client, errors } = await open({ in: Numbered.strict(), out: Numbered }, echo);
      client.say(1);
      client.send(message);
      client.say(3);
      expect(await client.closed).to.equal(1008);
      expect(await client.reason).to.include(reason);
      await cleanedUp();
      expect([client.numbers(), seen, errors]).to.eql([[1], ["onClose"], []]);
    });
  }

  for (const [what, out, value] of [
    ["does not fit", Numbered, { n: "secret" }],
    ["does not fit an async schema", Slow, { n: -1 }],
    ["has no JSON", undefined, undefined],
    ["holds a reply()", undefined, { n: reply("a") }],
  ]) {
    it(`closes with 1011 in place of sending a value that ${what}`, async () => {
      const { client, channel, errors } = await open(out ? { out } : {}, () => {});
      expect(await Promise.all([{ n: 1 }, value, { n: 3 }].map(channel.send))).to.eql([true, false, false]);
      expect([await client.closed, await client.reason, client.numbers()]).to.eql([1011, "Internal error", [1]]);
      await cleanedUp();
      expect(seen[0]).to.match(/^onClose ./);
      expect(errors).to.have.length(1);
      expect(errors[0]).to.include("GET /live failed to send a message");
    });
  }

  it("closes with 1011 if a schema or the loop throws", async () => {
    const fault = () => {
      throw new Error("Broken");
    };
    const broken = async (channel) => {
      for await (const message of channel) fault(message);
    };
    for (const [schema, loop] of [
      [Numbered.refine(fault), echo],
      [Numbered.refine(async () => fault()), echo],
      [Numbered, broken],
    ]) {
      const { client, errors } = await open({ in: schema }, loop);
      client.say(1, 2);
      expect(await client.closed).to.equal(1011);
      await cleanedUp();
      expect([seen.splice(0), errors.length]).to.eql([["onClose Broken"], 1]);
    }
  });

  it("keeps the order under async schemas, and closes after what was sent", async () => {
    const { client } = await open({ in: Slow, out: Slow }, async (channel) => {
      for await (const message of channel) {
        channel.send(message);
        if (message.n === 4) channel.close(4000, "é".repeat(100));
      }
      seen.push(await channel.send({ n: 9 }));
    });
    client.say(0, 1, 2, 3, 4, 5);
    expect([await client.closed, await client.reason]).to.eql([4000, "é".repeat(61)]);
    expect([client.numbers(), seen[0]]).to.eql([[0, 1, 2, 3, 4], false]);
  });

  it("answers calls of next() in their order", async () => {
    const { client, channel } = await open({ in: Slow }, () => {});
    const iterator = channel[Symbol.asyncIterator]();
    const results = Promise.all([iterator.next(), iterator.next(), iterator.next()]);
    client.say(0, 4);
    client.close();
    expect((await results).map(({ value }) => value?.n)).to.eql([0, 4, undefined]);
  });

  it("stays open when get returns, and throws for a second loop", async () => {
    const { client, channel } = await open(BOTH, (given) => void echo(given));
    expect(() => channel[Symbol.asyncIterator]()).to.throw("only once");
    expect(await client.ask('{"n":1}')).to.equal('{"n":1}');
  });

  it("leaves socket unchecked", async () => {
    const { client } = await open({ out: Numbered }, (_, { socket }) =>
      socket.on("message", (data) => socket.send(data)),
    );
    expect(await client.ask("no JSON")).to.equal("no JSON");
  });

  it("sends text of any length in bytes, in order with what socket sends", async () => {
    const lengths = [2, 125, 126, 127, 65_535, 65_536, 200_000];
    const texts = [...lengths.map((length) => "x".repeat(length - 2)), "é".repeat(62), "😀".repeat(20_000), "\ud800"];
    const { channel, socket, client } = await open({ out: z.string() }, () => {});
    for (const text of texts) {
      void channel.send(text);
      socket.send("0");
    }
    channel.close();
    await client.closed;
    expect(client.messages.map((text) => JSON.parse(text))).to.eql(texts.flatMap((text) => [text, 0]));
  });

  it("is paused only while a message waits for the loop", async () => {
    const { client, socket } = await open(BOTH, note);
    client.say(1);
    await client.flush();
    expect(socket.isPaused).to.equal(false);
    client.say(...Array(3000).fill(2));
    await until(() => socket.isPaused);
    held.open();
    await until(() => seen.length === 3001);
    expect(socket.isPaused).to.equal(false);
  });

  it("keeps messages for a loop that starts late, even after the close, up to the backlog's limit", async () => {
    const late = async (channel) => (await held, note(channel));
    const [polite, flooding] = [await open(BOTH, late), await open(BOTH, () => {})];
    flooding.client.say(...Array(1001).fill(1));
    expect(await flooding.client.closed).to.equal(1008);
    await cleanedUp();
    polite.client.say(1, 2);
    polite.client.close();
    await until(() => polite.socket.readyState === polite.socket.CLOSED);
    held.open();
    await until(() => seen.length === 5);
    expect(seen).to.eql(["onClose", 1, 2, "ended", "onClose"]);
  });

  for (const [when, schemas, handler] of [
    ['without "in"', { out: Numbered }, () => {}],
    ['in a loop without "in"', { out: Numbered }, note],
    ["once the loop has been left", BOTH, async (channel) => await channel[Symbol.asyncIterator]().return()],
  ]) {
    it(`drops messages ${when}`, async () => {
      const { client, channel, warnings } = await open(schemas, handler);
      for (let count = 0; count < 1100; count++) client.send("no JSON");
      await client.flush();
      expect([await channel.send({ n: 1 }), seen, warnings]).to.eql([true, [], []]);
      client.close();
      await cleanedUp();
    });
  }

  describe("whose client does not read", () => {
    const LARGE = "x".repeat(100_000);

    for (const [bodyLimit, room] of [
      [100, 2 ** 20],
      [3e6, 3e6],
    ]) {
      it(`is cut once ${room} bytes were already waiting`, async () => {
        const { client, channel, socket, warnings } = await open({ out: z.string() }, () => {}, { bodyLimit });
        client.pause();
        const sends = [];
        let waiting;
        while (socket.readyState === socket.OPEN) {
          waiting = socket.bufferedAmount;
          sends.push(channel.send(LARGE));
        }
        expect(waiting).to.be.within(room, room + LARGE.length + 20);
        const results = await Promise.all(sends);
        expect([results[0], ...results.slice(-10)]).to.eql([true, ...Array(10).fill(false)]);
        await cleanedUp();
        expect(warnings).to.have.length(1);
      });
    }

    it("is sent one message above that limit, and send resolves when it has been taken", async () => {
      const { client, channel } = await open({ out: z.string() }, () => {});
      expect(await channel.send("x".repeat(8e6))).to.equal(true);
      expect(await client.next()).to.have.length(8e6 + 2);
    });

    it("is cut after a minute, although the loop that waits for send has paused it", async () => {
      const clock = fakeClock(["setTimeout", "clearTimeout", "setInterval", "clearInterval"]);
      const { client, socket, warnings } = await open({ in: Numbered }, async (channel) => {
        for await (const message of channel) while (message && (await channel.send(LARGE)));
      });
      // Closing the server needs real timers.
      afterTest(() => clock.uninstall());
      client.pause();
      client.say(1, 2);
      await until(() => socket.isPaused && socket.bufferedAmount > 0);
      clock.tick(89_000);
      expect(warnings).to.eql([]);
      await until(() => (clock.tick(1000), warnings.length > 0));
      await cleanedUp();
      expect(warnings).to.eql(["GET /live: cut the connection, as its client has taken nothing for a minute"]);
    });
  });

  it("lets other work run beside a loop that only awaits send", async () => {
    const { channel } = await open(BOTH, () => {});
    let sends = 0;
    let hasTurned = false;
    void nextTurn().then(() => (hasTurned = true));
    while (!hasTurned && (await channel.send({ n: sends }))) sends++;
    expect(sends).to.be.within(1, 64);
  });

  it("works over TLS", async () => {
    const { client } = await open(BOTH, echo, { https: { cert, key }, client: { ca: cert } });
    client.say(1, 2, 3);
    await until(() => client.messages.length === 3);
    expect(client.numbers()).to.eql([1, 2, 3]);
  });

  describe("in the life cycle", () => {
    async function save(channel, { run }) {
      for await (const message of channel) await run(async ({ tx }) => (seen.push(message.n), await held));
    }

    it("runs a transaction for each message that came before the client's close, and then onClose", async () => {
      const { client, errors, warnings } = await open(BOTH, save);
      client.say(1, 2);
      client.close();
      await until(() => seen.length > 0);
      held.open();
      await cleanedUp();
      expect([seen, errors, warnings]).to.eql([[1, "commit", 2, "commit", "onClose"], [], []]);
    });

    it("finishes the messages that were waiting at shutdown", async () => {
      const { client, server, socket, errors } = await open(BOTH, save, { shutdownTimeout: 60_000 });
      client.say(1, 2);
      await until(() => socket.isPaused);
      const closing = server.close();
      expect(await client.closed).to.equal(1001);
      held.open();
      await closing;
      expect([seen, errors]).to.eql([[1, "commit", 2, "commit", "onClose"], []]);
    });

    it("makes onClose wait for a loop that get does not await", async () => {
      const { client, socket } = await open(BOTH, (channel) => void note(channel));
      client.say(1);
      client.close();
      await until(() => socket.readyState === socket.CLOSED);
      await turns();
      held.open();
      await cleanedUp();
      expect(seen).to.eql([1, "ended", "onClose"]);
    });

    it("stops waiting five seconds after the close, and gives the loop no more", async () => {
      const { client, socket, warnings } = await open(BOTH, note);
      const clock = fakeClock();
      client.say(1, 2);
      await until(() => socket.isPaused);
      socket.terminate();
      await until(() => socket.readyState === socket.CLOSED);
      clock.tick(5000);
      held.open();
      await until(() => seen.includes("ended"));
      expect(seen).to.eql([1, "onClose The connection closed before its handler had finished", "ended"]);
      expect(warnings.join()).to.include("Live.get was still at work");
    });

    it("keeps the request's async context in schemas and in the loop", async () => {
      const storage = new AsyncLocalStorage();
      const record = () => seen.push(storage.getStore());
      const loop = async (channel) => {
        for await (const message of channel) channel.send((record(), message));
      };
      const middleware = [(req, res, next) => storage.run("request", next)];
      const { client } = await open({ in: Numbered.refine(record) }, loop, { middleware });
      client.say(1, 2);
      await until(() => client.messages.length === 2);
      storage.disable();
      expect(seen).to.eql(Array(4).fill("request"));
    });
  });
});

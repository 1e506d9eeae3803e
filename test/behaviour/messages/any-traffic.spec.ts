import { expect } from "chai";
import fc from "fast-check";
import { Injector, Messages, Route, sse } from "fuse-http";
import { once } from "node:events";
import { get } from "node:http";
import { WebSocket } from "ws";
import { z } from "zod";
import { serve } from "../../support/serve";
import { fakeClock, gate, turns } from "../../support/time";

const ROOM = 2 ** 20;
/** What one read of a socket can hold. */
const READ = 64 * 1024;
const LARGE = "x".repeat(200_000);
const BURST = 150;

const Said = z.object({
  n: z.int(),
  answer: z.enum(["echo", "flood", "unfit", "close", "leave", "throw"]),
  text: z.string(),
});
const Heard = z.object({ n: z.int(), text: z.string() });
const slowly = (schema) => schema.refine(async ({ n }) => (await turns(n % 5 === 0 ? 2 : 0), true));
const BAD = { garbled: "{", binary: Buffer.from("{}"), misfit: '{"n":"1"}' };

const weighted = (weights) =>
  fc.oneof(...Object.entries(weights).map(([name, weight]) => ({ arbitrary: fc.constant(name), weight })));
const TRAFFIC = fc.record({
  steps: fc.array(
    weighted({
      echo: 12,
      burst: 4,
      large: 4,
      wait: 4,
      flood: 1,
      unfit: 1,
      close: 1,
      leave: 1,
      throw: 1,
      garbled: 1,
      binary: 1,
      misfit: 1,
    }),
    { minLength: 1, maxLength: 8 },
  ),
  isAsync: fc.boolean(),
  awaitsSend: fc.boolean(),
  hasSlowLoop: fc.boolean(),
  hasSlowClient: fc.boolean(),
  ending: weighted({ close: 3, terminate: 1 }),
});

describe("any traffic under @Messages", function () {
  this.timeout(120_000);
  let current;

  @Injector("member")
  class Member {
    inject() {
      return (this.seen = current);
    }
    onClose() {
      this.seen.closes++;
      this.seen.ended.open();
    }
  }

  async function converse(channel, socket, seen) {
    const { awaitsSend, hasSlowLoop } = seen.traffic;
    const send = (n, text) => {
      const sending = channel.send({ n, text, password: "secret" });
      seen.sends.push(sending.then((isWritten) => ({ n, isWritten })));
      return sending.then(() => (seen.mostWaiting = Math.max(seen.mostWaiting, socket.bufferedAmount)));
    };
    let unhandled = 0;
    socket.on("message", (data) => {
      unhandled += data.length;
      if (socket.readyState === socket.OPEN && !seen.hasLeft)
        seen.mostUnhandled = Math.max(seen.mostUnhandled, unhandled);
      seen.mostWaiting = Math.max(seen.mostWaiting, socket.bufferedAmount);
    });
    for await (const said of channel) {
      const { n, answer, text } = said;
      unhandled -= JSON.stringify(said).length + ',"isAdmin":true'.length;
      seen.arrived.push({ ...said, text: text.length });
      if (answer === "leave") break;
      if (answer === "throw") throw new Error("Broken");
      seen.hasLeft ||= answer === "close";
      if (answer === "close") channel.close(4000);
      for (let count = 0; answer === "flood" && count < 40; count++) {
        void send(n, LARGE);
        seen.mostWaiting = Math.max(seen.mostWaiting, socket.bufferedAmount);
      }
      const sending = send(n, answer === "unfit" ? 0 : text);
      if (awaitsSend) await sending;
      if (hasSlowLoop && n % 10 === 0) await turns(1);
    }
    seen.hasLeft = true;
  }

  async function* feed(seen) {
    try {
      for (const [n, step] of seen.traffic.steps.entries()) {
        if (step === "throw") throw new Error("Broken");
        if (step === "close") return;
        if (step === "wait") await turns(2);
        for (let count = { burst: BURST, flood: 20 }[step] ?? 1; count > 0; count--) {
          const text = step === "unfit" ? 0 : step === "large" || step === "flood" ? LARGE : "";
          yield { data: { n, text, password: "secret" } };
          seen.mostWaiting = Math.max(seen.mostWaiting, seen.connection.writableLength);
          seen.sends.push(n);
        }
      }
    } finally {
      seen.stops++;
    }
  }

  function routesFor(name, adapt) {
    @Route(name, { websocket: true })
    class Socket {
      @Messages({ in: adapt(Said), out: adapt(Heard) })
      get(channel, socket, member) {
        return converse(channel, socket, member);
      }
    }
    @Route(name)
    class Stream {
      @Messages({ out: adapt(Heard) })
      get(req, member) {
        member.connection = req.socket;
        return sse(feed(member));
      }
    }
    return [Socket, Stream];
  }

  async function check(visit) {
    const routes = [...routesFor("/false", (schema) => schema), ...routesFor("/true", slowly)];
    const { url, server } = await serve(routes, { injectors: [Member], shutdownTimeout: 60_000 });
    const all = [];
    const property = fc.asyncProperty(TRAFFIC, (traffic) => {
      current = {
        traffic,
        arrived: [],
        sends: [],
        closes: 0,
        stops: 0,
        mostWaiting: 0,
        mostUnhandled: 0,
        ended: gate(),
      };
      all.push(current);
      return visit(`${url}/${traffic.isAsync}`, traffic, current);
    });
    await fc.assert(property, { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 30) });
    await server.close();
    expect(all.filter(({ closes }) => closes !== 1)).to.eql([]);
  }

  it("is checked, ordered and bounded on a socket, which is cleaned up once", () => {
    // However slow the machine, the loop is not given up on five seconds after the close.
    fakeClock();
    return check(async (url, { steps, hasSlowClient, ending }, seen) => {
      const client = new WebSocket(url);
      const heard = [];
      const closed = new Promise((resolve) => client.on("close", resolve).on("error", () => {}));
      client.on("message", (data) => heard.push(JSON.parse(data)));
      await once(client, "open");
      if (hasSlowClient) client.pause();

      /** The messages before the first that is bad, or that ends the loop. */
      const due = [];
      let isOver = false;
      for (const step of steps) {
        if (step === "wait") await turns(2);
        else if (step in BAD) client.send(BAD[step]);
        const total = step in BAD ? 0 : ({ wait: 0, burst: BURST }[step] ?? 1);
        for (let count = 0; count < total; count++) {
          const answer = step === "burst" || step === "large" ? "echo" : step;
          const said = { n: due.length, answer, text: step === "large" ? LARGE : "" };
          client.send(JSON.stringify({ ...said, isAdmin: true }));
          if (!isOver) due.push({ ...said, text: said.text.length });
        }
        isOver ||= step in BAD || ["close", "leave", "throw"].includes(step);
      }
      await turns();
      client.resume();
      client[ending]();
      const [code] = await Promise.all([closed, seen.ended]);

      expect(seen.arrived).to.eql(due.slice(0, seen.arrived.length));
      const isOrderly = ending === "close" && !steps.includes("flood") && !steps.includes("unfit") && code !== 1006;
      if (isOrderly) expect(seen.arrived).to.have.length(due.length);

      const sends = await Promise.all(seen.sends);
      const numbers = heard.map(({ n }) => n);
      expect(heard.filter((message) => !Heard.strict().safeParse(message).success)).to.eql([]);
      expect(numbers).to.eql(sends.slice(0, heard.length).map(({ n }) => n));
      if (isOrderly) expect(sends.filter(({ isWritten }) => isWritten).length).to.be.at.most(heard.length);
      expect(seen.mostWaiting).to.be.below(ROOM + LARGE.length + 100);
      expect(seen.mostUnhandled).to.be.below(2 * (LARGE.length + READ));
    });
  });

  it("is checked, ordered and bounded in an event stream, which is cleaned up once", () =>
    check(async (url, { steps, hasSlowClient, ending }, seen) => {
      const [response] = await once(get(url, { agent: false }), "response");
      const chunks = [];
      if (hasSlowClient) await turns(20);
      for await (const chunk of response) if (chunks.push(chunk) === 2 && ending === "terminate") break;
      await seen.ended;
      expect(seen.stops).to.equal(1);
      if (response.statusCode !== 200) return void expect(steps.find((step) => step !== "wait")).to.equal("throw");

      const blocks = String(Buffer.concat(chunks)).split("\n\n").slice(0, -1);
      const events = blocks.filter((block) => !block.startsWith(":"));
      const hasFailed = events.at(-1)?.startsWith("event: error") ?? false;
      const heard = events.slice(0, events.length - hasFailed).map((event) => JSON.parse(event.slice("data: ".length)));
      expect(heard.filter((message) => !Heard.strict().safeParse(message).success)).to.eql([]);
      const numbers = heard.map(({ n }) => n);
      expect(numbers.slice(0, seen.sends.length)).to.eql(seen.sends.slice(0, numbers.length));
      expect(seen.mostWaiting).to.be.below(LARGE.length + READ);
      if (ending === "terminate") return;
      const last = steps.find((step) => ["unfit", "throw", "close"].includes(step));
      expect([numbers, hasFailed]).to.eql([seen.sends, last === "unfit" || last === "throw"]);
    }));
});

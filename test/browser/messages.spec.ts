import { expect } from "chai";
import { ErrorForbidden, Messages, Route, sse } from "fuse-http";
import { z } from "zod";
import { openPage } from "../support/browser";
import { serve } from "../support/serve";

const Heard = z.object({ text: z.string(), at: z.date() });
const heard = (text) => ({ text, at: new Date(0), password: "secret" });
const AT = "1970-01-01T00:00:00.000Z";

// These two run in the page.
function talk(messages) {
  return new Promise((resolve) => {
    const seen = [];
    const socket = new WebSocket("/room");
    socket.onopen = () => messages.forEach((message) => socket.send(JSON.stringify(message)));
    socket.onmessage = ({ data }) => seen.push(JSON.parse(data));
    socket.onclose = ({ code, reason }) => resolve([...seen, code, reason]);
  });
}

function listen() {
  return new Promise((resolve) => {
    const seen = [];
    const source = new EventSource("/feed");
    for (const name of ["message", "heard", "error"]) {
      source.addEventListener(name, ({ data, lastEventId }) => {
        // The browser's own "error", for a stream that has ended, has no data.
        if (data !== undefined) seen.push([name, lastEventId, JSON.parse(data)]);
        if (data !== undefined && name === "error") resolve((source.close(), seen));
      });
    }
  });
}

describe("checked messages in Chromium", () => {
  it("come over a socket on the page's own path, and as events that resume and end with an error", async () => {
    @Route("/room")
    class Page {
      get(res) {
        res.send("<p>Room</p>");
      }
    }
    @Route("/room", { websocket: true })
    class Room {
      @Messages({ in: z.object({ text: z.string("é".repeat(100)) }), out: Heard })
      async get(channel) {
        for await (const { text } of channel) await channel.send(heard(text));
      }
    }
    async function* events(lastId) {
      if (lastId === "1") throw (yield { data: "two\nlines", id: 2 }, new ErrorForbidden("Signed out"));
      yield { event: "heard", data: heard("grüß"), id: 1, retry: 1 };
    }
    @Route("/feed")
    class Feed {
      @Messages({ out: { heard: Heard, message: z.string() } })
      get(headers) {
        return sse(events(headers["last-event-id"]));
      }
    }
    const { url, errors } = await serve([Page, Room, Feed]);
    const page = await openPage();
    await page.goto(`${url}/room`);

    expect(await page.evaluate(talk, [{ text: "grüß" }, { text: 1 }, { text: "late" }])).to.eql([
      { text: "grüß", at: AT },
      1008,
      `The message is not valid: text: ${"é".repeat(45)}`,
    ]);
    expect(await page.evaluate(listen)).to.eql([
      ["heard", "1", { text: "grüß", at: AT }],
      ["message", "2", "two\nlines"],
      ["error", "2", { code: 403, message: "Signed out" }],
    ]);
    expect(errors).to.eql([]);
  });
});

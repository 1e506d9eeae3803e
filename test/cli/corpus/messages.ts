export default {
  "a channel has the types of its schemas": {
    complete: true,
    code: `
      import type { Channel } from "fuse-http";
      const [Said, Heard] = [z.object({ text: z.string() }), z.object({ count: z.int() })];
      @Route("/right", { websocket: true })
      class Right {
        @Messages({ in: Said, out: Heard })
        get(channel: Channel<{ text: string }, { count: number }>) { void channel.send({ count: 1 }); }
      }
      @Route("/out", { websocket: true })
      class Out {
        @Messages({ in: Said, out: Heard })
        get(channel: Channel<{ text: string }, { count: string }>) { // WRONG_TYPE
          void channel.send({ count: "a" }); // WRONG_RESULT
        }
      }
      @Route("/in", { websocket: true })
      class In {
        @Messages({ in: Said, out: Heard })
        get(channel: Channel<{ text: number }, { count: number }>) {} // WRONG_TYPE
      }`,
    answers: { "WS /right": '{"count":1}', "WS /out": "closed 1011" },
  },
  "only a WebSocket with @Messages has a channel": {
    code: `
      @Route("/", { websocket: true }) class Room { get(channel: object) {} } // UNKNOWN_NAME`,
    refusal: "UNKNOWN_NAME",
  },
  "each event fits the schema of its name": {
    complete: true,
    code: `
      const out = { tick: z.object({ price: z.number() }), message: z.string() };
      async function* prices() { yield { event: "tick", data: { price: 1 } }; yield { data: "end" }; }
      async function* misnamed() { yield { event: "tock", data: { price: 1 } }; } // WRONG_RESULT
      async function* mistyped() { yield { event: "tick", data: { price: "1" } }; } // WRONG_RESULT
      @Route("/right") class Right { @Messages({ out }) get() { return sse(prices()); } }
      @Route("/name") class Name { @Messages({ out }) get() { return sse(misnamed()); } }
      @Route("/data") class Data { @Messages({ out }) get() { return sse(mistyped()); } }`,
    answers: {
      "GET /right": '200 event: tick\ndata: {"price":1}\n\ndata: "end"',
      "GET /name": '200 event: error\ndata: {"code":500,"message":"Internal Server Error"}',
      "GET /data": '200 event: error\ndata: {"code":500,"message":"Internal Server Error"}',
    },
  },
};

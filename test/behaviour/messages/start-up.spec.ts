import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import { Injector, Messages, reply, Returns, Route, sse } from "fuse-http";
import { z } from "zod";
import { create, expectProblem, serve } from "../../support/serve";
import { connect } from "../../support/websockets";

const Tick = z.object({ n: z.int() });
const none = () => {};
async function* ticks() {
  yield { data: { n: 1, password: "secret" } };
}

describe("@Messages at start-up", () => {
  function routeWith(schemas, websocket, second = none) {
    @Route("/live", { websocket })
    class Live {
      @Messages(schemas)
      @second
      get() {}
    }
    return Live;
  }

  for (const [schemas, websocket, code, ...pieces] of [
    [{ in: Tick }, false, "NEVER_RUNS", "only a WebSocket receives messages", "{ websocket: true }"],
    [{ out: { error: Tick } }, false, "INVALID_DECORATOR", 'declares the event "error"', "Rename it"],
    [{ out: { "a\nb": Tick } }, false, "INVALID_DECORATOR", "declares the event 'a\\nb'"],
    [{ out: { tick: Number } }, false, "INVALID_DECORATOR", 'for the event "tick"', "Standard Schema"],
    [{ out: { tick: undefined } }, false, "INVALID_DECORATOR", 'has undefined for the event "tick"', "circular import"],
    [{ out: {} }, false, "INVALID_DECORATOR", 'has no event in "out"'],
    [{ out: { tick: Tick } }, true, "INVALID_DECORATOR", 'has names in "out"', "Pass one schema"],
    [{ in: undefined, out: Tick }, true, "INVALID_DECORATOR", 'has undefined for "in"', "circular import"],
    [{ in: { tick: Tick } }, true, "INVALID_OPTION", 'The option "in"', "Standard Schema"],
    [{ out: new Map() }, false, "INVALID_OPTION", 'The option "out"', "one for each event's name"],
    [{ ou: Tick }, false, "INVALID_OPTION", 'Did you mean "out"?'],
    [Tick, true, "INVALID_DECORATOR", "names no direction", "@Messages({ in: schema, out: schema })"],
    [undefined, false, "INVALID_DECORATOR", "names no direction", "@Messages({ out: schema })"],
  ]) {
    it(`reports ${code}: ${pieces[0]}`, () =>
      expectProblem([routeWith(schemas, websocket)], {}, code, "@Messages on Live.get", ...pieces));
  }

  it("reports one that is there twice, on a class, on a helper, in a group or on a generator", async () => {
    const decorator = Messages({ out: Tick });
    @Route("/")
    @decorator
    class OnClass {
      get() {}
    }
    @Route("/")
    class OnHelper {
      get() {}
      @decorator
      helper() {}
    }
    @(Route.group("/a", decorator)("/"))
    class InGroup {
      get() {}
    }
    @Route("/")
    class Generator {
      @decorator
      async *get() {}
    }
    await expectProblem([routeWith({}, false, decorator)], {}, "INVALID_DECORATOR", "is there twice");
    await expectProblem([OnClass], {}, "NEVER_RUNS", "@Messages on the class OnClass");
    await expectProblem([OnHelper], {}, "NEVER_RUNS", "@Messages on OnHelper.helper");
    await expectProblem([InGroup], {}, "INVALID_DECORATOR", "A group is given Messages");
    await expectProblem([Generator], {}, "NEVER_RUNS", "is a generator", "return sse(");
  });

  it("warns of a socket that does not ask for channel", async () => {
    const { warnings } = await serve([routeWith({ in: Tick }, true)]);
    expect(warnings.join()).to.include('Live.get has @Messages, but does not ask for "channel"');
  });

  it("is inherited, and replaced as a whole", async () => {
    class Base {
      @Messages({ out: Tick })
      get() {}
    }
    @Route("/inherits")
    class Inherits extends Base {
      get() {
        return sse(ticks());
      }
    }
    @Route("/replaces")
    class Replaces extends Base {
      @Messages({ out: z.object({}) })
      get() {
        return sse(ticks());
      }
    }
    const { http } = await serve([Inherits, Replaces]);
    await http.get("/inherits").expect('data: {"n":1}\n\n');
    await http.get("/replaces").expect("data: {}\n\n");
  });

  describe("and the name channel", () => {
    @Route("/checked", { websocket: true })
    class Checked {
      @Messages({ out: z.string() })
      get(channel) {
        channel.send("checked");
      }
    }
    @Route("/unchecked", { websocket: true })
    class Unchecked {
      get(socket, channel) {
        socket.send(channel);
      }
    }

    it("is unknown without @Messages, and without a WebSocket", async () => {
      @Route("/")
      class Stream {
        @Messages({ out: Tick })
        get(channel) {}
      }
      for (const route of [Unchecked, Stream])
        await expectProblem([route], {}, "UNKNOWN_NAME", '"channel"', "Only a get that has @Messages");
    });

    it("hides an injector, and is elsewhere free for one or for a path parameter", async () => {
      @Injector("channel")
      class Broker {
        inject() {
          return "injected";
        }
      }
      @Route("/named/:channel", { websocket: true })
      class Named extends Unchecked {}
      const first = async ({ url }, path) => (await connect(url + path)).next();
      const served = await serve([Checked, Unchecked], { injectors: [Broker] });
      expect([await first(served, "/checked"), await first(served, "/unchecked")]).to.eql(['"checked"', "injected"]);
      expect(await first(await serve([Named]), "/named/news")).to.equal("news");
    });

    it("clashes with a parameter of its own path", async () => {
      @Route("/:channel", { websocket: true })
      class Clash extends Checked {}
      await expectProblem([Clash], {}, "AMBIGUOUS_NAME", ":channelId");
    });
  });

  describe("in the document", () => {
    const STREAM = { "text/event-stream": { schema: { type: "string" } } };

    it("gives x-messages in the same shape", async () => {
      const Count = z.object({ n: z.int().default(0) }).meta({ id: "MessagesCount" });
      @Route("/socket", { websocket: true })
      class Socket extends routeWith({ in: Count, out: z.date() }, true) {}
      @Route("/named")
      class Named extends routeWith({ out: { count: Count, message: z.string() } }, false) {}
      const document = create([Socket, Named]).server.openapi();
      const [socket, named] = [document.paths["/socket"].get, document.paths["/named"].get];
      const resolve = ({ $ref }) => document.components.schemas[$ref.split("/").at(-1)];
      expect(socket["x-messages"].out).to.eql({ type: "string", format: "date-time" });
      expect(resolve(socket["x-messages"].in)).to.have.keys("type", "properties");
      expect(socket.responses).to.have.keys("101", "426", "default");
      expect(named["x-messages"]).to.have.keys("out");
      expect(named["x-messages"].out.message).to.eql({ type: "string" });
      expect(resolve(named["x-messages"].out.count).required).to.eql(["n"]);
      expect(named.responses[200].content).to.eql(STREAM);
      expect(await new Validator().validate(document)).to.eql({ valid: true });
    });

    it("warns of a schema that cannot be described", async () => {
      const out = { tick: z.string().transform(Number) };
      const { warnings } = await serve([routeWith({ out }, false)], { openapi: { title: "T", version: "1" } });
      expect(warnings.join()).to.include('The "out" schema of Live.get is enforced, but documented');
    });

    it("shows an event stream where a handler's text returns nothing but sse()", () => {
      @Route("/")
      class Plain {
        get() {
          const events = () => {
            return ticks();
          };
          return sse(events());
        }
        @Returns(201, Tick)
        post(query) {
          return query.a ? sse(ticks()) : reply(sse(ticks()));
        }
        put(query) {
          if (query.a) return sse(ticks());
          return {};
        }
        @Messages({ out: Tick })
        @Returns(200, Tick)
        patch() {}
      }
      const { get, post, put, patch } = create([Plain]).server.openapi().paths["/"];
      expect(get).to.not.have.property("x-messages");
      expect([get.responses[200].content, post.responses[201].content]).to.eql([STREAM, STREAM]);
      expect(put.responses[200]).to.not.have.property("content");
      expect(patch.responses[200].content).to.have.keys("text/event-stream", "application/json");
    });
  });
});

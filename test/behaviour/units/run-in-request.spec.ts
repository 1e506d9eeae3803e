import { expect } from "chai";
import { ErrorConflict, ErrorHandler, Injector, Interceptor, MethodDecorator, Route, Validate } from "fuse-http";
import { once } from "node:events";
import { z } from "zod";
import { COMMITTED, rolledBack, serveWithLedger } from "../../support/ledger";
import { rejectionOf } from "../../support/serve";
import { gate, until } from "../../support/time";
import { connect } from "../../support/websockets";
import { openRequest } from "../../support/wire";

/** A route whose handler gives its `run` to `use`. */
function routeWith(use, options = {}) {
  @Route("/teams/:team", options)
  class Team {
    get(run) {
      return use(run);
    }
  }
  return Team;
}

describe("run in a request", () => {
  it("sees the built-in names and path parameters, as the route's schemas give them", async () => {
    @Route("/teams/:team")
    class Team {
      @Validate({
        params: z.object({ team: z.int() }),
        query: z.object({ n: z.int() }),
        body: z.object({ a: z.int() }),
      })
      post(run) {
        return run((team, query, body, headers, req, rawBody) => [
          team,
          query,
          body,
          headers.x,
          req.path,
          `${rawBody}`,
        ]);
      }
    }
    const { http } = await serveWithLedger([Team]);
    const sent = http.post("/teams/7?n=1").set("x", "y").send({ a: 2, b: 3 });
    await sent.expect([7, { n: 1 }, { a: 2 }, "y", "/teams/7", '{"a":2,"b":3}']);
  });

  it("refuses input that the schema refuses, also from a guard that runs before the check", async () => {
    const seen = [];
    const Member = MethodDecorator(
      class Member {
        allow(run) {
          return run((team) => seen.push(team) > 0);
        }
      },
    );
    @Route("/teams/:team")
    class Team {
      @Member() @Validate({ params: z.object({ team: z.int() }) }) get() {}
    }
    const { http } = await serveWithLedger([Team]);
    await http.get("/teams/x").expect(422);
    await http.get("/teams/7").expect(204);
    expect(seen).to.eql([7]);
  });

  for (const [name, fn, options, code] of [
    ["res", (res) => res, {}, "RUN_NEEDS_REQUEST"],
    ["next", (next) => next, {}, "RUN_NEEDS_REQUEST"],
    ["another value for a path parameter", (team) => team, { provide: { team: 1 } }, "RESERVED_NAME"],
  ]) {
    it(`cannot have ${name}`, async () => {
      const { http } = await serveWithLedger([
        routeWith(async (run) => (await rejectionOf(run(fn, options))).problems),
      ]);
      expect((await http.get("/teams/7")).body[0].code).to.equal(code);
    });
  }

  it("lets a handler retry a whole transaction", async () => {
    const save = (tx, team) => tx.push(team);
    let commits = 0;
    const commit = () => commits++ === 0 && Promise.reject(new Error("could not serialize"));
    const route = routeWith((run) => run(save).catch(() => run(save)));
    const { http, saved, closes } = await serveWithLedger([route], { commit });
    await http.get("/teams/7").expect(200);
    expect([saved, closes]).to.eql([["7"], [rolledBack("could not serialize"), COMMITTED]]);
  });

  it("stays committed when the request then fails", async () => {
    const route = routeWith(async (run) => (await run((tx) => tx.push(1)), new ErrorConflict()));
    const { http, saved } = await serveWithLedger([route]);
    await http.get("/teams/7").expect(409);
    expect(saved).to.eql([1]);
  });

  it("commits each step of a stream", async () => {
    const route = routeWith(async function* (run) {
      for (const step of "abc") yield await run((tx) => (tx.push(step), step));
    });
    const { url, closes } = await serveWithLedger([route]);
    expect(await (await fetch(`${url}/teams/7`)).text()).to.equal("abc");
    expect(closes).to.eql([COMMITTED, COMMITTED, COMMITTED]);
  });

  it("serves guards, injectors, interceptors and error handlers", async () => {
    const note = (run, who) => run((tx, team) => tx.push(`${who} ${team}`));
    const Audited = MethodDecorator(
      class Audited {
        async init(run) {
          await note(run, "guard");
        }
      },
    );
    const Around = Interceptor(
      class Around {
        async around(proceed, run) {
          await note(run, "interceptor");
          return proceed();
        }
      },
    );
    @Injector("visit")
    class Visit {
      inject(run) {
        return note(run, "injector");
      }
    }
    @ErrorHandler()
    class Errors {
      async test(error, run) {
        await note(run, "error handler");
      }
    }
    @Route("/teams/:team")
    class Team {
      @Audited() @Around() get(_visit) {
        throw new ErrorConflict();
      }
    }
    const { http, saved } = await serveWithLedger([Team], { injectors: [Visit], errorHandlers: [Errors] });
    await http.get("/teams/7").expect(409);
    expect(saved).to.eql(["guard 7", "injector 7", "interceptor 7", "error handler 7"]);
  });

  it("gives each message of a socket a transaction", async () => {
    @Route("/rooms/:room", { websocket: true })
    class Room {
      get(socket, run) {
        socket.on("message", async (data) => {
          const save = (tx, room) => (tx.push(`${room} ${data}`), `${data}` === "bad" ? new Error("refused") : "saved");
          socket.send(await run(save).catch(({ message }) => message));
        });
      }
    }
    const { url, saved } = await serveWithLedger([Room]);
    const client = await connect(`${url}/rooms/a`);
    for (const [text, answer] of Object.entries({ one: "saved", bad: "refused", two: "saved" }))
      expect(await client.ask(text)).to.equal(answer);
    expect(saved).to.eql(["a one", "a two"]);
  });

  const saveOnAbort = (tx, signal) => (tx.push(1), signal.aborted || once(signal, "abort"));

  it("is stopped by the request's timeout", async () => {
    const { http, saved, closed } = await serveWithLedger([routeWith((run) => run(saveOnAbort), { timeout: 5 })]);
    await http.get("/teams/7").expect(503);
    expect([await closed(), saved]).to.eql([[rolledBack("No reply within 5 ms")], []]);
  });

  it("hears that the client has left, and still commits", async () => {
    const { url, opened, closed } = await serveWithLedger([routeWith((run) => run(saveOnAbort))]);
    const socket = await openRequest(url, "/teams/7");
    await until(() => opened.length > 0);
    socket.destroy();
    expect(await closed()).to.eql([COMMITTED]);
  });

  it("may outlive the request", async () => {
    const held = gate();
    const route = routeWith((run) => void run(async (tx, team) => tx.push(await held, team)));
    const { http, saved, closed } = await serveWithLedger([route]);
    await http.get("/teams/7").expect(204);
    held.open("late");
    expect([await closed(), saved]).to.eql([[COMMITTED], ["late", "7"]]);
  });
});

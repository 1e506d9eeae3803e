import { expect } from "chai";
import { ErrorConflict, ErrorHandler, Injector, Interceptor, MethodDecorator, Route, sse, Use } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { Readable } from "node:stream";
import { afterTest } from "../../support/hooks";
import { serve } from "../../support/serve";
import { fakeClock, gate, nextTurn, until } from "../../support/time";
import { connect } from "../../support/websockets";
import { openRequest, send } from "../../support/wire";

const storage = new AsyncLocalStorage();
const IDS = ["a", "b", "c"];
let notes;

/** Records that the code at `place` ran for the request `id`, and what the storage held. */
function note(id, place) {
  notes.push(`${place} of ${id} in ${storage.getStore()}`);
}

async function expectNotes(...places) {
  const expected = IDS.flatMap((id) => places.map((place) => `${place} of ${id} in ${id}`));
  await until(() => notes.length >= expected.length);
  expect(notes).to.have.members(expected);
}

const middleware = (req, res, next) => storage.run(req.path.slice(1), next);
const SETTERS = {
  "the server's middleware": { middleware: [middleware] },
  "middleware on the app": { before: (app) => app.use("/:id", (req, res, next) => storage.run(req.params.id, next)) },
  "the route's middleware": { decorator: Use(middleware) },
  "a guard": {
    decorator: MethodDecorator(
      class Tenant {
        init(id, next) {
          storage.run(id, next);
        }
      },
    )(),
  },
  "an interceptor": {
    decorator: Interceptor(
      class Tenant {
        around(proceed, id) {
          return storage.run(id, proceed);
        }
      },
    )(),
  },
};

@Injector("unit")
class Unit {
  inject(id) {
    this.id = id;
  }
  async onSuccess() {
    note(this.id, "onSuccess");
  }
  async onClose() {
    note(this.id, "onClose");
  }
}

@ErrorHandler()
class Errors {
  test(error, id) {
    note(id, "error handler");
  }
}

describe("a value in an AsyncLocalStorage", () => {
  beforeEach(() => {
    notes = [];
    afterTest(() => storage.disable());
  });

  for (const [setter, { decorator = () => {}, ...options }] of Object.entries(SETTERS)) {
    /** The handlers of all three requests wait for the last one, and then do `use`. */
    async function start(use, { route = {}, ...more } = {}) {
      const [all, arrivals] = [gate(), []];
      @Route("/:id", route)
      class Root {
        @decorator async get(id, _unit, signal, req, run) {
          if (arrivals.push(id) === IDS.length) all.open();
          await all;
          return use({ id, signal, req, run });
        }
      }
      const served = await serve([Root], { injectors: [Unit], errorHandlers: [Errors], ...options, ...more });
      const getAll = () => Promise.all(IDS.map((id) => send(`${served.url}/${id}`, {})));
      const openAll = () => Promise.all(IDS.map((id) => openRequest(served.url, `/${id}`)));
      return { ...served, all, getAll, openAll };
    }
    const hang = ({ id, signal }) => (
      signal.addEventListener("abort", () => note(id, "signal")),
      once(signal, "abort")
    );

    describe(`that ${setter} has set reaches`, () => {
      it("the hooks", async () => {
        await (await start(() => {})).getAll();
        await expectNotes("onSuccess", "onClose");
      });

      it("an error handler", async () => {
        await (await start(() => new ErrorConflict())).getAll();
        await expectNotes("error handler", "onClose");
      });

      it("an error handler and the signal's listeners, at the timeout", async () => {
        const { openAll, all } = await start(hang, { timeout: 1000 });
        const clock = fakeClock();
        await openAll();
        await all;
        await nextTurn();
        clock.tick(1000);
        await expectNotes("error handler", "signal", "onClose");
      });

      it("the signal's listeners, when the client leaves", async () => {
        const { openAll, all } = await start(hang);
        const sockets = await openAll();
        await all;
        for (const socket of sockets) socket.destroy();
        await expectNotes("signal", "onSuccess", "onClose");
      });

      it("the signal's listeners and the hooks of a request and its run, when shutdown cuts them", async () => {
        const { openAll, all, server } = await start((names) => {
          void hang(names);
          return names.run((id, _unit, signal) => (hang({ id, signal }), gate()));
        });
        await openAll();
        await all;
        await server.close();
        await expectNotes("signal", "signal", "onClose", "onClose");
      });

      for (const [kind, wrap] of Object.entries({
        "a generator": (steps) => steps,
        "a generator in a Node stream": (steps) => Readable.from(steps),
        "a generator in sse()": (steps) => sse(Readable.from(steps).map((data) => ({ data }))),
      })) {
        it(`${kind}, until it is stopped`, async () => {
          async function* steps(id) {
            try {
              note(id, "first step");
              yield "first";
              note(id, "second step");
              for (;;) yield await nextTurn().then(() => "more");
            } finally {
              note(id, "finally");
            }
          }
          const sockets = await (await start(({ id }) => wrap(steps(id)), { provide: { unit: 0 } })).openAll();
          await until(() => sockets.every(({ received }) => received.includes("more")));
          for (const socket of sockets) socket.destroy();
          await expectNotes("first step", "second step", "finally");
        });
      }

      it("a socket's listeners and callbacks", async () => {
        @Route("/:id", { websocket: true })
        class Room {
          @decorator get(id, socket, signal, _unit) {
            socket.on("message", () => (note(id, "message"), socket.send("heard", () => note(id, "callback"))));
            socket.onclose = () => note(id, "close");
            signal.addEventListener("abort", () => note(id, "signal"));
          }
        }
        const { url } = await serve([Room], { injectors: [Unit], ...options });
        const clients = await Promise.all(IDS.map((id) => connect(`${url}/${id}`)));
        await Promise.all(clients.map((client) => client.ask("hello").then(() => client.close())));
        await expectNotes("onSuccess", "message", "callback", "close", "signal", "onClose");
      });
    });
  }

  it("that is set around a run reaches its signal's listeners, whoever fires that", async () => {
    const run = await (await serve([], { injectors: [] })).server.resolve("run");
    const controller = new AbortController();
    const job = (id, signal) => new Promise((done) => signal.addEventListener("abort", () => done(note(id, "signal"))));
    const runs = IDS.map((id) => storage.run(id, () => run(job, { provide: { id }, signal: controller.signal })));
    storage.run("another", () => controller.abort());
    await Promise.allSettled(runs);
    await expectNotes("signal");
  });
});

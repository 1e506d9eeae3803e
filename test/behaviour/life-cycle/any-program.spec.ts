import { expect } from "chai";
import fc from "fast-check";
import * as fuse from "fuse-http";
import { ErrorConflict, ErrorHandler, Inject, Injector, MethodDecorator, Route, Use } from "fuse-http";
import { serve } from "../../support/serve";
import { sleep, until } from "../../support/time";
import { openSocket } from "../../support/wire";
import { WRAPPERS } from "../../support/wrappers";

const TIMEOUT = 15;

/** What anyone may do. Each gets `{ req, res, pass, later }`, where `pass` is what that actor returns to go on. */
const ACTS = {
  pass: ({ pass }) => pass(),
  throw() {
    throw new ErrorConflict();
  },
  "return an error": () => new ErrorConflict(),
  "reply now": ({ res, pass }) => (res.status(418).json("own"), pass()),
  "reply late": ({ res, pass, later }) => (later(() => res.status(202).json("own")), pass()),
  "write late": ({ res, pass, later }) => (later(() => res.status(202).end('"own"')), pass()),
  "destroy res": ({ res, pass }) => (res.destroy(), pass()),
  "destroy the socket": ({ req, pass }) => (req.socket.destroy(), pass()),
  async "read the stream"({ req, pass }) {
    try {
      for await (const chunk of req) if (chunk) break;
    } catch {
      // An earlier actor has destroyed it.
    }
    return pass();
  },
  hang: ({ pass }) => sleep(TIMEOUT * 2).then(pass),
};
const PASSING = ["pass", "reply late", "write late", "read the stream", "hang"];

const GUARD_ACTS = {
  ...ACTS,
  "return false": () => false,
  "return a redirect": () => Response.redirect("http://localhost/", 302),
  "return reply()": () => fuse.reply("refused", { status: 401 }),
};
const HANDLER_ACTS = {
  ...ACTS,
  "return reply()": () => fuse.reply({ is: "result" }, { status: 201, headers: { "X-Result": "1" } }),
  "return a stream": async function* () {
    yield await sleep(3).then(() => '{"is":"result"}');
  },
  "return a failing stream": async function* () {
    yield await sleep(3).then(() => Promise.reject(new ErrorConflict()));
  },
};
const INTERCEPTOR_ACTS = {
  ...ACTS,
  "fall back": ({ pass }) => pass().catch(() => "fallback"),
  retry: ({ pass }) => pass().catch(pass),
  "do not wait": ({ pass }) => (pass(), "early"),
  "throw afterwards": ({ pass }) => pass().then(ACTS.throw),
};
const ERROR_HANDLER_ACTS = { ...ACTS, "return reply()": () => fuse.reply({ code: "handled" }, { status: 409 }) };

const actor = (acts, passes) =>
  fc.record({
    act: fc.oneof({ arbitrary: fc.constant("pass"), weight: passes }, fc.constantFrom(...Object.keys(acts))),
    delay: fc.constantFrom(undefined, 0, 4),
    lateBy: fc.constantFrom(0, 3, 8, 20),
  });

const PROGRAM = fc.record({
  middleware: actor(ACTS, 5),
  init: actor(GUARD_ACTS, 3),
  allow: actor(GUARD_ACTS, 4),
  injector: actor(ACTS, 4),
  interceptor: fc.option(actor(INTERCEPTOR_ACTS, 1), { freq: 2, nil: undefined }),
  handler: actor(HANDLER_ACTS, 0),
  errorHandler: fc.option(actor(ERROR_HANDLER_ACTS, 1), { freq: 2, nil: undefined }),
  commit: fc.record({ ms: fc.constantFrom(undefined, 5, TIMEOUT * 2), fails: fc.constantFrom(false, false, true) }),
  wrapper: fc.constantFrom(...Object.keys(WRAPPERS)),
  timeout: fc.constantFrom(undefined, undefined, TIMEOUT),
  leavesAfter: fc.constantFrom(undefined, undefined, undefined, undefined, 0, 6),
  type: fc.constantFrom("text/plain", "image/png"),
});

function build(program, seen) {
  const perform = (name, acts, req, res, pass) => {
    const { act, delay, lateBy } = program[name];
    // A real timer's callback: what it throws would end the process, and so fails the test.
    const later = (action) => seen.pending.push(new Promise((done) => setTimeout(() => done(action()), lateBy)));
    const run = () => acts[act]({ req, res, pass, later });
    return delay === undefined ? run() : sleep(delay).then(run);
  };
  const middleware = async (req, res, next) => {
    const result = await perform("middleware", ACTS, req, res, next);
    if (result instanceof Error) next(result);
  };
  const Init = MethodDecorator(
    class Init {
      init(tx, req, res) {
        return perform("init", GUARD_ACTS, req, res, () => {});
      }
    },
  );
  const Allow = MethodDecorator(
    class Allow {
      allow(req, res) {
        return perform("allow", GUARD_ACTS, req, res, () => true);
      }
    },
  );
  const Around = fuse.Interceptor(
    class Around {
      around(proceed, req, res) {
        return perform("interceptor", INTERCEPTOR_ACTS, req, res, proceed);
      }
    },
  );
  @Injector("tx")
  class Tx {
    inject() {
      seen.opened++;
    }
    onSuccess() {
      const { ms, fails } = program.commit;
      const end = () => (fails ? ACTS.throw() : seen.commits++);
      return ms === undefined ? end() : sleep(ms).then(end);
    }
    onClose(error) {
      seen.outcomes.push(error);
    }
  }
  @Injector("value")
  class Value {
    inject(req, res) {
      return perform("injector", ACTS, req, res, () => {});
    }
  }
  @ErrorHandler()
  class Errors {
    test(error, req, res) {
      return perform("errorHandler", ERROR_HANDLER_ACTS, req, res, () => ({ code: "handled" }));
    }
  }
  @Route("/")
  class Root {
    @Use(middleware) @Init() @Allow() @Inject("req", "res", "value") post(req, res) {
      seen.handled++;
      return perform("handler", HANDLER_ACTS, req, res, () => ({ is: "result" }));
    }
  }
  return serve([Root], {
    injectors: [Tx, Value],
    errorHandlers: program.errorHandler ? [Errors] : [],
    interceptors: program.interceptor ? [Around()] : [],
    middleware: WRAPPERS[program.wrapper](),
    timeout: program.timeout,
    shutdownTimeout: 60_000,
  });
}

async function check(program) {
  const seen = { opened: 0, handled: 0, commits: 0, outcomes: [], pending: [] };
  const { url, server } = await build(program, seen);
  const socket = await openSocket(url);
  const arrived = new Promise((resolve) => server.httpServer.once("request", resolve));
  socket.write(`POST / HTTP/1.1\r\nHost: test\r\nConnection: close\r\nContent-Type: ${program.type}\r\n`);
  socket.write("Content-Length: 4\r\n\r\nbody");
  await arrived;
  if (program.leavesAfter !== undefined) void sleep(program.leavesAfter).then(() => socket.destroy());
  await socket.ended;
  await server.close();
  await Promise.all(seen.pending);
  await until(() => seen.outcomes.length >= seen.opened);

  const { received } = socket;
  const status = Number(received.split(" ")[1]);
  const havePassed = PASSING.includes(program.init.act) && PASSING.includes(program.allow.act);
  expect(seen.handled, "runs of the handler").to.be.at.most(havePassed ? 1 : 0);
  expect(received.match(/HTTP\/1\.1 |"own"|"result"|"code"|refused|fallback/g) ?? [], received).to.have.length.below(3);
  if (received.includes('"result"')) {
    expect([status, seen.commits], received).to.eql([received.includes("X-Result") ? 201 : 200, 1]);
  }
  if (received.includes('"code"')) expect(status, received).to.be.at.least(400);
  if (/"code"|refused|fallback|^HTTP\/1.1 302/.test(received)) expect(seen.commits, received).to.equal(0);
  expect(seen.commits).to.be.at.most(1);
  expect(seen.outcomes, "calls of onClose").to.have.length(seen.opened);
  if (seen.outcomes.includes(undefined)) expect(seen.commits, "commits before a clean onClose").to.equal(1);
  return received.includes('"result"') ? "success" : received.includes('"code"') ? "error" : "other";
}

describe("any mix of middleware, guards, injectors, interceptors and handlers", () => {
  it("keeps the process alive, obeys the guards, replies once, and tells the truth about the commit", async function () {
    this.timeout(120_000);
    const endings = { success: 0, error: 0, other: 0 };
    const batch = async (programs) => {
      for (const ending of await Promise.all(programs.map(explained))) endings[ending]++;
    };
    const explained = (program) =>
      check(program).catch((cause) => Promise.reject(new Error(`${cause.message}\n${JSON.stringify(program)}`)));
    const programs = fc.sample(PROGRAM, { seed: Number(process.env.SEED ?? 10), numRuns: 800 });
    // A few at a time, as most of a program's time is spent waiting.
    while (programs.length > 0) await batch(programs.splice(0, 16));
    for (const count of Object.values(endings)) expect(count, JSON.stringify(endings)).to.be.above(10);
  });
});

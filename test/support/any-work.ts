// Makes up programs that mix interceptors, runs, sockets, pipelining and shutdown, and records what each one does.
import fc from "fast-check";
import { ErrorConflict, ErrorHandler, HttpError, Inject, Injector, Interceptor, MethodDecorator } from "fuse-http";
import { reply, Route, Validate } from "fuse-http";
import { AsyncLocalStorage } from "node:async_hooks";
import { once } from "node:events";
import { z } from "zod";
import { serve } from "./serve";
import { gate, sleep } from "./time";
import { frame, handshake } from "./websockets";
import { openSocket } from "./wire";

const TIMEOUT = 15;
/** To try a version that has no `run`. */
const HAS_RUN = !process.env.WITHOUT_RUN;

export const storage = new AsyncLocalStorage();

const INTERCEPTORS = {
  pass: (proceed) => proceed(),
  retry: (proceed) => proceed().catch(proceed),
  hedge: (proceed) => Promise.any([proceed(), proceed()]),
  "fall back": (proceed) => proceed().catch(() => "fallback"),
  "race and throw": (proceed) => Promise.race([proceed(), sleep(5).then(() => Promise.reject(new HttpError(504)))]),
  "race and reply": (proceed) => Promise.race([proceed(), sleep(5).then(() => reply("late", { status: 504 }))]),
  "do not wait": (proceed) => (proceed(), "early"),
};

const oneOf = fc.constantFrom;
const STEP = fc.record({ ms: oneOf(undefined, 2, 8, TIMEOUT * 2), fails: oneOf(false, false, true) });

export const PROGRAM = fc.record({
  isSocket: oneOf(false, false, false, true),
  /** They are pipelined. A socket has only the first, and as many messages. */
  requests: fc.array(
    fc.record({
      account: oneOf(...Array(8).fill("account=1"), "account=2", "account=1&account[]=99"),
      type: oneOf("application/json", "image/png"),
      tries: fc.tuple(STEP, STEP),
      isStreamed: oneOf(false, false, true),
    }),
    { minLength: 1, maxLength: 3 },
  ),
  /** How many of the last bytes are sent late. */
  heldBack: oneOf(0, 0, 1, 150),
  guardMs: oneOf(undefined, undefined, 3, TIMEOUT * 2),
  interceptors: fc.array(oneOf(...Object.keys(INTERCEPTORS)), { maxLength: 2 }),
  /** The request's own injector: `unit` has only an `onClose`, and so allows retries. */
  holds: oneOf("tx", "unit"),
  usesRun: fc.boolean().map((uses) => uses && HAS_RUN),
  job: fc.option(STEP, { freq: 2, nil: undefined }).map((job) => (HAS_RUN ? job : undefined)),
  commit: STEP,
  timeout: oneOf(undefined, TIMEOUT),
  leavesAfter: oneOf(undefined, undefined, undefined, 0, 6),
  closesAfter: oneOf(undefined, 0, 6),
  isPatient: oneOf(true, true, false),
});

function perform({ ms, fails }) {
  const end = () => (fails ? Promise.reject(new ErrorConflict()) : undefined);
  return ms === undefined ? end() : sleep(ms).then(end);
}

/** `seen.units` has a record for each injector with hooks that has started, and `seen.requests` one for each request. */
function build(program, seen) {
  const note = (id, place) => storage.getStore() === id || seen.strayContexts.push(place);
  const track = async (kind, work) => {
    seen.running.push(kind);
    try {
      return await work();
    } finally {
      seen.running.splice(seen.running.indexOf(kind), 1);
    }
  };

  const middleware = (req, res, next) => {
    const id = req.path.split("/")[2];
    const request = (seen.requests[id] = { req, tries: 0, accounts: [] });
    // Timers of one length fire in the order that they were set, so this one follows the server's.
    if (program.timeout) setTimeout(() => (request.isStopped ||= !request.isSettled), TIMEOUT);
    storage.run(id, next);
  };
  const Owner = MethodDecorator(
    class Owner {
      allow(req) {
        const judge = () => req.query.account === "1";
        return program.guardMs ? sleep(program.guardMs).then(judge) : judge();
      }
    },
  );
  const around = (name, index) => {
    class Around {
      async around(proceed, id) {
        const request = seen.requests[id];
        const settle = (outcome) => {
          if (index > 0) return;
          request.isSettled = true;
          if (outcome?.status === 504) setImmediate(() => (request.isStopped = true));
        };
        const result = Promise.resolve(INTERCEPTORS[name](proceed));
        result.then(settle, settle);
        return result;
      }
    }
    return Interceptor(Around)();
  };

  @Injector("pool", { scope: "singleton" })
  class Pool {
    inject() {}
    onClose() {
      seen.atPoolClose = { running: [...seen.running], open: seen.units.filter(({ closes }) => !closes.length).length };
    }
  }
  @Injector("unit")
  class Unit {
    inject(id) {
      const req = program.isSocket ? undefined : seen.requests[id]?.req;
      const isEarly = req && !req.complete && !req.socket.destroyed;
      seen.units.push((this.unit = { id, isEarly, closes: [] }));
      return this.unit;
    }
    onClose(error, outcome) {
      note(this.unit.id, "onClose");
      this.unit.closes.push({ error, committed: outcome?.committed ?? error === undefined });
    }
  }
  @Injector("tx")
  class Tx extends Unit {
    async onSuccess() {
      const { unit } = this;
      note(unit.id, "onSuccess");
      unit.isLate = seen.requests[unit.id]?.isStopped || seen.atPoolClose !== undefined;
      await track("commit", () => perform(program.commit));
      unit.isSaved = true;
    }
  }
  @ErrorHandler()
  class Errors {
    test(error, id) {
      note(id, "error handler");
    }
  }

  async function inRun(run, step, options) {
    let unit;
    try {
      await run((tx) => (((unit = tx).isRun = true), perform(step)), options);
      unit.hasResolved = true;
    } finally {
      if (unit) unit.hasSettled = true;
    }
  }
  const listen = (id, signal) =>
    signal.addEventListener("abort", () => {
      note(id, "signal");
      seen.wasCut ||= /shut down/.test(signal.reason.message);
    });
  const names = [program.holds, "id", "query", "signal", program.usesRun ? "run" : "pool"];
  const schemas = { query: z.object({ account: z.array(z.int()) }) };

  @Route("/items/:id")
  class Item {
    @Validate(schemas) @Inject(...names, "rawBody") async put(unit, id, query, signal, run) {
      const [request, { tries, isStreamed }] = [seen.requests[id], program.requests[id]];
      const step = tries[request.tries++ % 2];
      request.accounts.push(...query.account);
      listen(id, signal);
      try {
        await track("handler", () => (program.usesRun ? inRun(run, step) : perform(step)));
      } finally {
        request.isSettled ||= program.interceptors.length === 0;
      }
      async function* stream() {
        note(id, "generator");
        yield "result";
      }
      return isStreamed ? stream() : "result";
    }
  }
  @Route("/rooms/:id", { websocket: true })
  class Room {
    @Validate(schemas) @Inject(...names, "socket") get(unit, id, query, signal, run, socket) {
      const request = Object.assign(seen.requests[id], { isSettled: true });
      request.accounts.push(...query.account);
      listen(id, signal);
      socket.on("message", (index) => {
        const [step] = program.requests[index].tries;
        note(id, "listener");
        return track("listener", () => (program.usesRun ? inRun(run, step) : perform(step)));
      });
      // Only an impatient shutdown ends this in less than five seconds.
      if (!program.isPatient && program.requests[0].isStreamed) return once(socket, "never");
    }
  }

  const options = {
    injectors: [Pool, Unit, Tx],
    errorHandlers: [Errors],
    middleware: [middleware],
    guards: [Owner()],
    interceptors: program.interceptors.map(around),
    timeout: program.timeout,
    shutdownTimeout: program.isPatient ? 60_000 : 4,
  };
  const startJob = (run) =>
    storage.run("job", () => inRun(run, program.job, { provide: { id: "job" } }).catch(() => {}));
  return serve([Item, Room], options).then((served) => ({ ...served, startJob }));
}

/** A body that only one request of one program has. A refused caller's is large, as a small one is parsed at once. */
function bodyOf(seen, { account }, id) {
  return `"body ${seen.serial} ${id}"`.padEnd(account === "account=2" ? 17_000 : 0);
}

function bytesOf({ isSocket, requests }, seen) {
  const frames = requests.map((_, index) => frame(String(index)));
  if (isSocket) return Buffer.concat([Buffer.from(handshake(`/rooms/0?${requests[0].account}`)), ...frames]);
  const texts = requests.map(({ account, type }, id) => {
    const body = bodyOf(seen, requests[id], id);
    const connection = id === requests.length - 1 ? "close" : "keep-alive";
    const headers = `Host: test\r\nConnection: ${connection}\r\nContent-Type: ${type}\r\nContent-Length: ${body.length}`;
    return `PUT /items/${id}?${account} HTTP/1.1\r\n${headers}\r\n\r\n${body}`;
  });
  return Buffer.from(texts.join(""));
}

let serial = 0;

/** Runs a program until its server has closed and its code has ended. */
export async function observe(program) {
  const seen = { serial: serial++, requests: [], units: [], running: [], strayContexts: [], wasCut: false };
  const { url, server, warnings, startJob } = await build(program, seen);
  const [socket, arrived] = [await openSocket(url), gate()];
  const bytes = bytesOf(program, seen);
  // The first head is always whole, so that there is a request to wait for.
  const split = Math.max(bytes.length - program.heldBack, bytes.indexOf("\r\n\r\n") + 4);
  const watch = setInterval(() => seen.requests.length > 0 && arrived.open(), 1);
  socket.write(bytes.subarray(0, split));
  await arrived;
  clearInterval(watch);

  const job = program.job && startJob(await server.resolve("run"));
  const leavesAfter = program.leavesAfter ?? (program.isSocket ? TIMEOUT * 3 : undefined);
  if (split < bytes.length) void sleep(4).then(() => socket.write(bytes.subarray(split)));
  if (leavesAfter !== undefined) void sleep(leavesAfter).then(() => socket.destroy());
  if (program.closesAfter !== undefined) void sleep(program.closesAfter).then(() => server.close());
  await socket.ended;
  await Promise.all([server.close(), job]);
  do await sleep(2);
  while (seen.running.length > 0);

  const replies = socket.received.split("HTTP/1.1 ").slice(1);
  return { ...seen, warnings, replies, bodies: program.requests.map((request, id) => bodyOf(seen, request, id)) };
}

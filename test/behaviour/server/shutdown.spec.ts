import { expect } from "chai";
import express from "express";
import { Injector, Route, Server, sse, Use } from "fuse-http";
import { once } from "node:events";
import { Agent } from "node:http";
import { PassThrough } from "node:stream";
import supertest from "supertest";
import { afterTest } from "../../support/hooks";
import { pool } from "../../support/injectors";
import { runProgram } from "../../support/programs";
import { returning } from "../../support/routes";
import { create, listenWith, rejectionOf, serve } from "../../support/serve";
import { fakeClock, gate, sleep, turns, until } from "../../support/time";
import { openRequest, openSocket, send } from "../../support/wire";

// Longer than mocha waits, so a test fails if close() needs its deadline.
const PATIENT = { shutdownTimeout: 60_000 };

describe("close()", () => {
  it("stops accepting, lets a request finish, and runs its hooks before the singletons'", async () => {
    const events = [];
    const finish = gate();
    const hooked = (name, scope) => {
      @Injector(name, { scope })
      class Hooked {
        inject() {}
        async onClose(error) {
          await turns();
          events.push(`${name} ${error}`);
        }
      }
      return Hooked;
    };
    @Route("/")
    class Root {
      get(tx) {
        events.push("started");
        return finish;
      }
    }
    const injectors = [hooked("first", "singleton"), hooked("second", "singleton"), hooked("tx", "request")];
    const { server, url } = await serve([Root], { ...PATIENT, injectors });
    const socket = await openRequest(url, "/");
    await until(() => events.length > 0);

    const closing = server.close();
    expect(server.close()).to.equal(closing);
    expect((await rejectionOf(send(url, {}))).code).to.equal("ECONNREFUSED");
    finish.open("done");
    await Promise.all([closing, socket.ended]);
    expect(socket.received).to.match(/^HTTP\/1.1 200.*Connection: close.*done$/s);
    expect(events).to.eql(["started", "tx undefined", "second undefined", "first undefined"]);
  });

  it("closes idle and unused connections, but answers a request that was already on its way", async () => {
    const { server, url } = await serve([returning(() => "ok")], PATIENT);
    server.httpServer.keepAliveTimeout = 60_000;
    const [idle, busy, unused] = [await openRequest(url, "/"), await openRequest(url, "/"), await openSocket(url)];
    await until(() => idle.received && busy.received);
    const closing = server.close();
    busy.write("GET / HTTP/1.1\r\nHost: test\r\n\r\n");
    await Promise.all([closing, idle.ended, busy.ended, unused.ended]);
    expect(busy.received.match(/200 OK/g)).to.have.length(2);
  });

  it("answers the connections that the kernel had already accepted", async () => {
    const { server, url } = await serve([returning(() => "ok")], PATIENT);
    server.httpServer.once("connection", () => server.close());
    const replies = await Promise.all(Array.from({ length: 20 }, () => send(url, {})));
    expect(replies.map(({ text }) => text)).to.eql(Array(20).fill("ok"));
  });

  it("lets a slow client read all of a large reply", async () => {
    const size = 30 * 2 ** 20;
    const sent = gate();
    const { server, url } = await serve([returning(() => (sent.open(), "a".repeat(size)))], PATIENT);
    const socket = (await openRequest(url, "/")).pause();
    await sent;
    const closing = server.close();
    await sleep(150);
    socket.resume();
    await Promise.all([closing, socket.ended]);
    expect(socket.received.length).to.be.above(size);
  });

  it("ends event streams cleanly, the handler's own too", async () => {
    const source = new PassThrough({ objectMode: true });
    const signals = [];
    @Route("/")
    class Events {
      get(signal) {
        signals.push(signal);
        return sse(source);
      }
      post(res, signal) {
        signals.push(signal);
        res.writeHead(200, { "Content-Type": "text/event-stream" }).write(":\n\n");
      }
    }
    const { server, url, errors } = await serve([Events], PATIENT);
    const sockets = [await openRequest(url, "/"), await openRequest(url, "/", "POST")];
    await until(() => sockets.every(({ received }) => received));
    await Promise.all([server.close(), ...sockets.map(({ ended }) => ended)]);
    for (const { received } of sockets) expect(received).to.match(/\r\n0\r\n\r\n$/);
    expect([source.destroyed, ...signals.map(({ aborted }) => aborted)]).to.eql([true, true, true]);
    expect(errors).to.eql([]);
  });

  it("waits for a handler whose client has left", async () => {
    const events = [];
    @Route("/")
    class Root {
      async get(req) {
        events.push("started");
        await once(req.socket, "close");
        await sleep(30);
        events.push("done");
      }
    }
    const { server, url } = await serve([Root], { ...PATIENT, injectors: [pool(events)] });
    const socket = await openRequest(url, "/");
    await until(() => events.length > 0);
    socket.destroy();
    await server.close();
    expect(events).to.eql(["started", "done", "pool closed"]);
  });

  it("starts no handler on closed singletons, for middleware that outlives its client", async () => {
    let handled = 0;
    const held = gate();
    @Route("/")
    class Root {
      @Use((req, res, next) => (held.open([next]), req.socket.destroy())) get() {
        handled++;
      }
    }
    const { server, url } = await serve([Root], PATIENT);
    await openRequest(url, "/");
    const [next] = await held;
    await server.close();
    next();
    expect(handled).to.equal(0);
  });

  it("of a mounted server waits for its own requests, but not for the host's", async () => {
    const [events, held] = [[], gate()];
    @Route("/")
    class Root {
      @Use((req, res, next) => (events.push("in"), held.then(next))) get() {
        events.push("handled");
      }
    }
    const { server } = create([Root], { ...PATIENT, injectors: [pool(events)] });
    const url = await listenWith(express().use(server.app, () => events.push("in")));
    await Promise.all([openRequest(url, "/host"), openRequest(url, "/")]);
    await until(() => events.length >= 2);
    await Promise.all([server.close(), turns().then(held.open)]);
    expect(events).to.eql(["in", "in", "handled", "pool closed"]);
  });

  it("cuts the rest at shutdownTimeout, and still runs onClose once", async () => {
    const events = [];
    const never = gate();
    @Injector("tx")
    class Tx {
      inject() {}
      onSuccess() {
        events.push("commit");
      }
      onClose(error) {
        events.push(error.status);
      }
    }
    @Route("/")
    class Root {
      get(tx, signal) {
        events.push("started");
        signal.onabort = () => events.push("aborted");
        return never;
      }
    }
    const { server, url } = await serve([Root], { shutdownTimeout: 20, injectors: [Tx] });
    const socket = await openRequest(url, "/");
    await until(() => events.length > 0);
    await Promise.all([server.close(), socket.ended]);
    never.open("late");
    await turns();
    expect(events).to.eql(["started", "aborted", 503]);
    expect(socket.received).to.equal("");
  });

  it("waits ten seconds by default", async () => {
    const started = gate();
    const { server, url } = await serve([returning(() => (started.open(), gate()))], { shutdownTimeout: undefined });
    const socket = await openRequest(url, "/");
    await started;
    const clock = fakeClock(["performance"]);
    const closing = server.close();
    clock.tick(9999);
    await sleep(30);
    expect(socket.destroyed).to.equal(false);
    clock.tick(1);
    await socket.ended;
    clock.tick(100);
    await closing;
  });

  it("logs a singleton's failing onClose, and goes on to the next", async () => {
    let isClosed = false;
    @Injector("a", { scope: "singleton" })
    class A {
      inject() {}
      onClose() {
        isClosed = true;
      }
    }
    @Injector("b", { scope: "singleton" })
    class B {
      inject(a) {}
      onClose() {
        throw new Error("stuck");
      }
    }
    const { server, errors } = await serve([], { injectors: [A, B] });
    await server.close();
    expect(isClosed).to.equal(true);
    expect(errors.join()).to.include('"b" failed in onClose: Error: stuck');
  });

  it("during start-up keeps the port shut and closes what was built", async () => {
    const events = [];
    @Injector("db", { scope: "singleton" })
    class Db {
      async inject() {
        await turns();
      }
      onClose() {
        events.push("closed");
      }
    }
    const { server } = create([], { injectors: [Db] });
    const listening = rejectionOf(server.listen());
    await server.close();
    expect((await listening).message).to.include("has been closed");
    expect(events).to.eql(["closed"]);
    expect(server.httpServer.listening).to.equal(false);
    await supertest(server.app).get("/").expect(503);
  });
});

describe("signals", () => {
  it("SIGTERM under keep-alive load loses no request, and an event stream does not hold the exit", async function () {
    this.timeout(20_000);
    const program = runProgram("server.ts", { PORT: "0" });
    const url = await program.url();
    const agent = new Agent({ keepAlive: true });
    afterTest(() => agent.destroy());
    await openRequest(url, "/events");

    let answered = 0;
    const client = async (ms) => {
      for (let count = 0; count < 5000; count++) {
        const reply = await send(`${url}/work/${ms}`, { method: "POST", agent }).catch((error) => error);
        if (reply.status !== 200) return reply.code;
        answered++;
      }
    };
    const clients = Promise.all(Array.from({ length: 16 }, (_, index) => client(index * 2)));
    await until(() => answered > 200);
    program.child.kill("SIGTERM");

    expect(new Set(await clients)).to.eql(new Set(["ECONNREFUSED"]));
    expect(await program.exit).to.equal(0);
    expect(program.stdout).to.include(`closed the pool: served ${answered}\n`);
    expect(program.stderr).to.equal("");
  });

  it("SIGINT does the same, even twice", async () => {
    const program = runProgram("server.ts", { PORT: "0" });
    const url = await program.url();
    const socket = await openRequest(url, "/work/held", "POST");
    await send(`${url}/work/0`, { method: "POST" });
    program.child.kill("SIGINT");
    await until(async () => (await send(url, {}).catch((error) => error)).code === "ECONNREFUSED");
    program.child.kill("SIGINT");
    program.child.stdin.write("go on\n");
    expect(await program.exit).to.equal(0);
    expect(socket.received).to.match(/done$/);
  });

  it("are left alone with signals: false", async () => {
    const program = runProgram("server.ts", { PORT: "0", SIGNALS: "off" });
    await program.url();
    program.child.kill("SIGTERM");
    expect(await program.exit).to.equal("SIGTERM");
  });

  it("are let go when the last started server closes", async () => {
    const before = process.listenerCount("SIGTERM");
    const start = () =>
      Server.start({ port: 0, host: "127.0.0.1", routes: [], injectors: [], errorHandlers: [], logger: false });
    const servers = [await start(), await start()];
    await servers[0].close();
    expect(process.listenerCount("SIGTERM")).to.equal(before + 1);
    await servers[1].close();
    expect(process.listenerCount("SIGTERM")).to.equal(before);
  });
});

import compression from "compression";
import { expect } from "chai";
import session from "express-session";
import {
  ErrorHandler,
  HttpError,
  Injector,
  Interceptor,
  MethodDecorator,
  reply,
  Route,
  Use,
  Validate,
} from "fuse-http";
import { Readable } from "node:stream";
import { z } from "zod";
import { serve } from "../../support/serve";
import { gate, sleep, until } from "../../support/time";
import { connect, Echo, frame, handshake, refusalOf } from "../../support/websockets";
import { openSocket } from "../../support/wire";

describe("a WebSocket's handshake", () => {
  let seen;
  beforeEach(() => (seen = []));

  const note = (name) => (req, res, next) => (seen.push(name), next());
  const SignedIn = MethodDecorator(
    class SignedIn {
      allow(headers) {
        seen.push("guard");
        return headers.authorization === "sesame";
      }
    },
  );
  const Noted = Interceptor(
    class Noted {
      async around(proceed, res) {
        seen.push(`before, sent: ${res.headersSent}`);
        await proceed();
        seen.push(`after, sent: ${res.headersSent}`);
        return "ignored";
      }
    },
  );

  @Injector("user")
  class User {
    async inject() {
      seen.push("injector");
      return "Ann";
    }
  }

  const V1 = Route.group("/v1", SignedIn());

  @V1("/rooms/:room", { websocket: true })
  class Room {
    @Use(note("use"))
    @Noted()
    @Validate({ params: z.object({ room: z.int() }) })
    get(socket, user, room) {
      seen.push("get");
      socket.send(JSON.stringify({ user, room }));
    }

    post(body) {
      return body;
    }
  }

  const signedIn = { headers: { authorization: "sesame" } };
  const serveRoom = (options) => serve([Room], { injectors: [User], ...options });

  it("comes after middleware, guards, validation and injectors, and inside the interceptors", async () => {
    const options = { prefix: "/api", middleware: [note("option")], before: (app) => app.use(note("app")) };
    const { url, errors } = await serveRoom(options);
    const client = await connect(`${url}/api/v1/rooms/7`, signedIn);
    expect(JSON.parse(await client.next())).to.eql({ user: "Ann", room: 7 });
    const order = ["option", "app", "guard", "use", "injector", "before, sent: false", "get", "after, sent: true"];
    expect(seen).to.eql(order);
    expect([client.messages, errors]).to.eql([[], []]);
  });

  it("is refused with an ordinary answer, and opens no socket", async () => {
    const { url } = await serveRoom();
    const forbidden = await refusalOf(`${url}/v1/rooms/7`);
    expect(forbidden.body).to.eql({ code: 403, message: "Forbidden" });
    expect((await refusalOf(`${url}/v1/rooms/seven`, signedIn)).status).to.equal(422);
    expect((await refusalOf(`${url}/v1/rooms/%E0`, signedIn)).status).to.equal(400);
    expect((await refusalOf(`${url}/nowhere`)).status).to.equal(404);
    expect(seen).to.not.include("get");
  });

  it("closes a refused connection, and takes nothing that followed for a request", async () => {
    const { url } = await serveRoom();
    const socket = await openSocket(url);
    socket.write(`${handshake("/v1/rooms/7")}GET /v1/rooms/7 HTTP/1.1\r\nHost: test\r\n\r\n`);
    await socket.ended;
    expect(socket.received.match(/HTTP\/1.1 \d+|Connection: \w+/g)).to.eql(["HTTP/1.1 403", "Connection: close"]);
  });

  it("is refused by the error handlers, by middleware and by an interceptor in their own words", async () => {
    @ErrorHandler(HttpError)
    class Shaped {
      test(error) {
        return { problem: error.status };
      }
    }
    const large = "x".repeat(4 << 20);
    const Full = Interceptor(
      class {
        around(proceed) {
          return reply(Readable.from([large, large]), { status: 429 });
        }
      },
    );
    const shaped = await serveRoom({ errorHandlers: [Shaped] });
    expect((await refusalOf(`${shaped.url}/v1/rooms/7`)).body).to.eql({ problem: 403 });
    const moved = await serve([Echo], { middleware: [(req, res) => res.redirect("/sign-in")] });
    expect((await refusalOf(`${moved.url}/echo`)).headers.location).to.equal("/sign-in");
    const full = await refusalOf(`${(await serve([Echo], { interceptors: [Full()] })).url}/echo`);
    expect([full.status, full.text.length]).to.eql([429, 2 * large.length]);
  });

  it("answers a plain GET or HEAD with 426, and leaves the route's other methods alone", async () => {
    const { http } = await serveRoom();
    await http.get("/v1/rooms/7").expect(426).expect("Upgrade", "websocket");
    await http.head("/v1/rooms/7").expect(426);
    expect(seen).to.eql([]);
    await http.post("/v1/rooms/7").set(signedIn.headers).send({ a: 1 }).expect(200, { a: 1 });
  });

  for (const [fault, headers, status] of [
    ["a malformed key", { "Sec-WebSocket-Key": "short" }, 400],
    ["an unknown version", { "Sec-WebSocket-Version": "99" }, 400],
    ["a malformed list of protocols", { "Sec-WebSocket-Protocol": "a,,b" }, 400],
    ["no host", { Host: undefined }, 400],
    ["no Connection header", { Connection: undefined }, 426],
    ["a body", { "Content-Length": "5" }, 426],
  ]) {
    it(`is a ${status} with ${fault}`, async () => {
      const { url, errors } = await serve([Echo]);
      const socket = await openSocket(url);
      socket.write(handshake("/echo", headers));
      await until(() => socket.received);
      expect(socket.received).to.match(new RegExp(`^HTTP/1.1 ${status} `));
      expect(errors).to.eql([]);
    });
  }

  it("follows middleware that rewrites the path, and a route that passes the request on", async () => {
    @Route("/new/echo")
    class Passing {
      get(next) {
        next();
      }
    }
    @Route("/new/:name", { websocket: true })
    class Named extends Echo {}
    const rewrite = (req, res, next) => ((req.url = req.url.replace("old", "new")), next());
    const { url } = await serve([Passing, Named], { middleware: [rewrite] });
    expect(await (await connect(`${url}/old/echo`)).ask("hello")).to.equal("hello");
  });

  it("carries the headers of middleware, which saves its session and sees the response close", async () => {
    @Route("/visits")
    class Visits {
      get(req) {
        return { visits: req.session.visits };
      }
    }
    const count = (req, res, next) => {
      req.session.visits = (req.session.visits ?? 0) + 1;
      res.cookie("theme", "dark").on("close", () => seen.push(res.statusCode));
      next();
    };
    const middleware = [compression(), session({ secret: "s", resave: false, saveUninitialized: false }), count];
    const { url, http, errors } = await serve([Echo, Visits], { middleware });
    const client = await connect(`${url}/echo`);
    const cookies = client.headers["set-cookie"].map((cookie) => cookie.split(";")[0]);
    expect(cookies.map((cookie) => cookie.split("=")[0])).to.eql(["theme", "connect.sid"]);
    expect(await client.ask("hello")).to.equal("hello");
    await http.get("/visits").set("Cookie", cookies.join("; ")).expect({ visits: 2 });
    client.close();
    await until(() => seen.includes(101));
    expect(errors).to.eql([]);
  });

  it("takes the client's first subprotocol, or the one that is named on res", async () => {
    const choose = (req, res, next) => (req.query.use && res.set("Sec-WebSocket-Protocol", req.query.use), next());
    const { url } = await serve([Echo], { middleware: [choose] });
    const protocols = ["v1", "v2"];
    expect((await connect(`${url}/echo`, { protocols })).protocol).to.equal("v1");
    expect((await connect(`${url}/echo?use=v2`, { protocols })).protocol).to.equal("v2");
    expect((await connect(`${url}/echo?use=v2`)).protocol).to.equal("");
  });

  describe("that has to wait", () => {
    let held;
    beforeEach(() => void (held = gate()));

    @Injector("slow")
    class Slow {
      async inject(signal) {
        seen.push("waiting");
        signal.addEventListener("abort", () => seen.push("signal"));
        await held;
      }
      onSuccess() {
        seen.push("onSuccess");
      }
      onClose(error) {
        seen.push(`onClose ${error?.status}`);
      }
    }
    @Route("/slow", { websocket: true })
    class Waiting {
      get(socket, slow) {
        seen.push("get");
        socket.on("message", (data) => socket.send(`got ${data}`));
      }
    }
    const start = async (options) => {
      const served = await serve([Waiting], { injectors: [Slow], ...options });
      const socket = await openSocket(served.url);
      socket.write(Buffer.concat([Buffer.from(handshake("/slow")), frame("one")]));
      await until(() => seen.includes("waiting"));
      return { ...served, socket };
    };

    it("keeps what the client sends too early", async () => {
      const { socket } = await start();
      socket.write(frame("two"));
      held.open();
      await until(() => socket.received.includes("got two"));
      expect(socket.received).to.match(/^HTTP\/1.1 101 .*got one.*got two$/s);
    });

    for (const leave of ["end", "resetAndDestroy"]) {
      it(`is not made for a client that has left by ${leave}`, async () => {
        const { socket, errors } = await start();
        socket[leave]();
        await until(() => seen.includes("signal"));
        held.open();
        await until(() => seen.length === 3);
        expect([seen, errors]).to.eql([["waiting", "signal", "onClose 400"], []]);
      });
    }

    it("is a 503 after the timeout", async () => {
      const { socket } = await start({ timeout: 30 });
      await socket.ended;
      held.open();
      await until(() => seen.length === 3);
      expect(socket.received).to.match(/^HTTP\/1.1 503 /);
      expect(seen).to.eql(["waiting", "signal", "onClose 503"]);
    });

    it("is a 503 once the server is closing", async () => {
      const { socket, server } = await start({ shutdownTimeout: 5000 });
      const closing = server.close();
      held.open();
      await Promise.all([closing, socket.ended]);
      expect(socket.received).to.match(/^HTTP\/1.1 503 /);
      expect(seen).to.eql(["waiting", "onClose 503"]);
    });
  });

  it("ends the timeout", async () => {
    @Route("/open", { websocket: true })
    class Open {
      async get(socket, signal) {
        await sleep(600);
        socket.send(`aborted: ${signal.aborted}`);
      }
    }
    const { url } = await serve([Open], { timeout: 500 });
    expect(await (await connect(`${url}/open`)).next()).to.equal("aborted: false");
  });

  describe("and its Origin", () => {
    @Route("/listed", { websocket: { origins: ["https://App.example:443", "capacitor://localhost"] } })
    class Listed extends Echo {}

    for (const [origin, host, path = "/echo"] of [
      [undefined, "api.example"],
      ["http://api.example", "api.example"],
      ["https://api.example", "API.example"],
      ["https://api.example", "api.example:443"],
      ["https://api.example:8443", "api.example:8443"],
      ["http://[::1]:3000", "[::1]:3000"],
      ["https://app.example", "api.example", "/listed"],
      ["capacitor://localhost", "api.example", "/listed"],
      ["https://api.example", "api.example", "/listed"],
    ]) {
      it(`passes from ${origin} to ${host}${path}`, async () => {
        const { url } = await serve([Echo, Listed]);
        expect(await (await connect(url + path, { origin, headers: { host } })).ask("hello")).to.equal("hello");
      });
    }

    it("is a 403 for any other, before any guard", async () => {
      const { url } = await serve([Echo, Listed], { guards: [SignedIn()] });
      const refuse = async (path, options) => {
        const headers = { host: "api.example", "x-forwarded-host": "other.example", ...options.headers };
        const { body } = await refusalOf(url + path, { ...options, headers });
        expect(body, JSON.stringify(options)).to.eql({
          code: 403,
          message: "This origin may not open a WebSocket here",
        });
      };
      const others = ["null", "", "api.example", "https://other.example", "https://api.example:8443"];
      const lookalikes = ["https://api.example.other.example", "https://other@api.example", "http://app.example"];
      for (const origin of [...others, ...lookalikes]) await refuse("/listed", { headers: { origin } });
      await refuse("/echo", { origin: "https://app.example" });
      await refuse("/echo", { origin: "https://other.example", protocolVersion: 8 });
      expect(seen).to.eql([]);
    });

    it("is compared with the host that a trusted proxy names", async () => {
      const { url } = await serve([Echo], { before: (app) => app.set("trust proxy", 1) });
      const headers = { "x-forwarded-host": "api.example" };
      await connect(`${url}/echo`, { origin: "https://api.example", headers });
      expect((await refusalOf(`${url}/echo`, { origin: url, headers })).status).to.equal(403);
    });
  });
});

import { expect } from "chai";
import cors from "cors";
import * as fuse from "fuse-http";
import { ErrorConflict, ErrorHandler, HttpError, MethodDecorator, Reply, reply, Returns, Route, Skip } from "fuse-http";
import { Readable } from "node:stream";
import { z } from "zod";
import { returning } from "../../support/routes";
import { serve } from "../../support/serve";
import { serveWithTransaction } from "../../support/transaction";
import { send } from "../../support/wire";

const answerOf = async (make, options) => send((await serve([returning(make)], options)).url, {});

function handler(test) {
  @ErrorHandler()
  class Handler {
    test(error, res) {
      return test(error, res);
    }
  }
  return Handler;
}

describe("reply()", () => {
  it("can be read", () => {
    const made = reply({ a: 1 }, { status: 201, headers: { Location: "/a", Absent: undefined } });
    expect(made).to.be.instanceOf(Reply);
    expect({ ...made }).to.eql({ body: { a: 1 }, status: 201, headers: { Location: "/a" } });
    expect({ ...reply() }).to.eql({ body: undefined, status: undefined, headers: {} });
  });

  it("is no instance of a subclass", () => {
    class Created extends Reply {}
    const verdicts = [new Created(1), reply(1)].map((made) => [made instanceof Reply, made instanceof Created]);
    expect(verdicts.flat()).to.eql([true, true, true, false]);
  });

  const bodies = [
    [() => ({ a: 1 }), "application/json; charset=utf-8", '{"a":1}'],
    [() => "text", "text/plain; charset=utf-8", "text"],
    [() => Buffer.from("bytes"), "application/octet-stream", "bytes"],
    [() => Readable.from(["a", "b"]), "application/octet-stream", "ab"],
    [() => new Response("web", { status: 203, headers: { Location: "/b" } }), "text/plain;charset=UTF-8", "web"],
    [() => reply("inner", { status: 203, headers: { location: "/b" } }), "text/plain; charset=utf-8", "inner"],
    [() => undefined, undefined, ""],
  ];
  for (const [make, type, text] of bodies) {
    it(`sends its status and headers with ${make}`, async () => {
      const answer = await answerOf(() => reply(make(), { status: 201, headers: { Location: "/a" } }));
      expect([answer.status, answer.text, answer.headers.location, answer.headers["content-type"]]).to.eql([
        201,
        text,
        "/a",
        type,
      ]);
    });
  }

  it("with an error for its body counts as thrown, without its headers", async () => {
    const { status, headers } = await answerOf(() =>
      reply(new ErrorConflict(), { status: 201, headers: { Location: "/a" } }),
    );
    expect([status, headers.location]).to.eql([409, undefined]);
  });

  it("is a 204 from a handler that took res to clear a cookie", async () => {
    const { status, headers } = await answerOf((res) => (res.clearCookie("uid"), reply()));
    expect(status).to.equal(204);
    expect(headers["set-cookie"][0]).to.match(/^uid=;/);
  });

  it("takes lists and web Headers, and adds to cookies and Vary", async () => {
    const web = new Headers([
      ["Set-Cookie", "b=2"],
      ["Set-Cookie", "c=3"],
      ["Link", "<a>, <b>"],
      ["Vary", "Accept"],
      ["Content-Type", "text/csv"],
    ]);
    const plain = { "set-cookie": ["b=2", "c=3"], Link: ["<a>", "<b>"], Vary: "Accept", "Content-Type": "text/csv" };
    for (const headers of [web, plain]) {
      const make = (res) => (res.cookie("a", "1"), reply("a,b", { headers }));
      expect((await answerOf(make, { middleware: [cors({ origin: true })] })).headers).to.deep.include({
        "set-cookie": ["a=1; Path=/", "b=2", "c=3"],
        link: "<a>, <b>",
        vary: "Origin, Accept",
        "content-type": "text/csv; charset=utf-8",
      });
    }
  });

  it("around another keeps the cookies of both", () => {
    const inner = reply(1, { status: 201, headers: { "Set-Cookie": "a=1", Age: 1 } });
    expect({ ...reply(inner, { headers: { "Set-Cookie": "b=2" } }) }).to.eql({
      body: 1,
      status: 201,
      headers: { "Set-Cookie": ["a=1", "b=2"], Age: 1 },
    });
  });

  it("throws at once for what could not be sent", () => {
    for (const [options, message] of [
      [{ status: 99 }, "from 200 to 599"],
      [{ status: "201" }, "from 200 to 599"],
      [{ headers: { "X-A": "a\r\nSet-Cookie: b" } }, "Invalid character"],
      [{ headers: { "X A": "a" } }, "valid HTTP token"],
      [{ headers: { "X-A": null } }, "must be a string"],
      [{ headers: { Vary: "Accept Language" } }, "valid HTTP token"],
      [{ statusCode: 201 }, 'no option "statusCode"'],
      [201, "the body first"],
    ]) {
      expect(() => reply("body", options)).to.throw(message);
    }
  });

  it("goes through the @Returns of its status", async () => {
    @Route("/")
    class Root {
      @Returns(200, z.object({ a: z.int() }))
      @Returns(201, z.object({ b: z.int() }))
      @Returns(204)
      get(query) {
        return query.empty ? reply() : reply({ a: 1, b: 2 }, { status: Number(query.status) || undefined });
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(200, { a: 1 });
    await http.get("/?status=201").expect(201, { b: 2 });
    await http.get("/?status=202").expect(500);
    await http.get("/?empty=1").expect(204);
  });

  it("sets no header if the commit fails, and does not commit under an error status", async () => {
    @Route("/:status")
    class Root {
      get(tx, status) {
        return reply("done", { status: Number(status), headers: { "Set-Cookie": "paid=1" } });
      }
      async *put(tx) {
        yield "never";
      }
      post(tx) {
        return reply(this.put(), { headers: { "Set-Cookie": "paid=1" } });
      }
    }
    const { http, events, closed } = await serveWithTransaction([Root], {
      commit: () => Promise.reject(new ErrorConflict()),
    });
    for (const method of ["get", "post"]) {
      expect((await http[method]("/201").expect(409)).headers).not.to.have.property("set-cookie");
    }
    await http.get("/402").expect(402, "done");
    await closed(3);
    expect(events[2]).to.equal("rollback: Payment Required");
  });

  it("from an error handler has the error's status unless it has its own", async () => {
    for (const [status, expected] of [
      [undefined, 409],
      [303, 303],
    ]) {
      const errorHandlers = [handler(() => reply("see", { status, headers: { Location: "/a" } }))];
      const answer = await answerOf(() => new ErrorConflict(), { errorHandlers });
      expect([answer.status, answer.text, answer.headers.location]).to.eql([expected, "see", "/a"]);
    }
  });
});

describe("an error's headers", () => {
  const headers = { "Retry-After": "30", "Set-Cookie": "b=2" };
  const errors = {
    "an HttpError": () => new HttpError(429, "Slow down", undefined, { headers }),
    "an exposed error": () => Object.assign(new Error("Slow down"), { status: 429, expose: true, headers }),
  };
  const writers = {
    "the default answer": {},
    "an error handler's result": { errorHandlers: [handler(() => {}), handler(() => "own")] },
    "an error handler's reply": { errorHandlers: [handler((error, res) => res.send("own"))] },
    "Express's error middleware": { after: (app) => app.use((error, req, res, next) => res.send("own")) },
  };
  for (const [kind, make] of Object.entries(errors)) {
    for (const [writer, options] of Object.entries(writers)) {
      it(`of ${kind} are sent with ${writer}`, async () => {
        const answer = await answerOf((res) => (res.cookie("a", "1"), make()), options);
        expect(answer.status).to.equal(429);
        expect(answer.headers).to.deep.include({ "retry-after": "30", "set-cookie": ["a=1; Path=/", "b=2"] });
      });
    }

    it(`of ${kind} go when another error takes its place`, async () => {
      const errorHandlers = [handler(() => new ErrorConflict())];
      const answer = await answerOf((res) => (res.cookie("a", "1"), make()), { errorHandlers });
      expect(answer.headers)
        .to.deep.include({ "set-cookie": ["a=1; Path=/"] })
        .and.not.to.have.property("retry-after");
    });
  }

  it("are the last argument of every subclass, with the cause, and add no member", async () => {
    const cause = new Error("root");
    for (const name of Object.keys(fuse).filter((name) => /^Error(?!Handler)/.test(name))) {
      const error = new fuse[name]("No", undefined, { headers, cause });
      expect(error.cause).to.equal(cause);
      expect(Reflect.ownKeys(error)).to.have.members([...Reflect.ownKeys(new fuse[name]()), "cause"]);
      expect((await answerOf(() => error)).headers["retry-after"]).to.equal("30");
    }
  });

  it("do not include a subclass's own member of that name", async () => {
    class Upstream extends HttpError {
      headers = { "X-Secret": "1" };
    }
    expect((await answerOf(() => new Upstream(502))).headers).not.to.have.property("x-secret");
  });
});

describe("a 401", () => {
  it("gets WWW-Authenticate where a guard names a bearer scheme, unless it has one", async () => {
    const Bearer = MethodDecorator(
      class {
        allow(query) {
          return !query.refuse || new HttpError(401);
        }
      },
      { security: { token: { type: "http", scheme: "Bearer" } } },
    );
    @Route("/")
    @Bearer()
    class Root {
      get() {
        return reply("no", { status: 401 });
      }
      post(res) {
        res.sendStatus(401);
      }
      put() {
        throw new HttpError(401, "Expired", undefined, { headers: { "WWW-Authenticate": 'Bearer error="expired"' } });
      }
      @Skip(Bearer) delete() {
        throw new HttpError(401);
      }
      patch() {
        throw new HttpError(403);
      }
    }
    const { url } = await serve([Root]);
    const challenge = async (method, path = "/") => (await send(url, { method, path })).headers["www-authenticate"];
    expect(await challenge("GET", "/?refuse=1")).to.equal("Bearer");
    const challenges = await Promise.all(["GET", "POST", "PUT", "DELETE", "PATCH"].map((method) => challenge(method)));
    expect(challenges).to.eql(["Bearer", "Bearer", 'Bearer error="expired"', undefined, undefined]);
  });
});

describe("a 5xx", () => {
  const CACHED = { "Cache-Control": "public, max-age=60", Expires: new Date(2 ** 42).toUTCString() };
  const cachingOf = async (headers, make, options) => {
    const answer = await answerOf((res) => (res.set(headers), make(res)), options);
    return [answer.headers["cache-control"], answer.headers.expires];
  };

  it("drops the caching that was meant for the success, however it comes about", async () => {
    for (const [make, options] of [
      [() => new Error()],
      [() => reply("down", { status: 503 })],
      [() => new Response("down", { status: 502 })],
      [(res) => res.sendStatus(500)],
      [
        () => new HttpError(503, "", {}, { headers: { Expires: "0" } }),
        { errorHandlers: [handler(() => new Error())] },
      ],
      [() => {}, { timeout: 10 }],
      [() => new ErrorConflict(), { errorHandlers: [handler((error, res) => res.status(500).send("own"))] }],
    ]) {
      expect(await cachingOf(CACHED, make, options), String(make)).to.eql([undefined, undefined]);
    }
  });

  it("keeps what forbids caching, and what was set for the error itself", async () => {
    expect(await cachingOf({ "Cache-Control": "no-store", Expires: "0" }, () => new Error())).to.eql(["no-store", "0"]);
    const headers = { "Cache-Control": "max-age=1" };
    for (const make of [
      () => new HttpError(503, "Down", undefined, { headers }),
      () => reply("down", { status: 503, headers }),
      (res) => res.status(503).set(headers).end(),
    ]) {
      expect(await cachingOf(CACHED, make)).to.eql(["max-age=1", undefined]);
    }
  });

  it("is the only kind of answer that loses it", async () => {
    expect(await cachingOf(CACHED, () => new HttpError(404))).to.eql(Object.values(CACHED));
  });
});

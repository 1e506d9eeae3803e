import { expect } from "chai";
import { ErrorConflict, ErrorHandler, HttpError, Interceptor, reply, Returns, Route, sse } from "fuse-http";
import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { z } from "zod";
import { returning } from "../../support/routes";
import { isSecondPass, serve } from "../../support/serve";
import { serveWithTransaction } from "../../support/transaction";
import { send } from "../../support/wire";

const NOT_JSON = {
  "reply()": () => reply({ id: 1 }, { headers: { "Set-Cookie": "session=secret; HttpOnly" } }),
  "Node stream": () => createReadStream(__filename),
  "web stream": () => ReadableStream.from(["secret"]),
  "async iterable": async function* () {},
  "sse()": () => sse(Readable.from([{ data: "secret" }])),
  Response: () => new Response("secret"),
};

class Envelope {
  #data;
  constructor(data) {
    this.#data = data;
  }
  toJSON() {
    return { data: this.#data };
  }
}

class Page {
  constructor(item) {
    this.item = item;
  }
}

const NESTINGS = {
  "under a key": (data) => ({ data }),
  "deep in a list": (data) => ({ pages: [null, [data]] }),
  "in an instance": (data) => new Page(data),
  "behind a toJSON": (data) => new Envelope(data),
  "in the body of a reply()": (data) => reply({ data }, { status: 200 }),
};

const Reshape = Interceptor(
  class Reshape {
    async around(proceed, args) {
      return args[0](await proceed());
    }
  },
);

describe("a result that is not JSON", () => {
  for (const [kind, make] of Object.entries(NOT_JSON)) {
    for (const [how, nest] of Object.entries({ ...NESTINGS, "by spreading": (data) => ({ ...data, took: 1 }) })) {
      it(`is a logged 500 if an interceptor puts it ${how}: ${kind}`, async () => {
        @Route("/")
        @Reshape(nest)
        class Root {
          get(tx) {
            return make();
          }
          @Returns(200, z.looseObject({ data: z.looseObject({}).optional() })) post(tx) {
            return make();
          }
        }
        const { url, errors, events, closed } = await serveWithTransaction([Root]);
        for (const method of ["GET", "POST"]) {
          expect((await send(url, { method })).body).to.eql({ code: 500, message: "Internal Server Error" });
          expect(errors.pop()).to.include(`"${kind}", which cannot be sent as JSON. Return it as it is`);
        }
        await closed(2);
        expect(events).not.to.include("commit");
      });
    }
  }

  for (const kind of ["reply()", "Node stream", "sse()"]) {
    const make = NOT_JSON[kind];
    it(`is refused inside any other JSON too: ${kind}`, async () => {
      @ErrorHandler(ErrorConflict)
      class Errors {
        test() {
          return { data: make() };
        }
      }
      const makers = [
        // Middleware that wraps res.json does the serialising, and only that could see what a toJSON gives.
        ...Object.entries(NESTINGS)
          .filter(([how]) => !(isSecondPass && kind === "Node stream" && how === "behind a toJSON"))
          .map(
            ([, nest]) =>
              () =>
                nest(make()),
          ),
        () => new HttpError(400, "No", { data: make() }),
        () => new ErrorConflict(),
        ...(kind === "Node stream" ? [] : [(res) => res.json({ data: make() })]),
        () => sse(Readable.from([{ data: [make()] }])),
      ];
      for (const maker of makers) {
        const { url, errors } = await serve([returning(maker)], { errorHandlers: [Errors] });
        expect(await send(url, {})).to.include({ status: 500 });
        expect(errors.join()).to.include(`"${kind}", which cannot be sent as JSON`);
      }
    });
  }

  it("may be taken apart by an interceptor, or left out by toJSON", async () => {
    @Route("/")
    class Root {
      @Reshape(({ body, headers }) => reply({ data: body }, { headers })) get() {
        return NOT_JSON["reply()"]();
      }
      post() {
        return [{ stream: Readable.from([]), toJSON: () => "a file" }];
      }
    }
    const { http } = await serve([Root]);
    await http
      .get("/")
      .expect(200, { data: { id: 1 } })
      .expect("Set-Cookie", /secret/);
    await http.post("/").expect(200, ["a file"]);
  });

  it("is not what a client's data is taken for, and a log or a cache may still serialise it", async () => {
    const logged = [];
    @Route("/")
    class Root {
      @Reshape((result) => (logged.push(JSON.stringify(result)), result)) get() {
        return reply(1, { status: 201 });
      }
      post(body) {
        return body;
      }
    }
    const { http } = await serve([Root]);
    await http.get("/").expect(201, "1");
    expect(logged).to.eql(['{"body":1,"status":201,"headers":{}}']);
    const lookalike = JSON.parse(JSON.stringify(new Readable()));
    await http.post("/").send(lookalike).expect(200, lookalike);
  });

  it("does not keep a cycle from being reported as one", async () => {
    const cycle = {};
    Object.assign(cycle, { left: cycle, right: [cycle] });
    const { http, errors } = await serve([returning(() => cycle)]);
    await http.get("/").expect(500);
    expect(errors[0]).to.include("circular");
  });
});

describe("JSON that passes no schema, at an endpoint that has one,", () => {
  const row = { id: 1, secret: 2 };
  const served = (make) => {
    @Route("/")
    class Root {
      @Returns(200, z.object({ id: z.int() })) @Returns(404, z.unknown()) get(req) {
        return make(req.res);
      }
      post(req) {
        return make(req.res);
      }
    }
    return serve([Root]);
  };

  for (const [how, [make, fix]] of Object.entries({
    "a Response": [() => Response.json(row), "Return the value itself"],
    "a stream": [(res) => (res.type("json"), Readable.from([JSON.stringify(row)])), "Return the value itself"],
    "res.json": [(res) => res.json(row), "Return the value itself"],
    "a reply() with another status": [() => reply(row, { status: 409 }), "Add @Returns(409, schema)"],
    "a value after res.status": [(res) => (res.status(409), row), "Add @Returns(409, schema)"],
  })) {
    it(`is sent, and logged once with the fix: ${how}`, async () => {
      const { http, warnings } = await served(make);
      for (const method of ["post", "get", "get"]) await http[method]("/").expect(row);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.include("Root.get sent JSON").and.to.include(fix);
    });
  }

  it("is not what a redirect, a text, a file or an error is taken for", async () => {
    for (const make of [
      () => Response.redirect("http://localhost/", 302),
      () => reply("Taken", { status: 409 }),
      () => reply(undefined, { status: 304 }),
      () => reply(row, { status: 404 }),
      () => new Blob(["a,b"], { type: "text/csv" }),
      () => new ErrorConflict("Taken", row),
    ]) {
      const { url, warnings } = await served(make);
      await send(url, {});
      expect(warnings).to.eql([]);
    }
  });
});

describe("a reply() inside a reply()", () => {
  it("keeps its headers. Lists are added to, and the outer one wins otherwise, however each is spelled", async () => {
    const inner = { Vary: "Accept", Link: "<a>", "set-cookie": "a=1", "X-Inner": "1", "X-Both": "inner" };
    const outer = { Vary: "Origin", link: "<b>", "Set-Cookie": "b=2", "x-both": "outer" };
    const { url } = await serve([returning(() => reply(reply(1, { headers: inner }), { headers: outer }))]);
    expect((await send(url, {})).headers).to.deep.include({
      vary: "Accept, Origin",
      link: "<a>, <b>",
      "set-cookie": ["a=1", "b=2"],
      "x-inner": "1",
      "x-both": "outer",
    });
  });
});

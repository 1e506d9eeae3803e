import { expect } from "chai";
import express from "express";
import { ErrorUnauthorized, MethodDecorator, Route, Use } from "fuse-http";
import multer from "multer";
import { once } from "node:events";
import { request } from "node:http";
import { afterTest } from "../../support/hooks";
import { serve } from "../../support/serve";
import { gate } from "../../support/time";

/** Sends the body only if it is told to. Gives whether it was, the status and the text. */
async function ask(url, type, body) {
  const headers = { expect: "100-continue", "content-type": type, "content-length": body.length };
  const outgoing = request(url, { method: "POST", agent: false, headers });
  afterTest(() => outgoing.destroy());
  let count = 0;
  outgoing.on("continue", () => ++count && outgoing.end(body)).on("error", () => {});
  const [response] = await once(outgoing, "response");
  const text = (await response.toArray()).join("");
  return [count, response.statusCode, response.statusCode < 300 ? text : undefined];
}

const textOf = async (req) => (await req.toArray()).join("");

describe("a client that expects 100 Continue", () => {
  const Closed = MethodDecorator(
    class {
      init() {
        throw new ErrorUnauthorized();
      }
    },
  );
  @Route("/")
  class Root {
    post(body) {
      return body;
    }
  }
  @Route("/raw")
  class Raw {
    post(rawBody) {
      return rawBody;
    }
  }
  @Route("/closed")
  class Guarded {
    @Closed() post(rawBody) {}
  }

  it("is told to go on only for a body that will be read", async () => {
    const { url } = await serve([Root, Raw, Guarded], { bodyLimit: 5 });
    expect(await ask(url, "application/json", "[1]")).to.eql([1, 200, "[1]"]);
    expect(await ask(`${url}/raw`, "image/png", "png")).to.eql([1, 200, "png"]);
    expect(await ask(url, "application/json", "[1,2,3]")).to.eql([0, 413, undefined]);
    expect(await ask(`${url}/raw`, "image/png", "too long")).to.eql([0, 413, undefined]);
    expect(await ask(`${url}/closed`, "image/png", "png")).to.eql([0, 401, undefined]);
    expect(await ask(`${url}/missing`, "application/json", "[1]")).to.eql([0, 404, undefined]);
  });

  it("is told so by whatever reads the stream", async () => {
    @Route("/used")
    class Used {
      @Use(multer().none(), express.json()) post(body) {
        return body;
      }
    }
    const mounted = express().post("/", express.text(), (req, res) => res.send(req.body));
    const before = (app) =>
      app
        .use("/mounted", mounted)
        .use("/routed", express.Router().use(mounted))
        .use("/piped", (req, res) => req.pipe(res))
        .use("/iterated", async (req, res) => res.send(await textOf(req)))
        .use("/late", async (req, res) => (res.flushHeaders(), res.end(await textOf(req))));
    const { url } = await serve([Used], { before, bodyLimit: 5 });
    for (const path of ["mounted", "routed", "piped", "iterated", "late"]) {
      expect(await ask(`${url}/${path}`, "text/plain", "words"), path).to.eql([1, 200, "words"]);
    }
    expect(await ask(`${url}/used`, "application/json", "[1,2,3]")).to.eql([1, 200, "[1,2,3]"]);
    const form = '--b\r\nContent-Disposition: form-data; name="a"\r\n\r\n1\r\n--b--';
    expect(await ask(`${url}/used`, "multipart/form-data; boundary=b", form)).to.eql([1, 200, '{"a":"1"}']);
  });

  it("is told so by a handler that accepts first and reads afterwards", async () => {
    const read = gate();
    @Route("/")
    class Accepting {
      post(req, res) {
        res.status(202).end();
        req.on("data", (chunk) => read.open(String(chunk)));
      }
    }
    expect(await ask((await serve([Accepting])).url, "image/png", "png")).to.eql([1, 202, ""]);
    expect(await read).to.equal("png");
  });

  it("is left to a listener of the user's own", async () => {
    const { url, server } = await serve([Root]);
    server.httpServer.on("checkContinue", (req, res) => res.writeHead(417).end());
    expect(await ask(url, "application/json", "[1]")).to.eql([0, 417, undefined]);
  });
});

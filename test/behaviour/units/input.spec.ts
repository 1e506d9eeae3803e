import { expect } from "chai";
import { MethodDecorator, Route, Validate } from "fuse-http";
import { z } from "zod";
import { serveWithLedger } from "../../support/ledger";
import { runProgram } from "../../support/programs";
import { serve } from "../../support/serve";
import { gate, turns, until } from "../../support/time";
import { openSocket, send } from "../../support/wire";

function guarded(allow) {
  const Guard = MethodDecorator(
    class Guard {
      allow(req) {
        return allow(req);
      }
    },
  );
  @Route("/")
  class Root {
    @Guard() post(body) {
      return body;
    }
  }
  return serve([Root]);
}

describe("a body behind a guard", () => {
  it("costs only its bytes, so twenty of 990 KB fit in a heap of 256 MB", async function () {
    this.timeout(60_000);
    const url = await runProgram("small-heap.ts", { NODE_OPTIONS: "--max-old-space-size=256" }).url();
    const request = {
      method: "POST",
      headers: { "Content-Type": "application/json" },
      chunks: [`[${"{},".repeat(330_000)}{}]`],
    };
    const answers = await Promise.all(Array.from({ length: 20 }, () => send(url, request)));
    expect(answers.map(({ status }) => status)).to.eql(Array(20).fill(403));
  });

  // A large body waits for its first reader, and a small one does not.
  for (const padding of ["", " ".repeat(100_000)]) {
    const post = (http, text, path = "/") =>
      http
        .post(path)
        .type("json")
        .send(text + padding);

    describe(`with ${padding.length} bytes of padding`, () => {
      it("is parsed once when the guard reads req.body, so that its changes reach the handler", async () => {
        const { http } = await guarded((req) => (req.body.n *= 2) > 0);
        await post(http, '{"n":2}').expect({ n: 4 });
      });

      it("may be replaced without having been read", async () => {
        const { http } = await guarded((req) => Boolean((req.body = { own: true })));
        await post(http, '{"n":2}').expect({ own: true });
        await post(http, "{").expect(400);
      });

      it("may be redefined", async () => {
        const { http } = await guarded((req) => Boolean(Object.defineProperty(req, "body", { value: [req.body] })));
        await post(http, '{"n":2}').expect([{ n: 2 }]);
      });

      it("is in a copy of req", async () => {
        const copy = (req) => Object.create(null, Object.getOwnPropertyDescriptors(req));
        const { http } = await guarded((req) => copy(req).body.n === 2 && { ...req }.body.n === 2);
        await post(http, '{"n":2}').expect({ n: 2 });
      });

      it("is undefined to the guard if it is malformed, and a 400 only once the guard has passed", async () => {
        const { http } = await guarded((req) => req.body === undefined && req.query.key === "right");
        await post(http, "{").expect(403);
        await post(http, "{", "/?key=right").expect(400);
      });
    });
  }
});

describe("an upload that is still on its way at the timeout", () => {
  for (const type of ["application/json", "image/png"]) {
    it(`holds back neither clean-up nor shutdown, as ${type}`, async () => {
      class Member {
        init(_tx) {}
      }
      @Route("/")
      class Root {
        post(_rawBody) {}
      }
      const options = { guards: [MethodDecorator(Member)()], timeout: 20, shutdownTimeout: 60_000 };
      const { url, server, opened, closed, errors } = await serveWithLedger([Root], options);
      const socket = await openSocket(url);
      socket.write(`POST / HTTP/1.1\r\nHost: test\r\nContent-Type: ${type}\r\nContent-Length: 2\r\n\r\n{`);
      await until(() => socket.received.includes("503"));
      await closed(opened.length);
      socket.destroy();
      await server.close();
      expect(errors).to.have.length(1);
    });
  }
});

describe("an injector with a hook", () => {
  const Passes = (passed) =>
    MethodDecorator(
      class Passes {
        allow() {
          return (passed.open(), true);
        }
      },
    )();
  const upload = '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nabc\r\n--b--\r\n';

  for (const [path, type, text] of [
    ["/upload", "multipart/form-data; boundary=b", upload],
    ["/raw", "application/octet-stream", "abc"],
    ["/run", "application/octet-stream", "abc"],
  ]) {
    it(`starts only once the input of ${path} has been read`, async () => {
      const passed = gate();
      @Route("/upload")
      class Upload {
        @Validate({ body: z.object({ file: z.file() }) }) async post(tx, body) {
          tx.push(await body.file.text());
        }
      }
      @Route("/raw")
      class Raw {
        post(tx, rawBody) {
          tx.push(`${rawBody}`);
        }
      }
      @Route("/run")
      class InRun {
        post(run) {
          return run((tx, rawBody) => void tx.push(`${rawBody}`));
        }
      }
      const { url, opened, saved } = await serveWithLedger([Upload, Raw, InRun], { guards: [Passes(passed)] });
      const socket = await openSocket(url);
      socket.write(
        `POST ${path} HTTP/1.1\r\nHost: test\r\nContent-Type: ${type}\r\nContent-Length: ${text.length}\r\n\r\n`,
      );
      socket.write(text.slice(0, -1));
      await passed;
      await turns();
      expect(opened).to.eql([]);
      socket.write(text.slice(-1));
      await until(() => socket.received);
      expect([socket.received.slice(9, 12), saved]).to.eql(["204", ["abc"]]);
    });
  }
});

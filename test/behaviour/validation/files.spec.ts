import axios from "axios";
import { expect } from "chai";
import { ErrorUnauthorized, MethodDecorator, Route, Use, Validate } from "fuse-http";
import multer from "multer";
import { z } from "zod";
import { placesOf, serveSchemas } from "../../support/echo";
import { DIALECTS } from "../../support/schemas";
import { serve } from "../../support/serve";
import { openSocket } from "../../support/wire";

const TYPE = "multipart/form-data; boundary=b";
const part = (disposition, content, ...headers) =>
  `--b\r\n${[`Content-Disposition: form-data; ${disposition}`, ...headers].join("\r\n")}\r\n\r\n${content}\r\n`;
const PHOTO = part('name="photo"; filename="a.png"', "123");
const END = "--b--\r\n";
const post = (http, text) => http.post("/").set("Content-Type", TYPE).send(Buffer.from(text, "latin1"));
const summarise = async (file) => [file instanceof File, file.name, file.type, await file.text()];

for (const [library, { file, int, boolean, string, list, optional, object, finish }] of Object.entries(DIALECTS)) {
  describe(`files with ${library}`, () => {
    const body = finish(
      object({
        photo: file,
        more: optional(list(file)),
        age: optional(int),
        agree: optional(boolean),
        meta: optional(object({ tags: list(string) })),
      }),
    );

    it("reads what fetch sends, and converts the other fields", async () => {
      const { url, seen } = await serveSchemas({ body });
      const form = new FormData();
      form.append("photo", new File(["123"], 'Zoë "日本" 100%.png', { type: "image/png" }));
      form.append("more", new File([], "empty.txt", { type: "text/plain" }));
      for (const [name, value] of Object.entries({ age: "", agree: "on", "meta[tags][]": "é" }))
        form.append(name, value);
      expect((await fetch(url, { method: "POST", body: form })).status).to.equal(204);
      const { photo, more, ...rest } = seen.body;
      expect(await Promise.all([photo, ...more].map(summarise))).to.eql([
        [true, 'Zoë "日本" 100%.png', "image/png", "123"],
        [true, "empty.txt", "text/plain", ""],
      ]);
      expect(rest).to.eql({ agree: true, meta: { tags: ["é"] } });
    });

    it("gives a schema that is only a file, or a list of them, all that the form holds", async () => {
      const one = await serveSchemas({ body: finish(file) });
      await post(one.http, PHOTO + END).expect(204);
      expect(await summarise(one.seen.body)).to.eql([true, "a.png", "text/plain", "123"]);
      for (const parts of [PHOTO + PHOTO, PHOTO + part('name="note"', "text"), ""]) {
        await post(one.http, parts + END).expect(422);
      }
      const { content } = one.server.openapi().paths["/"].post.requestBody;
      expect(content["multipart/form-data"].schema.properties.file).to.include({ format: "binary" });

      const many = await serveSchemas({ body: finish(list(file)) });
      for (const count of [1, 2]) {
        await post(many.http, PHOTO.repeat(count) + END).expect(204);
        expect(many.seen.body.map(({ name }) => name)).to.eql(Array(count).fill("a.png"));
      }
    });

    it("reads what axios sends", async () => {
      const { url, seen } = await serveSchemas({ body });
      const [a, b] = ["a", "b"].map((name) => new File([name], name));
      await axios.post(url, axios.toFormData({ photo: a, more: [a, b], age: 3 }, new FormData()), { proxy: false });
      expect([seen.body.more.map(({ name }) => name), seen.body.age]).to.eql([["a", "b"], 3]);
    });

    it("takes a file input that was left empty as absent", async () => {
      const { http, seen } = await serveSchemas({ body });
      const empty = (name) => part(`name="${name}"; filename=""`, "", "Content-Type: application/octet-stream");
      await post(http, PHOTO + empty("more") + END).expect(204);
      expect(seen.body).to.have.all.keys("photo");
      expect(placesOf(await post(http, empty("photo") + END))).to.eql(["body photo"]);
      expect(placesOf(await post(http, part('name="photo"', "text") + END))).to.eql(["body photo"]);
    });

    it("is documented as multipart, without a warning", async () => {
      const { server, warnings } = await serveSchemas({ body }, { openapi: { title: "", version: "" } }, "/");
      const { content } = server.openapi().paths["/"].post.requestBody;
      expect([Object.keys(content), warnings]).to.eql([["multipart/form-data"], []]);
      expect(content["multipart/form-data"].schema.properties.photo).to.include({ type: "string", format: "binary" });
      expect(content["multipart/form-data"].encoding).to.eql({ meta: { style: "deepObject", explode: true } });
    });
  });
}

describe("a multipart body", () => {
  const body = z.object({ photo: z.file().max(5), title: z.string().optional() });

  it("keeps a file's bytes, and drops its directory", async () => {
    const { http, seen } = await serveSchemas({ body });
    for (const name of ["../../a.png", "C:\\Users\\me\\a.png"]) {
      await post(http, `preamble\r\n${part(`name="photo"; filename="${name}"`, "\xff\r\n\r\n")}${END}epilogue`).expect(
        204,
      );
      expect([seen.body.photo.name, [...new Uint8Array(await seen.body.photo.arrayBuffer())]]).to.eql([
        "a.png",
        [255, 13, 10, 13, 10],
      ]);
    }
  });

  it("decodes a field by its own charset, and whole", async () => {
    const { http, seen } = await serveSchemas({ body }, { bodyLimit: 3e6 });
    await post(
      http,
      PHOTO + part('name="title"', "\x80\xeb", "Content-Type: text/plain; charset=windows-1252") + END,
    ).expect(204);
    expect(seen.body.title).to.equal("€ë");
    await post(http, PHOTO + part('name="title"', "x".repeat(2e6)) + END).expect(204);
    expect(seen.body.title).to.have.length(2e6);
  });

  const faults = {
    "ends before its closing boundary": PHOTO,
    "first boundary does not start a line": `\xef\xbb\xbf${part('name="title"', "lost")}${PHOTO}${END}`,
    "not followed by CR LF": (PHOTO + END).replaceAll("\r", ""),
    "no Content-Disposition": `--b\r\nContent-Type: text/plain\r\n\r\nlost\r\n${PHOTO}${END}`,
    "malformed part header": `--b\r\nno colon\r\n\r\nlost\r\n${PHOTO}${END}`,
    "a part has no name": part('filename="a"', "1") + END,
    "not valid UTF-8": PHOTO + part('name="title"', "Zo\xeb") + END,
    "file is not UTF-8": part('name="photo"; filename="Zo\xeb"', "1") + END,
    "Content-Transfer-Encoding base64": PHOTO + part('name="title"', "YQ==", "Content-Transfer-Encoding: base64") + END,
    __proto__: PHOTO + part('name="__proto__"', "1") + END,
  };
  for (const [cause, text] of Object.entries(faults)) {
    it(`is a 400 that says "${cause}"`, async () => {
      const { http, errors } = await serveSchemas({ body });
      expect((await post(http, text).expect(400)).body.message).to.include(cause);
      expect(errors).to.eql([]);
    });
  }

  it("is a 400 wherever it is cut off, or without a boundary", async () => {
    const { http } = await serveSchemas({ body });
    const whole = `${PHOTO}--b--`;
    for (let length = 1; length < whole.length; length += 3) await post(http, whole.slice(0, length)).expect(400);
    await http
      .post("/")
      .set("Content-Type", "multipart/form-data")
      .send(Buffer.from(whole))
      .expect(400, /no boundary/);
  });

  it("reaches no handler and logs nothing if the client stops half-way", async () => {
    const { url, http, seen, errors } = await serveSchemas({ body });
    const socket = await openSocket(url);
    socket.end(`POST / HTTP/1.1\r\nHost: test\r\nContent-Type: ${TYPE}\r\nContent-Length: 999\r\n\r\n${PHOTO}${END}`);
    await socket.ended;
    expect(socket.received).to.match(/^HTTP\/1.1 400/);
    expect(seen).to.eql({});
    await post(http, PHOTO + END).expect(204);
    expect(errors).to.eql([]);
  });

  it("has limits on its size and its parts", async () => {
    const { http } = await serveSchemas({ body }, { bodyLimit: 100_000 });
    await post(http, PHOTO + part('name="x"', "").repeat(999) + END).expect(204);
    await post(http, PHOTO + part('name="x"', "").repeat(1000) + END).expect(413, /more than 1000 parts/);
    await post(http, PHOTO + part('name="x"', "x".repeat(100_000)) + END).expect(413, /limit of 100000 bytes/);
    await post(http, part('name="photo"; filename="a"', "123456") + END).expect(422);
  });

  it("is what a 415 asks for, and is not read for a schema without a file", async () => {
    await (
      await serveSchemas({ body })
    ).http
      .post("/")
      .type("png")
      .send(Buffer.from("1"))
      .expect(415, /Content-Type: multipart\/form-data/);
    await post((await serveSchemas({ body: body.omit({ photo: true }) })).http, PHOTO + END).expect(415);
  });

  it("is not waited for if a guard refuses", async () => {
    const Closed = MethodDecorator(
      class {
        init() {
          throw new ErrorUnauthorized();
        }
      },
    );
    @Route("/")
    class Root {
      @Closed() @Validate({ body }) post(body) {}
    }
    const socket = await openSocket((await serve([Root])).url);
    socket.write(`POST / HTTP/1.1\r\nHost: test\r\nContent-Type: ${TYPE}\r\nContent-Length: 999\r\n\r\n--b`);
    expect(String(await new Promise((resolve) => socket.once("data", resolve)))).to.match(/^HTTP\/1.1 401/);
  });

  it("is read for a refined z.instanceof(File)", async () => {
    const photo = z
      .instanceof(File)
      .refine(({ size }) => size < 4)
      .describe("A small one");
    const { http, seen } = await serveSchemas({ body: z.object({ photo }) });
    await post(http, PHOTO + END).expect(204);
    expect(await seen.body.photo.text()).to.equal("123");
    await post(http, part('name="photo"; filename="a"', "1234") + END).expect(422);
  });

  it("is left to middleware that reads it", async () => {
    @Route("/")
    class Root {
      @Use(multer().any()) @Validate({ body: body.partial() }) post(body, req) {
        return [body, req.files.length];
      }
    }
    const { http } = await serve([Root]);
    await post(http, PHOTO + END).expect(200, [{}, 1]);
    await post(http, PHOTO + part('name="title"', "Sea") + END).expect(200, [{ title: "Sea" }, 1]);
  });
});

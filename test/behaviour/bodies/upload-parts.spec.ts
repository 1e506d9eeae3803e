import { expect } from "chai";
import { z } from "zod";
import { placesOf, serveSchemas } from "../../support/echo";
import { DIALECTS } from "../../support/schemas";

const part = (disposition, content, type, boundary = "b") =>
  `--${boundary}\r\nContent-Disposition: ${disposition}\r\n${type ? `Content-Type: ${type}\r\n` : ""}\r\n${content}\r\n`;
const field = (name, content, type) => part(`form-data; name="${name}"`, content, type);
const named = (name, fileName, content, type) =>
  part(`form-data; name="${name}"; filename="${fileName}"`, content, type);
const PHOTO = named("photo", "a.png", "123", "image/png");
const JSON_TYPE = "application/json";

/** `read` gives the body that the handler got. */
async function serveUpload(body) {
  const { http, seen } = await serveSchemas({ body });
  const post = (text, type = "multipart/form-data; boundary=b") =>
    http.post("/").set("Content-Type", type).send(Buffer.from(text, "latin1"));
  const send = (...parts) => post(`${parts.join("")}--b--\r\n`);
  return {
    post,
    send,
    seen,
    read: (...parts) =>
      send(...parts)
        .expect(204)
        .then(() => seen.body),
  };
}

describe("JSON in an upload", () => {
  for (const [library, { file, int, bigint, string, list, optional, object, finish }] of Object.entries(DIALECTS)) {
    it(`fills an object or a list with ${library}, however the part is labelled`, async () => {
      const meta = optional(object({ title: optional(string), id: optional(bigint) }));
      const { read } = await serveUpload(
        finish(object({ photo: file, meta, rows: optional(list(object({ n: int }))) })),
      );
      for (const write of [
        field,
        (name, text) => field(name, text, JSON_TYPE),
        (name, text) => named(name, "blob", text, "application/vnd.api+json; charset=utf-8"),
        (name, text) => named(name, "blob", text, "application/octet-stream"),
      ]) {
        const one = await read(PHOTO, write("meta", '{"title":"Zo\xc3\xab","id":7}'), write("rows", '{"n":1}'));
        expect([one.meta, one.rows]).to.eql([{ title: "Zoë", id: 7n }, [{ n: 1 }]]);
        for (const rows of [
          write("rows", '[{"n":1},{"n":2}]'),
          write("rows", '{"n":1}') + write("rows", '{"n":2}'),
          write("rows[1]", '{"n":2}') + write("rows[0]", '{"n":1}'),
        ]) {
          expect((await read(PHOTO, rows)).rows).to.eql([{ n: 1 }, { n: 2 }]);
        }
      }
    });
  }

  it("fills an enum, a number or a boolean, if the part is labelled as JSON", async () => {
    const state = z.enum(["open", "shut"]);
    const body = z.object({ photo: z.file(), state, states: z.array(state), count: z.int(), on: z.boolean() });
    const { read } = await serveUpload(body);
    const texts = Object.entries({ state: '"open"', states: '"shut"', count: "5", on: "true" });
    for (const write of [field, (name, ...rest) => named(name, "blob", ...rest)]) {
      const fields = await read(PHOTO, ...texts.map(([name, text]) => write(name, text, JSON_TYPE)));
      expect(fields).to.deep.include({ state: "open", states: ["shut"], count: 5, on: true });
    }
  });

  it("stays as it is for a field that takes text or a file, or parses it itself", async () => {
    const own = z.preprocess((text) => JSON.parse(text), z.object({ a: z.int() }));
    const { read } = await serveUpload(z.object({ photo: z.file(), text: z.string(), own, tags: z.array(z.string()) }));
    const others = ["photo", "text", "own"].map((name) => field(name, '{"a":1}', JSON_TYPE));
    const { photo, ...rest } = await read(...others, field("tags", '["a"]'));
    expect([await photo.text(), rest]).to.eql(['{"a":1}', { text: '{"a":1}', own: { a: 1 }, tags: ['["a"]'] }]);
    expect((await read(...others, field("tags", '["a"]', JSON_TYPE))).tags).to.eql(["a"]);
  });

  it("is checked like any JSON, and a file does not pass for an empty object", async () => {
    const meta = z.object({ id: z.bigint().optional() }).nullable();
    const { send, read } = await serveUpload(z.object({ photo: z.file(), meta }));
    expect((await read(PHOTO, field("meta", "null", JSON_TYPE))).meta).to.equal(null);
    await send(PHOTO, field("meta", "{")).expect(400, /The field \\"meta\\" is not valid JSON/);
    await send(PHOTO, field("meta", '{"__proto__":1}')).expect(400, /__proto__/);
    expect(placesOf(await send(PHOTO, field("meta", '{"id":9007199254740993}')))).to.eql(["body meta.id"]);
    expect(placesOf(await send(PHOTO, named("meta", "a.txt", "words")))).to.eql(["body meta"]);
  });
});

describe("the parts of an upload", () => {
  const body = z.strictObject({ photo: z.file().optional(), title: z.string().optional() });

  it("give a file its type, whatever the parameters", async () => {
    const { read } = await serveUpload(body);
    for (const [sent, type] of [
      ["video/webm;codecs=vp8,opus", "video/webm"],
      ['Audio/MP4; codecs="mp4a.40.2"; x', "audio/mp4"],
      ["image/png; name=my photo.png;", "image/png"],
      ["png", "application/octet-stream"],
    ]) {
      expect((await read(named("photo", "a", "1", sent))).photo.type, sent).to.equal(type);
    }
    expect((await read(field("photo", "\xff", "image/png"))).photo).to.include({ name: "", size: 1 });
  });

  it("give a file its name, however that is spelled", async () => {
    const { read } = await serveUpload(body);
    for (const [parameters, name] of [
      ["name=photo; filename=a.png; filename*=utf-8''Zo%C3%AB.png", "Zoë.png"],
      ["name=photo; filename*=iso-8859-1'en'Zo%EB.png", "Zoë.png"],
      ['FILENAME="a;\\"b\\".png";\r\n\tNAME="photo";', 'a;"b".png'],
      ['name="photo"; filename="C:\\\\temp\\\\a.png"', "a.png"],
      ['name="photo"; filename=".."', ""],
      ['name="photo"; filename=""', ""],
    ]) {
      expect((await read(part(`Form-Data; ${parameters}`, "1"))).photo.name, parameters).to.equal(name);
    }
  });

  it("may be empty, and have padding after a boundary", async () => {
    const { read, post, seen } = await serveUpload(body);
    expect(await read('--b\r\nContent-Disposition: form-data; name="title"\r\n\r\n')).to.eql({ title: "" });
    expect(await read("--b\r\n\r\n")).to.eql({});
    const boundary = "--=_Part:0";
    const padded = `${part('form-data; name="title"', "Sea", undefined, `${boundary} \t`)}--${boundary}-- \r\n`;
    await post(padded, `multipart/form-data; boundary=${boundary}`).expect(204);
    expect(seen.body).to.eql({ title: "Sea" });
  });

  it("are in the charset that _charset_ names, unless they name their own", async () => {
    const { read, send } = await serveUpload(body);
    const charset = field("_charset_", "windows-1252");
    const { title, photo } = await read(field("title", "\x80"), named("photo", "Zo\xeb", "1"), charset);
    expect([title, photo.name]).to.eql(["€", "Zoë"]);
    expect(await read(charset, field("title", "\xc3\xab", "text/plain; charset=utf-8"))).to.eql({ title: "ë" });
    await send(field("_charset_", "klingon"), field("title", "a")).expect(415, /klingon/);
    const declaring = await serveUpload(body.extend({ _charset_: z.string() }));
    expect(await declaring.read(charset)).to.eql({ _charset_: "windows-1252" });
  });

  it("may hold several files in one", async () => {
    const { read } = await serveUpload(z.object({ photos: z.array(z.file()) }));
    const inner = ["a", "b"].map((name) => part(`attachment; filename="${name}"`, name, "image/png", "inner"));
    const { photos } = await read(field("photos", `${inner.join("")}--inner--`, "multipart/mixed; boundary=inner"));
    expect(await Promise.all(photos.map(async (one) => one.name + (await one.text())))).to.eql(["aa", "bb"]);
  });

  it("are limited in number even if empty, and in the length of their headers", async () => {
    const { send } = await serveUpload(body);
    await send("--b\r\n\r\n".repeat(1001)).expect(413);
    await send(field("x".repeat(20_000), "")).expect(400, /headers are longer/);
  });
});

describe("a 415", () => {
  it("says what would be accepted", async () => {
    const { post } = await serveUpload(z.object({ a: z.int() }));
    await post("{}", JSON_TYPE)
      .set("Content-Encoding", "lzma")
      .expect(415)
      .expect("Accept-Encoding", "gzip, deflate, br");
    const { headers } = await post("<a/>", "application/xml").expect(415).expect("Accept", JSON_TYPE);
    expect(headers).not.to.have.property("accept-encoding");
  });
});

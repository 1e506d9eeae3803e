import { Validator } from "@seriousme/openapi-schema-validator";
import { expect } from "chai";
import { Server } from "fuse-http";
import { options } from "../dist/app";
import { LivePlugin } from "../dist/live/plugin";
import { bodies, openSocket, openStream } from "./follow";
import { account, app, client, emptyTables, errors, exec, publish } from "./support";

// The feeds are on a second server, so all that they hear of the first one's comments comes through the database.
describe("the live feed", () => {
  const entries = [];
  let server, token, ann, path, url, open;

  const post = async (body, at = path) => (await ann.post(at).send({ comment: { body } }).expect(200)).body.comment;
  const stream = async (...args) => open[open.push(await openStream(...args)) - 1];
  const socket = async (...args) => open[open.push(await openSocket(...args)) - 1];
  const refusal = (opening) => opening.then(expect.fail, ({ message }) => message);

  before(async () => {
    await emptyTables();
    const { body } = await client()
      .post("/users")
      .send({ user: account("ann") });
    [token, ann] = [body.user.token, client(body.user.token)];
    server = new Server({
      ...options,
      plugins: [...options.plugins, LivePlugin()],
      provide: { pool: app.pool, config: await app.server.resolve("config") },
      log: (entry) => entries.push(entry),
      port: 0,
      host: "127.0.0.1",
    });
    await server.listen();
  });
  after(() => server.close());

  beforeEach(async () => {
    path = `/articles/${(await publish(ann)).slug}/comments`;
    [url, open] = [`${server.url}/api${path}/live`, []];
  });
  afterEach(async () => {
    await Promise.all(open.map((feed) => (feed.close(), feed.ended)));
    expect(entries.splice(0)).to.eql([]);
  });

  it("sends an article's old comments and then its new ones, as the API shows them", async () => {
    const first = await post("First");
    const feeds = [await stream(url), await socket(url, { origin: "https://front.example" })];
    for (const { comments } of feeds) await comments.until(1);
    await post("Elsewhere", `/articles/${(await publish(ann)).slug}/comments`);
    const second = await post("Second\n\nid: 0");
    for (const { comments } of feeds) expect(await comments.until(2)).to.eql([first, second]);
  });

  it("resumes after Last-Event-ID, or else after the query's id, however much was missed", async () => {
    const { id } = await post("Seen");
    await exec(`insert into comments (article_id, author_id, body)
      select article_id, author_id, n from comments, generate_series(1, 45) as n where id = ${id} order by n`);
    const missed = Array.from({ length: 45 }, (_, index) => `${index + 1}`);
    const feeds = [await stream(`${url}?after=0`, { "Last-Event-ID": id }), await socket(`${url}?after=${id}`)];
    for (const { comments } of feeds) expect(bodies(await comments.until(45))).to.eql(missed);
  });

  it("saves a socket's messages in order, and tells every feed", async () => {
    const [writer, reader] = [await socket(url), await stream(url)];
    for (const body of ["One", "Two", "Three"]) writer.post(token, body);
    const heard = await reader.comments.until(3);
    expect(bodies(heard)).to.eql(["One", "Two", "Three"]);
    expect(await writer.comments.until(3)).to.eql(heard);
    expect(await writer.posted.until(3)).to.eql(heard.map(({ id }) => id));
    await client().get(path).expect(200, { comments: heard.toReversed() });
  });

  it("tells nobody of a comment whose commit fails, and keeps the socket's earlier ones", async () => {
    await exec("alter table comments add constraint fault unique (article_id, body) deferrable initially deferred");
    try {
      const [writer, reader] = [await socket(url), await stream(url)];
      for (const body of ["Same", "Same"]) writer.post(token, body);
      expect((await writer.ended)[0]).to.equal(1011);
      expect(writer.posted.items).to.have.length(1);
      await post("Last");
      expect(bodies(await reader.comments.until(2))).to.eql(["Same", "Last"]);
      expect(entries.splice(0).map(({ code }) => code)).to.eql(["REPLY_BROKEN"]);
    } finally {
      await exec("alter table comments drop constraint fault");
    }
  });

  it("closes a socket whose message is refused", async () => {
    const closeFor = async (token, body, meanwhile) => {
      const writer = await socket(url);
      await meanwhile?.();
      writer.post(token, body);
      return writer.ended;
    };
    expect(await closeFor("wrong", "Hello")).to.eql([4401, "The token is invalid or has expired"]);
    expect((await closeFor(undefined, "Hello"))[0]).to.equal(1008);
    expect((await closeFor(token, " "))[0]).to.equal(1008);
    await client().get(path).expect(200, { comments: [] });
    const remove = () => ann.delete(path.replace("/comments", "")).expect(204);
    expect(await closeFor(token, "Hello", remove)).to.eql([4404, "There is no such article"]);
  });

  it("refuses a wrong slug, token or id before it opens", async () => {
    const nowhere = `${server.url}/api/articles/none/comments/live`;
    expect(await refusal(stream(nowhere))).to.equal(`404 ${JSON.stringify(errors("There is no such article"))}`);
    expect(await refusal(socket(nowhere))).to.include("404");
    expect(await refusal(stream(url, { Authorization: "Token wrong" }))).to.match(/^401/);
    expect(await refusal(stream(url, { "Last-Event-ID": "x" }))).to.match(/^422 .*last-event-id/);
    expect(await refusal(socket(`${url}?after=99999999999`))).to.include("422");
  });

  it("holds no connection, so there can be more feeds than the pool has", async () => {
    const writers = await Promise.all(Array.from({ length: 11 }, () => socket(url)));
    await Promise.all(writers.map((writer) => (writer.post(token, "Hello"), stream(url))));
    for (const { comments } of open) expect(await comments.until(11)).to.have.length(11);
  });

  it("is in the OpenAPI document, with its messages", async () => {
    const document = server.openapi();
    expect(await new Validator().validate(document)).to.eql({ valid: true });
    expect(document.paths["/api/articles/{slug}/comments/live"].get).to.have.property("x-messages");
  });
});

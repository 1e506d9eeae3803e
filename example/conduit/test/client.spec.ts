// Through web/api.ts, which `npm run client` writes. `npm test` compiles web/ against it.
import { expect } from "chai";
import { buildSync } from "esbuild";
import { Server } from "fuse-http";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { WebSocket } from "ws";
import { options } from "../dist/app";
import { LivePlugin } from "../dist/live/plugin";
import { createClient } from "../web/api";
import { account, app, emptyTables, errors } from "./support";

const WEB = join(__dirname, "../web");

describe("the generated client", () => {
  let server, stranger, ann, token, params;

  const comment = (body) => ann.post("/api/articles/:slug/comments", { params, body: { comment: { body } } });

  before(async () => {
    const [script] = buildSync({ entryPoints: [join(WEB, "comments.ts")], bundle: true, write: false }).outputFiles;
    const pages = (req, res, next) => {
      if (req.path === "/comments.html") res.sendFile("comments.html", { root: WEB });
      else if (req.path === "/comments.js") res.type("js").send(script.text);
      else next();
    };
    server = new Server({
      ...options,
      plugins: [...options.plugins, LivePlugin()],
      middleware: [...options.middleware, pages],
      provide: { pool: app.pool, config: await app.server.resolve("config") },
      port: 0,
      host: "127.0.0.1",
    });
    await server.listen();

    await emptyTables();
    stranger = createClient({ baseUrl: server.url, WebSocket });
    ({ token } = (await stranger.post("/api/users", { body: { user: account("ann") } })).data.user);
    ann = createClient({ baseUrl: server.url, headers: async () => ({ authorization: `Token ${token}` }) });
  });
  after(() => server.close());

  beforeEach(async () => {
    const article = { title: "Tides", description: "Twice a day", body: "The moon pulls.", tagList: ["sea & sky"] };
    params = { slug: (await ann.post("/api/articles", { body: { article } })).data.article.slug };
  });

  it("publishes, finds and deletes an article", async () => {
    const { status, data } = await stranger.get("/api/articles", { query: { tag: "sea & sky", limit: 1 } });
    expect([status, data.articles.map(({ slug }) => slug)]).to.eql([200, [params.slug]]);
    expect((await ann.post("/api/articles/:slug/favorite", { params })).data.article.favoritesCount).to.equal(1);
    expect(await ann.delete("/api/articles/:slug", { params })).to.include({ ok: true, data: undefined });
    expect(await ann.get("/api/articles/:slug", { params })).to.include({ ok: false, status: 404 });
  });

  it("gets the specification's errors as a failure's body", async () => {
    const { error } = await stranger.post("/api/users", { body: { user: { ...account("bob"), email: "bob" } } });
    expect(error).to.deep.include({ code: 422, body: errors("user.email: Invalid email address") });
  });

  it("follows the live feed as events, and posts over its socket", async () => {
    const { id: after } = (await comment("Old")).data.comment;
    const events = stranger.events("/api/articles/:slug/comments/live", { params, query: { after } });
    const channel = await stranger.connect("/api/articles/:slug/comments/live", { params, query: { after } });
    await channel.send({ token, comment: { body: "New" } });

    const { data, id } = (await events.next()).value;
    expect(data.comment).to.include({ body: "New", id: Number(id) });
    const heard = [];
    for await (const message of channel) if (heard.push(message) === 2) channel.close();
    expect(heard).to.have.deep.members([data, { posted: data.comment.id }]);
    await events.return();
  });

  it("shows the live feed in Chromium, and posts from there", async () => {
    const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, "chromium"));
    const executablePath = process.env.CHROMIUM ?? onPath.find(existsSync);
    expect(executablePath, "chromium on the PATH, or CHROMIUM").to.be.a("string");
    const browser = await chromium.launch({ executablePath });
    try {
      const page = await browser.newPage();
      await comment("Before");
      await page.goto(`${server.url}/comments.html?slug=${params.slug}`);
      await page.getByText("ann: Before").waitFor();
      await comment("<b>Live</b>");

      const post = async (password) => {
        await page.getByLabel("E-mail").fill(account("ann").email);
        await page.getByLabel("Password").fill(password);
        await page.getByLabel("Comment").fill("From the page");
        await page.getByRole("button").click();
      };
      await post("wrong");
      await page.getByText("Cannot sign in").waitFor();
      await post(account("ann").password);
      await page.getByText("Saved").waitFor();
      await page.getByText("ann: From the page").waitFor();
      expect(await page.getByRole("heading").textContent()).to.equal("Tides");
      expect(await page.getByRole("listitem").allTextContents()).to.eql([
        "ann: Before",
        "ann: <b>Live</b>",
        "ann: From the page",
      ]);
    } finally {
      await browser.close();
    }
  });
});

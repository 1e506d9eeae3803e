import { expect } from "chai";
import { app, client, emptyTables, errors, exec, publish, signUp } from "./support";

const titles = ({ body }) => [body.articlesCount, ...body.articles.map(({ title }) => title)];

describe("articles and comments", () => {
  let ann, bob;
  before(async () => {
    await emptyTables();
    [ann, bob] = [await signUp("ann"), await signUp("bob")];
  });
  beforeEach(() => exec("truncate articles, follows cascade"));

  it("are published with sorted tags, and may share a title", async () => {
    const article = await publish(ann, { title: "Crème brûlée!", tagList: ["sweet", "NULL", 'a,"b"', "sweet"] });
    expect(article).to.eql({
      slug: article.slug.match(/^creme-brulee-\w+$/)[0],
      title: "Crème brûlée!",
      description: "Twice a day",
      body: "The moon pulls.",
      tagList: ["NULL", 'a,"b"', "sweet"],
      createdAt: new Date(article.createdAt).toISOString(),
      updatedAt: article.createdAt,
      favorited: false,
      favoritesCount: 0,
      author: { username: "ann", bio: "", image: "", following: false },
    });
    expect((await publish(bob, { title: article.title, tagList: ["baking", "sweet"] })).slug).not.to.equal(
      article.slug,
    );
    await client().get(`/articles/${article.slug}`).expect(200, { article });
    await client()
      .get("/tags")
      .expect(200, { tags: ["NULL", 'a,"b"', "baking", "sweet"] });
  });

  it("are listed newest first, filtered, and counted before paging", async () => {
    const { slug } = await publish(ann, { title: "A", tagList: ["sea"] });
    await publish(bob, { title: "B", tagList: ["sea"] });
    await publish(ann, { title: "C" });
    await bob.post(`/articles/${slug}/favorite`);
    const expected = {
      "": [3, "C", "B", "A"],
      "limit=1&offset=1": [3, "B"],
      "offset=9007199254740991": [3],
      "tag=sea": [2, "B", "A"],
      "author=ann": [2, "C", "A"],
      "favorited=bob": [1, "A"],
      "tag=sea&author=bob": [1, "B"],
      "author=' or true --": [0],
    };
    for (const [query, list] of Object.entries(expected))
      expect(titles(await client().get(`/articles?${query}`)), query).to.eql(list);
    expect((await client().get("/articles")).body.articles[0]).not.to.have.property("body");
    await client().get("/articles?limit=0").expect(422);

    expect(titles(await bob.get("/articles/feed"))).to.eql([0]);
    await bob.post("/profiles/ann/follow");
    const feed = await bob.get("/articles/feed?offset=1");
    expect(titles(feed)).to.eql([2, "A"]);
    expect(feed.body.articles[0]).to.nested.include({ favorited: true, "author.following": true });
  });

  it("cost a list three queries, however long it is", async () => {
    for (const count of [1, 25]) {
      await Promise.all(Array.from({ length: count }, () => publish(ann, { tagList: ["sea"] })));
      app.queries = 0;
      expect((await bob.get("/articles")).body.articles).to.have.length(Math.min(count, 20));
      expect(app.queries).to.equal(3);
    }
  });

  it("are edited and deleted by their author alone", async () => {
    const article = await publish(ann, { tagList: ["sea"] });
    const path = `/articles/${article.slug}`;
    await bob
      .put(path)
      .send({ article: { title: "Mine" } })
      .expect(403, errors("Only its author may do that"));
    await bob.delete(path).expect(403);
    const edited = (
      await ann
        .put(path)
        .send({ article: { title: "Waves" } })
        .expect(200)
    ).body.article;
    expect(edited).to.eql({ ...article, title: "Waves", updatedAt: edited.updatedAt });
    expect(new Date(edited.updatedAt)).to.be.above(new Date(article.updatedAt));

    await bob
      .post(`${path}/comments`)
      .send({ comment: { body: "Nice" } })
      .expect(200);
    await ann.delete(path).expect(204);
    await ann.get(path).expect(404, errors("There is no such article"));
    await ann.get("/tags").expect({ tags: [] });
  });

  it("count each user's favorite once", async () => {
    const path = `/articles/${(await publish(ann)).slug}/favorite`;
    const steps = [
      [bob, "post", true, 1],
      [bob, "post", true, 1],
      [ann, "post", true, 2],
      [bob, "delete", false, 1],
    ];
    for (const [user, method, favorited, favoritesCount] of steps) {
      expect((await user[method](path).expect(200)).body.article).to.include({ favorited, favoritesCount });
    }
  });

  it("list comments newest first, and let only its author delete one, under its own article", async () => {
    const [path, other] = [await publish(ann), await publish(ann)].map(({ slug }) => `/articles/${slug}/comments`);
    const add = async (body) => (await bob.post(path).send({ comment: { body } }).expect(200)).body.comment;
    const [first, second] = [await add("First"), await add("Second")];
    expect(first)
      .to.have.all.keys("id", "body", "createdAt", "updatedAt", "author")
      .and.to.nested.include({ body: "First", "author.username": "bob" });
    await client()
      .get(path)
      .expect(200, { comments: [second, first] });

    await ann.delete(`${path}/${first.id}`).expect(403);
    await bob.delete(`${other}/${first.id}`).expect(404);
    await bob.delete(`${path}/99999999999`).expect(422);
    await bob.delete(`${path}/${first.id}`).expect(204);
    await client()
      .get(path)
      .expect(200, { comments: [second] });
  });

  it("refuse text that PostgreSQL cannot store", async () => {
    for (const fields of [{ body: "a\0" }, { title: "\ud800" }, { tagList: ["\0"] }, { tagList: ["a".repeat(9000)] }]) {
      await ann
        .post("/articles")
        .send({ article: { title: "A", description: "", body: "B", ...fields } })
        .expect(422);
    }
    for (const path of ["/articles?tag=%00", "/articles/%00", "/profiles/%00"]) await client().get(path).expect(422);
    await ann.delete("/articles/%00").expect(422);
  });

  it("keep concurrent transactions apart, and roll back the ones that fail half-way", async () => {
    await exec("alter table tags add constraint fault check (name <> 'fault')");
    try {
      const post = (tag) =>
        ann.post("/articles").send({ article: { title: tag, description: "", body: "B", tagList: [tag] } });
      const replies = await Promise.all(
        Array.from({ length: 20 }, () => [post("fine"), post("fault"), bob.get("/articles")]).flat(),
      );
      expect(replies.map(({ status }) => status)).to.eql(Array(20).fill([201, 500, 200]).flat());
      expect(replies[1].body).to.eql(errors("Internal Server Error"));
      expect(
        replies.flatMap(({ body }) => body.articles ?? []).filter(({ tagList }) => tagList.join() !== "fine"),
      ).to.eql([]);
      expect(titles(await bob.get("/articles"))).to.eql([20, ...Array(20).fill("fine")]);
    } finally {
      await exec("alter table tags drop constraint fault");
    }
  });
});

import { ErrorNotFound, Injector } from "fuse-http";
import { randomBytes } from "node:crypto";
import { sql, type Db, type Sql } from "../database/sql";
import { profileSeenBy, type User } from "../users/store";
import type { ArticleChanges, ArticleList, NewArticle, OneArticle, Paging, Search } from "./schemas";

export type Article = OneArticle["article"] & { id: number; authorId: number };

const LONGEST_PAGE = 1000;
const WITH_AUTHORS = sql`articles join users on users.id = author_id`;

/** Articles as the caller sees them. */
@Injector("articles")
export class Articles {
  constructor(
    private readonly db: Db,
    private readonly viewer: User | undefined,
  ) {}

  inject(): this {
    return this;
  }

  async bySlug(slug: string): Promise<Article> {
    const [article] = await this.db.query<Article>(sql`
      select ${this.#summary()}, body, articles.id, author_id as "authorId" from ${WITH_AUTHORS} where slug = ${slug}`);
    if (!article) throw new ErrorNotFound("There is no such article");
    return article;
  }

  search({ tag, author, favorited, ...paging }: Search): Promise<ArticleList> {
    const idOf = (username: string): Sql => sql`(select id from users where username = ${username})`;
    const conditions = [
      tag && sql`articles.id in (select article_id from tags where name = ${tag})`,
      author && sql`author_id = ${idOf(author)}`,
      favorited && sql`articles.id in (select article_id from favorites where user_id = ${idOf(favorited)})`,
    ];
    return this.#list(
      conditions.reduce<Sql>((all, one) => (one ? sql`${all} and ${one}` : all), sql`true`),
      paging,
    );
  }

  feed({ id }: User, paging: Paging): Promise<ArticleList> {
    return this.#list(sql`author_id in (select followed_id from follows where follower_id = ${id})`, paging);
  }

  async create(author: User, { title, description, body, tagList }: NewArticle["article"]): Promise<Article> {
    const slug = slugFor(title);
    const [{ id }] = await this.db.query<{ id: number }>(sql`
      insert into articles (slug, author_id, title, description, body)
      values (${slug}, ${author.id}, ${title}, ${description}, ${body}) returning id`);
    await this.db.query(sql`insert into tags select ${id}, unnest(${tagList}::text[]) on conflict do nothing`);
    return this.bySlug(slug);
  }

  /** The slug stays, so that links keep working. */
  async update({ id, slug }: Article, { title, description, body }: ArticleChanges["article"]): Promise<Article> {
    await this.db.query(sql`
      update articles set
        title = coalesce(${title}, title), description = coalesce(${description}, description),
        body = coalesce(${body}, body), updated_at = now()
      where id = ${id}`);
    return this.bySlug(slug);
  }

  async remove({ id }: Article): Promise<void> {
    await this.db.query(sql`delete from articles where id = ${id}`);
  }

  async setFavorite(user: User, { id, slug }: Article, isFavorite: boolean): Promise<Article> {
    await this.db.query(
      isFavorite
        ? sql`insert into favorites values (${id}, ${user.id}) on conflict do nothing`
        : sql`delete from favorites where article_id = ${id} and user_id = ${user.id}`,
    );
    return this.bySlug(slug);
  }

  /** Two queries, however long the page. It is cut first, so that skipped rows cost no subqueries. */
  async #list(condition: Sql, { offset, limit }: Paging): Promise<ArticleList> {
    const newestFirst = sql`order by created_at desc, articles.id desc`;
    const page = sql`select id from articles where ${condition} ${newestFirst}
      offset ${offset} limit ${Math.min(limit, LONGEST_PAGE)}`;
    const articles = await this.db.query<ArticleList["articles"][number]>(sql`
      select ${this.#summary()} from ${WITH_AUTHORS} where articles.id in (${page}) ${newestFirst}`);
    const [{ count }] = await this.db.query<{ count: number }>(
      sql`select count(*)::int from articles where ${condition}`,
    );
    return { articles, articlesCount: count };
  }

  #summary(): Sql {
    return sql`
      slug, title, description, created_at as "createdAt", updated_at as "updatedAt",
      array(select name from tags where article_id = articles.id order by name) as "tagList",
      exists (select from favorites where article_id = articles.id and user_id = ${this.viewer?.id}) as favorited,
      (select count(*)::int from favorites where article_id = articles.id) as "favoritesCount",
      ${profileSeenBy(this.viewer)} as author`;
  }
}

export async function allTags(db: Db): Promise<string[]> {
  const rows = await db.query<{ name: string }>(sql`select distinct name from tags order by name`);
  return rows.map(({ name }) => name);
}

/** The random end lets articles share a title, and keeps any from being called "feed". */
function slugFor(title: string): string {
  const plain = title.normalize("NFKD").replace(/[\p{Mark}'’]/gu, "");
  const words =
    plain
      .toLowerCase()
      .slice(0, 80)
      .match(/[a-z\d]+/g) ?? [];
  return [...words, randomBytes(6).toString("hex")].join("-");
}

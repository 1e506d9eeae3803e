import { ErrorNotFound, Injector } from "fuse-http";
import type { Article } from "../articles/store";
import { sql, type Db, type Sql } from "../database/sql";
import { profileSeenBy, type User } from "../users/store";
import type { OneComment } from "./schemas";

export type Comment = OneComment["comment"] & { authorId: number };

/** The channel on which every instance hears of a comment. The payload is the article's id. */
export const NEW_COMMENT = "new_comment";

/** The comments on the request's article, as the caller sees them. */
@Injector("comments")
export class Comments {
  constructor(
    private readonly db: Db,
    private readonly article: Article,
    private readonly viewer: User | undefined,
  ) {}

  inject(): this {
    return this;
  }

  list(): Promise<Comment[]> {
    return this.#select(sql`true`);
  }

  /** The next ones by id, which is the order in which they were committed. */
  after(id: number, limit: number): Promise<Comment[]> {
    return this.#select(sql`comments.id > ${id}`, sql`order by comments.id limit ${limit}`);
  }

  async byId(id: number): Promise<Comment> {
    const [comment] = await this.#select(sql`comments.id = ${id}`);
    if (!comment) throw new ErrorNotFound("There is no such comment");
    return comment;
  }

  async create(author: User, body: string): Promise<Comment> {
    // An article's writers take turns until their commit. Otherwise id 8 could commit before id 7, which a feed that
    // had passed 8 would never read.
    await this.db.query(sql`select from articles where id = ${this.article.id} for no key update`);
    const [{ id }] = await this.db.query<{ id: number }>(sql`
      insert into comments (article_id, author_id, body) values (${this.article.id}, ${author.id}, ${body}) returning id`);
    // PostgreSQL delivers this at the commit, and drops it in a rollback.
    await this.db.query(sql`select pg_notify(${NEW_COMMENT}, ${String(this.article.id)})`);
    return this.byId(id);
  }

  async remove({ id }: Comment): Promise<void> {
    await this.db.query(sql`delete from comments where id = ${id}`);
  }

  /** A comment cannot be edited, so its two dates are one. */
  #select(condition: Sql, order = sql`order by created_at desc, comments.id desc`): Promise<Comment[]> {
    return this.db.query(sql`
      select comments.id, body, created_at as "createdAt", created_at as "updatedAt", author_id as "authorId",
        ${profileSeenBy(this.viewer)} as author
      from comments join users on users.id = author_id
      where article_id = ${this.article.id} and ${condition} ${order}`);
  }
}

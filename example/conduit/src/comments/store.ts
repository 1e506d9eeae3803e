import { ErrorNotFound, Injector } from "fuse-http";
import type { Article } from "../articles/store";
import { sql, type Db, type Sql } from "../database/sql";
import { profileSeenBy, type User } from "../users/store";
import type { OneComment } from "./schemas";

export type Comment = OneComment["comment"] & { authorId: number };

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

  async byId(id: number): Promise<Comment> {
    const [comment] = await this.#select(sql`comments.id = ${id}`);
    if (!comment) throw new ErrorNotFound("There is no such comment");
    return comment;
  }

  async create(author: User, body: string): Promise<Comment> {
    const [{ id }] = await this.db.query<{ id: number }>(sql`
      insert into comments (article_id, author_id, body) values (${this.article.id}, ${author.id}, ${body}) returning id`);
    return this.byId(id);
  }

  async remove({ id }: Comment): Promise<void> {
    await this.db.query(sql`delete from comments where id = ${id}`);
  }

  /** A comment cannot be edited, so its two dates are one. */
  #select(condition: Sql): Promise<Comment[]> {
    return this.db.query(sql`
      select comments.id, body, created_at as "createdAt", created_at as "updatedAt", author_id as "authorId",
        ${profileSeenBy(this.viewer)} as author
      from comments join users on users.id = author_id
      where article_id = ${this.article.id} and ${condition}
      order by created_at desc, comments.id desc`);
  }
}

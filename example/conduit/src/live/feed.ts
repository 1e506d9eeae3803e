import { Injector, type Run } from "fuse-http";
import type { Article } from "../articles/store";
import type { Comment, Comments } from "../comments/store";
import type { User } from "../users/store";
import type { Arrivals } from "./arrivals";
import { Resume, Start } from "./schemas";

interface Subject {
  article: Article;
  viewer: User | undefined;
}

const PAGE = 20;

/**
 * The comments on the request's article, oldest first and without end. They always come from the table, so catching up
 * and following are the same thing. Each read is a run, and no connection is held between them.
 */
@Injector("commentFeed", { validate: { query: Start, headers: Resume } })
export class CommentFeed {
  constructor(
    private readonly run: Run,
    private readonly arrivals: Arrivals,
    private readonly signal: AbortSignal,
  ) {}

  async inject(query: Start, headers: Resume): Promise<AsyncIterable<Comment>> {
    // Looked up before the feed opens, so that a wrong slug or token is an ordinary 404 or 401.
    const subject = await this.run(({ article, viewer }: Subject) => ({ article, viewer }));
    return this.#follow(subject, headers["last-event-id"] ?? query.after);
  }

  async *#follow({ article, viewer }: Subject, lastId: number): AsyncGenerator<Comment> {
    for await (const lookAgain of this.arrivals.watch(article.id, this.signal)) {
      const page = await this.run(({ comments }: { comments: Comments }) => comments.after(lastId, PAGE), {
        provide: { article, viewer },
      });
      yield* page;
      lastId = page.at(-1)?.id ?? lastId;
      if (page.length === PAGE) lookAgain();
    }
  }
}

import { Doc, HttpError, Messages, Route, sse, type Channel, type Run, type ServerSentEvent } from "fuse-http";
import { OneComment } from "../comments/schemas";
import type { Comment, Comments } from "../comments/store";
import { asRefusal } from "../errors";
import { MaybeSignedIn } from "../users/access";
import type { User } from "../users/store";
import { Heard, Said } from "./schemas";

const LiveRoute = Route.group("/articles/:slug/comments/live", Doc({ tags: ["Comments"] }), MaybeSignedIn());

@LiveRoute("/")
export class CommentEvents {
  @Doc({ summary: "Follow an article's comments" })
  @Messages({ out: OneComment })
  get(commentFeed: AsyncIterable<Comment>) {
    return sse(asEvents(commentFeed));
  }
}

// Any page may connect, as with CORS. There are no cookies, so it can do only what its own token allows.
@LiveRoute("/", { websocket: { origins: () => true } })
export class CommentSocket {
  @Doc({ summary: "Follow an article's comments, and add yours" })
  @Messages({ in: Said, out: Heard })
  async get(channel: Channel<Said, Heard>, commentFeed: AsyncIterable<Comment>, run: Run): Promise<void> {
    const tell = async (): Promise<void> => {
      for await (const comment of commentFeed) await channel.send({ comment });
    };
    const hear = async (): Promise<void> => {
      for await (const said of channel) void channel.send({ posted: (await save(run, said)).id });
    };
    const refuse = (error: Error): void => {
      const refusal = asRefusal(error) ?? error;
      if (!(refusal instanceof HttpError)) throw error;
      channel.close(4000 + refusal.status, refusal.message);
    };
    await Promise.all([tell().catch(refuse), hear().catch(refuse)]);
  }
}

async function* asEvents(comments: AsyncIterable<Comment>): AsyncGenerator<ServerSentEvent> {
  for await (const comment of comments) yield { id: comment.id, data: { comment } };
}

/** In a transaction of its own, although the socket began as a GET. */
function save(run: Run, { token, comment }: Said): Promise<Comment> {
  return run(({ user, comments }: { user: User; comments: Comments }) => comments.create(user, comment.body), {
    provide: { token, isReadOnly: false },
  });
}

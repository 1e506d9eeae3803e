import { Doc, Injector, MethodDecorator, Returns, Route, Validate } from "fuse-http";
import { authorOnly, MaybeSignedIn, SignedIn } from "../users/access";
import type { User } from "../users/store";
import { CommentList, CommentPath, NewComment, OneComment } from "./schemas";
import type { Comment, Comments } from "./store";

@Injector("comment")
export class CommentById {
  inject(id: number, comments: Comments): Promise<Comment> {
    return comments.byId(id);
  }
}

export const OwnsComment = MethodDecorator<never>(
  class OwnsComment {
    allow(user: User, comment: Comment): true | Error {
      return authorOnly(user, comment);
    }
  },
);

const CommentRoute = Route.group("/articles/:slug/comments", Doc({ tags: ["Comments"] }));

@CommentRoute("/")
export class AllComments {
  @Doc({ summary: "List an article's comments" })
  @MaybeSignedIn()
  @Returns(200, CommentList)
  async get(comments: Comments): Promise<CommentList> {
    return { comments: await comments.list() };
  }

  @Doc({ summary: "Comment on an article" })
  @SignedIn()
  @Validate({ body: NewComment })
  @Returns(200, OneComment)
  async post(user: User, body: NewComment, comments: Comments): Promise<OneComment> {
    return { comment: await comments.create(user, body.comment.body) };
  }
}

@CommentRoute("/:id")
export class SingleComment {
  @Doc({ summary: "Delete your comment" })
  @SignedIn()
  @OwnsComment()
  @Validate({ params: CommentPath })
  @Returns(204)
  delete(comment: Comment, comments: Comments): Promise<void> {
    return comments.remove(comment);
  }
}

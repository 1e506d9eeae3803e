import { Injector, MethodDecorator, Returns, Route, Validate } from "fuse-http";
import { Section } from "../errors";
import { MaybeSignedIn, requireAuthor, SignedIn } from "../users/access";
import type { User } from "../users/store";
import { CommentList, CommentPath, NewComment, OneComment } from "./schemas";
import type { Comment, Comments } from "./store";

@Injector("comment")
class CommentById {
  inject(id: number, comments: Comments): Promise<Comment> {
    return comments.byId(id);
  }
}

const OwnsComment = MethodDecorator<never>(
  class OwnsComment {
    init(user: User, comment: Comment): void {
      requireAuthor(user, comment);
    }
  },
);

@Route("/articles/:slug/comments")
@Section("Comments")
class AllComments {
  @MaybeSignedIn()
  @Returns(200, CommentList)
  async get(comments: Comments): Promise<CommentList> {
    return { comments: await comments.list() };
  }

  @SignedIn()
  @Validate({ body: NewComment })
  @Returns(200, OneComment)
  async post(user: User, body: NewComment, comments: Comments): Promise<OneComment> {
    return { comment: await comments.create(user, body.comment.body) };
  }
}

@Route("/articles/:slug/comments/:id")
@Section("Comments")
class SingleComment {
  @SignedIn()
  @OwnsComment()
  @Validate({ params: CommentPath })
  @Returns(204)
  delete(comment: Comment, comments: Comments): Promise<void> {
    return comments.remove(comment);
  }
}

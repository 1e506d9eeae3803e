import { Plugin } from "fuse-http";
import { AllComments, CommentById, OwnsComment, SingleComment } from "./routes";
import { Comments } from "./store";

export const CommentsPlugin = Plugin({
  name: "comments",
  routes: [AllComments, SingleComment],
  injectors: [Comments, CommentById],
  decorators: [OwnsComment],
  needs: ["db", "viewer", "user", "article"],
  exports: ["comments"],
});

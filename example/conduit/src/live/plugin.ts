import { Plugin } from "fuse-http";
import { Arrivals } from "./arrivals";
import { CommentFeed } from "./feed";
import { CommentEvents, CommentSocket } from "./routes";

/** A live feed of an article's comments, which the specification does not have. */
export const LivePlugin = Plugin({
  name: "live",
  routes: [CommentEvents, CommentSocket],
  injectors: [Arrivals, CommentFeed],
  needs: ["pool", "isReadOnly", "token", "viewer", "user", "article", "comments"],
});

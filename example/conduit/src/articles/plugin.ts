import { Plugin } from "fuse-http";
import { AllArticles, ArticleBySlug, Favorite, Feed, OwnsArticle, SingleArticle, Tags } from "./routes";
import { Articles } from "./store";

export const ArticlesPlugin = Plugin({
  name: "articles",
  routes: [AllArticles, Feed, SingleArticle, Favorite, Tags],
  injectors: [Articles, ArticleBySlug],
  decorators: [OwnsArticle],
  needs: ["db", "viewer", "user"],
  exports: ["articles", "article"],
});

import { Doc, Injector, MethodDecorator, Returns, Route, Validate } from "fuse-http";
import type { Db } from "../database/sql";
import { authorOnly, MaybeSignedIn, SignedIn } from "../users/access";
import type { User } from "../users/store";
import { ArticleChanges, ArticleList, NewArticle, OneArticle, Paging, Search, TagList } from "./schemas";
import { allTags, type Article, type Articles } from "./store";

@Injector("article")
export class ArticleBySlug {
  inject(slug: string, articles: Articles): Promise<Article> {
    return articles.bySlug(slug);
  }
}

export const OwnsArticle = MethodDecorator<never>(
  class OwnsArticle {
    allow(user: User, article: Article): true | Error {
      return authorOnly(user, article);
    }
  },
);

const ArticleRoute = Route.group("/articles", Doc({ tags: ["Articles"] }));

@ArticleRoute("/")
export class AllArticles {
  @Doc({ summary: "Search the articles" })
  @MaybeSignedIn()
  @Validate({ query: Search })
  @Returns(200, ArticleList)
  get(query: Search, articles: Articles): Promise<ArticleList> {
    return articles.search(query);
  }

  @Doc({ summary: "Publish an article" })
  @SignedIn()
  @Validate({ body: NewArticle })
  @Returns(201, OneArticle)
  async post(user: User, body: NewArticle, articles: Articles): Promise<OneArticle> {
    return { article: await articles.create(user, body.article) };
  }
}

@ArticleRoute("/feed")
export class Feed {
  @Doc({ summary: "List the articles of the authors you follow" })
  @SignedIn()
  @Validate({ query: Paging })
  @Returns(200, ArticleList)
  get(user: User, query: Paging, articles: Articles): Promise<ArticleList> {
    return articles.feed(user, query);
  }
}

@ArticleRoute("/:slug")
export class SingleArticle {
  @Doc({ summary: "Read an article" })
  @MaybeSignedIn()
  @Returns(200, OneArticle)
  get(article: Article): OneArticle {
    return { article };
  }

  @Doc({ summary: "Edit your article" })
  @SignedIn()
  @OwnsArticle()
  @Validate({ body: ArticleChanges })
  @Returns(200, OneArticle)
  async put(article: Article, body: ArticleChanges, articles: Articles): Promise<OneArticle> {
    return { article: await articles.update(article, body.article) };
  }

  @Doc({ summary: "Delete your article" })
  @SignedIn()
  @OwnsArticle()
  @Returns(204)
  delete(article: Article, articles: Articles): Promise<void> {
    return articles.remove(article);
  }
}

@ArticleRoute("/:slug/favorite")
@Doc({ tags: ["Favorites"] })
@SignedIn()
export class Favorite {
  @Doc({ summary: "Add an article to your favorites" })
  @Returns(200, OneArticle)
  async post(user: User, article: Article, articles: Articles): Promise<OneArticle> {
    return { article: await articles.setFavorite(user, article, true) };
  }

  @Doc({ summary: "Remove an article from your favorites" })
  @Returns(200, OneArticle)
  async delete(user: User, article: Article, articles: Articles): Promise<OneArticle> {
    return { article: await articles.setFavorite(user, article, false) };
  }
}

@Route("/tags")
export class Tags {
  @Doc({ summary: "List the tags", tags: ["Tags"] })
  @Returns(200, TagList)
  async get(db: Db): Promise<TagList> {
    return { tags: await allTags(db) };
  }
}

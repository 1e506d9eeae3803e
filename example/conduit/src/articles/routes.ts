import { Injector, MethodDecorator, Returns, Route, Validate } from "fuse-http";
import type { Db } from "../database/sql";
import { Section } from "../errors";
import { MaybeSignedIn, requireAuthor, SignedIn } from "../users/access";
import type { User } from "../users/store";
import { ArticleChanges, ArticleList, NewArticle, OneArticle, Paging, Search, TagList } from "./schemas";
import { allTags, type Article, type Articles } from "./store";

@Injector("article")
class ArticleBySlug {
  inject(slug: string, articles: Articles): Promise<Article> {
    return articles.bySlug(slug);
  }
}

const OwnsArticle = MethodDecorator<never>(
  class OwnsArticle {
    init(user: User, article: Article): void {
      requireAuthor(user, article);
    }
  },
);

@Route("/articles")
@Section("Articles")
class AllArticles {
  @MaybeSignedIn()
  @Validate({ query: Search })
  @Returns(200, ArticleList)
  get(query: Search, articles: Articles): Promise<ArticleList> {
    return articles.search(query);
  }

  @SignedIn()
  @Validate({ body: NewArticle })
  @Returns(201, OneArticle)
  async post(user: User, body: NewArticle, articles: Articles): Promise<OneArticle> {
    return { article: await articles.create(user, body.article) };
  }
}

@Route("/articles/feed")
@Section("Articles")
class Feed {
  @SignedIn()
  @Validate({ query: Paging })
  @Returns(200, ArticleList)
  get(user: User, query: Paging, articles: Articles): Promise<ArticleList> {
    return articles.feed(user, query);
  }
}

@Route("/articles/:slug")
@Section("Articles")
class SingleArticle {
  @MaybeSignedIn()
  @Returns(200, OneArticle)
  get(article: Article): OneArticle {
    return { article };
  }

  @SignedIn()
  @OwnsArticle()
  @Validate({ body: ArticleChanges })
  @Returns(200, OneArticle)
  async put(article: Article, body: ArticleChanges, articles: Articles): Promise<OneArticle> {
    return { article: await articles.update(article, body.article) };
  }

  @SignedIn()
  @OwnsArticle()
  @Returns(204)
  delete(article: Article, articles: Articles): Promise<void> {
    return articles.remove(article);
  }
}

@Route("/articles/:slug/favorite")
@Section("Favorites")
@SignedIn()
class Favorite {
  @Returns(200, OneArticle)
  async post(user: User, article: Article, articles: Articles): Promise<OneArticle> {
    return { article: await articles.setFavorite(user, article, true) };
  }

  @Returns(200, OneArticle)
  async delete(user: User, article: Article, articles: Articles): Promise<OneArticle> {
    return { article: await articles.setFavorite(user, article, false) };
  }
}

@Route("/tags")
@Section("Tags")
class Tags {
  @Returns(200, TagList)
  async get(db: Db): Promise<TagList> {
    return { tags: await allTags(db) };
  }
}

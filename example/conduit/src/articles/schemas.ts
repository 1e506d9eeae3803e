import { z } from "zod";
import { Filled, Name, Text } from "../text";
import { Profile } from "../users/schemas";

const content = z.object({ title: Filled, description: Text, body: Filled });

export const NewArticle = z.object({ article: content.extend({ tagList: z.array(Name).default([]) }) });
export type NewArticle = z.infer<typeof NewArticle>;

export const ArticleChanges = z.object({ article: content.partial() });
export type ArticleChanges = z.infer<typeof ArticleChanges>;

export const Paging = z.object({ offset: z.int().min(0).default(0), limit: z.int().min(1).default(20) });
export type Paging = z.infer<typeof Paging>;

export const Search = Paging.extend({ tag: Text.optional(), author: Text.optional(), favorited: Text.optional() });
export type Search = z.infer<typeof Search>;

const summary = z.object({
  slug: z.string(),
  title: z.string(),
  description: z.string(),
  tagList: z.array(z.string()),
  createdAt: z.date(),
  updatedAt: z.date(),
  favorited: z.boolean(),
  favoritesCount: z.int(),
  author: Profile,
});

export const OneArticle = z.object({ article: summary.extend({ body: z.string() }).meta({ id: "Article" }) });
export type OneArticle = z.infer<typeof OneArticle>;

export const ArticleList = z.object({
  articles: z.array(summary.meta({ id: "ArticleSummary" })),
  articlesCount: z.int(),
});
export type ArticleList = z.infer<typeof ArticleList>;

export const TagList = z.object({ tags: z.array(z.string()) });
export type TagList = z.infer<typeof TagList>;

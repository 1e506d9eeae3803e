import { z } from "zod";
import { Filled } from "../text";
import { Profile } from "../users/schemas";

export const NewComment = z.object({ comment: z.object({ body: Filled }) });
export type NewComment = z.infer<typeof NewComment>;

export const CommentPath = z.object({ slug: z.string(), id: z.int32() });

const comment = z
  .object({ id: z.int(), body: z.string(), createdAt: z.date(), updatedAt: z.date(), author: Profile })
  .meta({ id: "Comment" });

export const OneComment = z.object({ comment });
export type OneComment = z.infer<typeof OneComment>;

export const CommentList = z.object({ comments: z.array(comment) });
export type CommentList = z.infer<typeof CommentList>;

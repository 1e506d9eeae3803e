import { z } from "zod";
import { NewComment, OneComment } from "../comments/schemas";

const CommentId = z.int32().min(0);

export const Start = z.object({ after: CommentId.default(0).describe("The id of the last comment that you have") });
export type Start = z.infer<typeof Start>;

export const Resume = z.object({ "last-event-id": CommentId.optional() });
export type Resume = z.infer<typeof Resume>;

/** A browser's socket cannot send a header, and a token in the URL would end up in logs. So each message has it. */
export const Said = NewComment.extend({ token: z.string() });
export type Said = z.infer<typeof Said>;

export const Heard = z.union([
  OneComment,
  z.object({ posted: z.int().describe("The id of your comment, once saved") }),
]);
export type Heard = z.infer<typeof Heard>;

import { z } from "zod";

/** PostgreSQL refuses a NUL, and half a surrogate pair would be stored as U+FFFD. */
export const Text = z
  .string()
  .refine((text) => text.isWellFormed() && !text.includes("\0"), "has a character that cannot be stored");

export const Filled = Text.regex(/\S/, "can't be blank");

/** Short enough for an index. */
export const Name = Filled.trim().max(100);

// Every error is answered in the specification's shape: { errors: { body: [message, …] } }.
import { ErrorHandler, ErrorNotFound, ErrorValidation, HttpError, type Injections } from "fuse-http";
import { STATUS_CODES } from "node:http";
import { z } from "zod";

export const Errors = z.object({ errors: z.object({ body: z.array(z.string()) }) });

const TAKEN: Record<string, string | undefined> = { username_taken: "username", email_taken: "email" };
const FOREIGN_KEY_VIOLATION = "23503";
const INVALID_CHARACTER = "22021";
const LOCK_NOT_AVAILABLE = "55P03";

/** The database decides these, so they hold for simultaneous requests too. */
export function asRefusal({
  code,
  constraint = "",
}: Error & { code?: string; constraint?: string }): Error | undefined {
  if (TAKEN[constraint]) return new ErrorValidation(`${TAKEN[constraint]} has already been taken`);
  if (code === FOREIGN_KEY_VIOLATION) return new ErrorNotFound("It has just been deleted");
  if (code === INVALID_CHARACTER) return new ErrorValidation("The path has a character that cannot be stored");
  if (code === LOCK_NOT_AVAILABLE) return new HttpError(503, "It is locked by another change. Try again");
}

@ErrorHandler(Error)
class DatabaseErrors {
  test(error: Error): Error | undefined {
    return asRefusal(error);
  }
}

@ErrorHandler()
class ConduitErrors {
  test(error: unknown, { res }: Injections): z.infer<typeof Errors> {
    if (!(error instanceof HttpError)) return { errors: { body: [STATUS_CODES[res.statusCode] ?? "Error"] } };
    const problems = error.details as { in: string; path: string; message: string }[] | undefined;
    return { errors: { body: problems?.map((one) => `${one.path || one.in}: ${one.message}`) ?? [error.message] } };
  }
}

import type { Request } from "express";

const [SPACE, HASH, SLASH, QUESTION_MARK, DELETE] = [..." #/?\x7f"].map((character) => character.charCodeAt(0));

/** The path as Express's router sees it, or nothing for a target that it cannot parse. */
export function pathOf(req: Request): string | undefined {
  try {
    return plainPath(req.url) ?? req.path ?? undefined;
  } catch {
    return undefined;
  }
}

/** For an ordinary target, `req.path` is all before the "?" too, but it builds a whole `Url` object on the way. */
function plainPath(target: string): string | undefined {
  if (target.charCodeAt(0) !== SLASH) return undefined;
  let end = target.length;
  for (let i = end - 1; i > 0; i--) {
    const code = target.charCodeAt(i);
    if (code <= SPACE || code === HASH || code >= DELETE) return undefined;
    if (code === QUESTION_MARK) end = i;
  }
  return target.slice(0, end);
}

import { ErrorBadRequest } from "../../errors";

const MAX_DEPTH = 128;

/** How many characters V8 quotes on each side of an unexpected token. */
const QUOTED = 10;

export function parseJson(text: string, subject = "The body"): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    throw new ErrorBadRequest(`${subject} is not valid JSON: ${explain(text, (error as SyntaxError).message)}`);
  }
  // A text this short cannot nest too deeply, and it can only hide the key behind an escape.
  if (text.length > MAX_DEPTH * 2 || text.includes("__proto__") || text.includes("\\u")) check(value, 1);
  return value;
}

export function refuseProtoKey(): never {
  throw new ErrorBadRequest('The body has the key "__proto__", which is not allowed');
}

function check(value: unknown, depth: number): void {
  if (typeof value !== "object" || value === null) return;
  if (depth > MAX_DEPTH) throw new ErrorBadRequest(`The body's JSON is nested more than ${MAX_DEPTH} levels deep`);
  if (Array.isArray(value)) {
    for (const item of value) check(item, depth + 1);
    return;
  }
  for (const key in value) {
    if (key === "__proto__") refuseProtoKey();
    check((value as Record<string, unknown>)[key], depth + 1);
  }
}

/** V8 gives a position for most faults, but for an unexpected token it quotes the surroundings instead. */
function explain(text: string, message: string): string {
  if (!message.endsWith("is not valid JSON")) {
    return message.includes(" position ") ? message.replace(" in JSON", "") : `${message} at position ${text.length}`;
  }
  const surroundings = /^Unexpected token '.', \.\.\."(.*)"(?:\.\.\.)? is/s.exec(message)?.[1];
  const position = surroundings ? text.indexOf(surroundings) + QUOTED : findEarlyToken(text);
  return `Unexpected ${JSON.stringify(text[position])} at position ${position}`;
}

/** For a token so early that the quote starts with the text: the first prefix that is wrong, not just unfinished. */
function findEarlyToken(text: string): number {
  for (let position = 0; position <= QUOTED * 2; position++) {
    try {
      JSON.parse(text.slice(0, position + 1));
    } catch (error) {
      if ((error as SyntaxError).message.endsWith("is not valid JSON")) return position;
    }
  }
  return 0;
}

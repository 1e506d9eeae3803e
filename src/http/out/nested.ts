// As JSON, a reply() would show its cookies, and a stream its insides, such as the path of a file.
import { IS_STREAMED, kindOf, type Result } from "./kind";

/** An own, enumerable key, so that a copy which is made by spreading has it too. It holds the original's kind. */
const NOT_JSON = Symbol("not JSON");

/** A value this deep most likely has a cycle, of which `JSON.stringify` has more to say. */
const MAX_DEPTH = 1000;

const FIX = "Return it as it is, or wrap only its body, as in reply({ data: result.body }, { status, headers })";

/** Lets a copy of the result be recognised too. Returns false for one that may be sent as JSON. */
export function markIfNotJson({ body, kind, reply }: Result): boolean {
  if (reply) Reflect.defineProperty(reply, NOT_JSON, { value: "reply()", enumerable: true });
  if (IS_STREAMED[kind]) Reflect.defineProperty(body as object, NOT_JSON, { value: kind, enumerable: true });
  return Boolean(reply ?? IS_STREAMED[kind]);
}

/** Throws if the value is, or holds, a `reply()`, a stream or `sse()`. Returns false if it has given up looking. */
export function refuseNested(value: any, depth = 0): boolean {
  if (typeof value !== "object" || value === null) return true;
  if (depth === MAX_DEPTH) return false;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) if (!refuseNested(value[index], depth + 1)) return false;
    return true;
  }
  const kind = value[NOT_JSON] ?? (typeof value.toJSON === "function" ? undefined : kindOf(value));
  if (kind === undefined || kind === "bytes") return true;
  if (kind !== "JSON" && kind !== "error") {
    throw new TypeError(`The result holds a value of the kind "${kind}", which cannot be sent as JSON. ${FIX}`);
  }
  for (const key in value) if (!refuseNested(value[key], depth + 1)) return false;
  return true;
}

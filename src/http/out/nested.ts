// As JSON, a reply() would show its cookies, and a stream its insides, such as the path of a file.
import { Readable } from "node:stream";
import { IS_STREAMED, kindOf, type Kind, type Result } from "./kind";

/** An own, enumerable key, so that a copy which is made by spreading has it too. It holds the original's kind. */
const NOT_JSON = Symbol("not JSON");
/** The JSON of every Node stream has this in it. Looking for it is far cheaper than searching each result. */
const SIGN_OF_STREAM = JSON.stringify(Object.keys(new Readable())[0]);
/** A value this deep most likely has a cycle, of which `JSON.stringify` has more to say. */
const MAX_DEPTH = 1000;

const serialised = new WeakSet<object>();
let isSending = false;

export function notJson(kind: Kind): Error {
  const fix = "Return it as it is, or wrap only its body, as in reply({ data: result.body }, { status, headers })";
  return new TypeError(`The result holds a value of the kind "${kind}", which cannot be sent as JSON. ${fix}`);
}

/** Makes `JSON.stringify` throw for it within `whileSending`. Elsewhere, as for a log or a cache, it gives its fields. */
export function forbidSending(target: object, kind: Kind): void {
  function toJSON(this: object): object {
    if (isSending) throw notJson(kind);
    serialised.add(this);
    return { ...this };
  }
  Reflect.defineProperty(target, "toJSON", { value: toJSON, writable: true, configurable: true });
}

/** Calls a function that turns a result into what the client gets. */
export function whileSending<Value>(send: (...args: any[]) => Value, self: unknown, args: unknown[]): Value {
  const wasSending = isSending;
  isSending = true;
  try {
    return send.apply(self, args);
  } finally {
    isSending = wasSending;
  }
}

/** For what an interceptor is given. Returns false if that may be sent as JSON. */
export function markIfNotJson({ body, kind, reply }: Result): boolean {
  if (reply) Reflect.defineProperty(reply, NOT_JSON, { value: "reply()", enumerable: true });
  if (IS_STREAMED[kind]) {
    Reflect.defineProperty(body as object, NOT_JSON, { value: kind, enumerable: true });
    if (!("toJSON" in (body as object)) && kind !== "iterator") forbidSending(body as object, kind);
  }
  return Boolean(reply ?? IS_STREAMED[kind]);
}

/** Whether other code has turned the result into JSON itself. */
export function wasSerialised({ body, reply }: Result): boolean {
  return serialised.has(reply!) || serialised.has(body as object);
}

/** Like `JSON.stringify`, but throws for a value that holds a `reply()`, a Node stream or `sse()`. */
export function stringify(value: unknown, replacer?: unknown): string | undefined {
  const text: string | undefined = whileSending(JSON.stringify, JSON, replacer ? [value, replacer] : [value]);
  if (!text?.includes(SIGN_OF_STREAM)) return text;
  // Such a key may also be a client's own data.
  return (
    JSON.stringify(value, function (this: unknown, key, item: unknown) {
      const replaced: unknown = typeof replacer === "function" ? replacer.call(this, key, item) : item;
      if (kindOf(replaced) === "Node stream") throw notJson("Node stream");
      return replaced;
    }) && text
  );
}

/** For a value that other code will serialise. Returns false if it has given up looking. */
export function refuseNested(value: any, depth = 0): boolean {
  if (typeof value !== "object" || value === null || ArrayBuffer.isView(value)) return true;
  if (value[NOT_JSON]) throw notJson(value[NOT_JSON]);
  if (typeof value.toJSON === "function") return true;
  if (kindOf(value) === "Node stream") throw notJson("Node stream");
  return depth < MAX_DEPTH && Object.values(value).every((item) => refuseNested(item, depth + 1));
}

// What a result is, which decides how it is sent. It goes by features, as a value may come from another realm or library.
import { isError } from "../../values";
import type { Reply } from "./reply";

/** These are the same in every installed copy of the package. */
export const REPLY = Symbol.for("fuse-http.Reply");
export const EVENT_STREAM = Symbol.for("fuse-http.EventStream");

const STREAMED = ["sse()", "Response", "Blob", "web stream", "Node stream", "async iterable", "iterator"] as const;

export type StreamedKind = (typeof STREAMED)[number];
export type Kind = "nothing" | "text" | "bytes" | "JSON" | "error" | "reply()" | StreamedKind;

/** A result, taken out of its `reply()` if it has one. */
export interface Result {
  readonly body: unknown;
  readonly kind: Kind;
  readonly reply: Reply | undefined;
}

export const IS_STREAMED: Partial<Record<Kind, true>> = Object.fromEntries(STREAMED.map((kind) => [kind, true]));

export function kindOf(value: any): Kind {
  if (typeof value !== "object" || value === null) {
    return value === undefined ? "nothing" : typeof value === "string" ? "text" : "JSON";
  }
  const prototype: unknown = Object.getPrototypeOf(value);
  if (prototype === Array.prototype) return "JSON";
  if (prototype !== Object.prototype) {
    if (REPLY in value) return "reply()";
    if (isError(value)) return "error";
    if (ArrayBuffer.isView(value)) return "bytes";
  }
  if (EVENT_STREAM in value) return "sse()";
  // The first mention of the global `Response` would load all of fetch.
  const tag: unknown = value[Symbol.toStringTag];
  if (tag === "Response") return tag;
  if (tag === "Blob" || tag === "File") return "Blob";
  if (tag === "ArrayBuffer") return "bytes";
  if (typeof value.getReader === "function") return "web stream";
  if (typeof value.pipe === "function" && typeof value.on === "function") return "Node stream";
  if (Symbol.asyncIterator in value) return "async iterable";
  // As JSON, any iterator would be {}.
  return typeof value.next === "function" && Symbol.iterator in value && !value.toJSON ? "iterator" : "JSON";
}

/** Throws if the body is an error. `res` itself, as in `return res.json(…)`, counts as nothing. */
export function readResult(result: unknown, res: object): Result {
  const outer = result === res ? "nothing" : kindOf(result);
  const reply = outer === "reply()" ? (result as Reply) : undefined;
  const body = reply ? reply.body : result;
  const kind = !reply ? outer : body === res ? "nothing" : kindOf(body);
  if (kind === "error") throw body;
  return { body: kind === "nothing" ? undefined : body, kind, reply };
}

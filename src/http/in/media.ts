import { parse } from "content-type";
import type { IncomingMessage } from "node:http";

/** What a request's Content-Type says. */
export interface Media {
  /** In lower case, without parameters. Empty if there is no header. */
  readonly type: string;
  /** Absent for the types that the framework leaves unread. */
  readonly format: "json" | "form" | "text" | undefined;
  readonly charset: string | undefined;
}

const JSON_MEDIA: Media = { type: "application/json", format: "json", charset: undefined };

export function hasBody({ headers }: IncomingMessage): boolean {
  const length = headers["content-length"];
  return length === undefined ? headers["transfer-encoding"] !== undefined : Number(length) > 0;
}

export function mediaOf({ headers }: IncomingMessage): Media {
  const header = headers["content-type"] ?? "";
  if (header === JSON_MEDIA.type) return JSON_MEDIA;
  const { type, parameters } = parse(header);
  return { type, format: formatOf(type), charset: parameters.charset };
}

export function formatOf(type: string): Media["format"] {
  if (type === "application/json" || type.endsWith("+json")) return "json";
  if (type === "application/x-www-form-urlencoded") return "form";
  return type.startsWith("text/") ? "text" : undefined;
}

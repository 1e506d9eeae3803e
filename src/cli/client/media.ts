// How a client reads a body, which it decides by the Content-Type.
import type * as TS from "typescript";
import { isJsonType } from "../../schema/returns";
import { follow, keyOf, textOf, UNKNOWN, type Option } from "../model/source/constants";
import type { Project } from "../model/source/project";

export type Media = "json" | "text" | "bytes" | "events" | "unknown";

/** Express also takes a file's extension for a type. */
const EXTENSIONS: readonly [RegExp, Media][] = [
  [/(^|\.)json$/i, "json"],
  [/(^|\.)(html?|te?xt|csv|css|md|ics)$/i, "text"],
  [/(^|\.)(png|jpe?g|gif|webp|svg|pdf|zip|bin)$/i, "bytes"],
];

export function mediaOf(project: Project, option: Option): Media | undefined {
  if (!option) return undefined;
  const type = textOf(project, option);
  if (type === undefined) return "unknown";
  if (!type.includes("/")) return EXTENSIONS.find(([pattern]) => pattern.test(type))?.[1] ?? "unknown";
  if (isJsonType(type)) return "json";
  return /^text\/event-stream/i.test(type) ? "events" : /^text\//i.test(type) ? "text" : "bytes";
}

/** Nothing if the headers surely have no Content-Type. */
export function mediaInHeaders(project: Project, headers: Option): Media | undefined {
  const { ts, checker } = project;
  if (!headers || headers === UNKNOWN) return headers && "unknown";
  const node = follow(project, headers);
  if (!ts.isObjectLiteralExpression(node)) {
    const type = checker.getNonNullableType(checker.getTypeAtLocation(node));
    const isLiteral = (type.getSymbol()?.flags ?? 0) & ts.SymbolFlags.ObjectLiteral;
    const names = checker.getPropertiesOfType(type).map(({ name }) => name);
    return isLiteral && !names.some(isContentType) && project.indexesOf(type).length === 0 ? undefined : "unknown";
  }
  const inEntry = (entry: TS.ObjectLiteralElementLike): Media | undefined => {
    if (ts.isSpreadAssignment(entry)) return mediaInHeaders(project, entry.expression);
    const name = keyOf(project, entry.name);
    if (name !== undefined && !isContentType(name)) return undefined;
    return name && ts.isPropertyAssignment(entry) ? mediaOf(project, entry.initializer) : "unknown";
  };
  return [...node.properties].reverse().map(inEntry).find(Boolean);
}

export function isContentType(name: string): boolean {
  return name.toLowerCase() === "content-type";
}

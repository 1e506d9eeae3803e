// Tells kinds of value apart.
import { types } from "node:util";

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Also for an error of another realm. Under Jest, those of Node's own modules are no `instanceof Error`. */
export function isError(value: unknown): value is Error {
  return typeof value === "object" && value !== null && (value instanceof Error || types.isNativeError(value));
}

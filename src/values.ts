// Tells kinds of value apart.
import { inspect, types } from "node:util";

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** Also for an error of another realm. Under Jest, those of Node's own modules are no `instanceof Error`. */
export function isError(value: unknown): value is Error {
  if (typeof value !== "object" || value === null) return false;
  // A DOMException, as from an aborted fetch or from WebCrypto, is not a native error in every version of Node.
  return (
    value instanceof Error || types.isNativeError(value) || Reflect.get(value, Symbol.toStringTag) === "DOMException"
  );
}

/** An object of no class, from any realm. */
export function isPlain(value: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/**
 * How far up an error's prototype chain a class is, or `Infinity` if the error is no instance of it. A global class,
 * such as `TypeError`, also stands for its namesake in the error's own realm.
 */
export function distanceTo(error: unknown, cls: Function): number {
  const goesByName = isError(error) && !(error instanceof Error) && Reflect.get(globalThis, cls.name) === cls;
  const isInstance = error instanceof cls;
  if (!isInstance && !goesByName) return Infinity;
  let distance = 0;
  for (let at = error as object | null; at; at = Object.getPrototypeOf(at), distance++) {
    const isNamesake = goesByName && Object.hasOwn(at, "constructor") && at.constructor.name === cls.name;
    if (at === cls.prototype || isNamesake) return distance;
  }
  return isInstance ? distance : Infinity;
}

/** To Express and to `onClose`, a falsy value means success, and these two strings mean "skip". */
export function asError(thrown: unknown): unknown {
  return thrown && thrown !== "route" && thrown !== "router" ? thrown : new Error(`${inspect(thrown)} was thrown`);
}

// What build tools do to the names of parameters.

/** What compilers call parameters when they lower async functions, defaults or destructuring for an old target. */
const LOWERED = /^_(?:[a-z]|\d+|x\d*|ref\d*)$|_\d+$/;

export const RAISE_TARGET = "Compile with a target of ES2017 or later, which leaves parameters as written.";

export function isLowered(name: string): boolean {
  return LOWERED.test(name);
}

export function isMinified(name: string): boolean {
  return name.length === 1 && name !== "_";
}

/** `db`, for the `db2` or `db$1` that a bundler makes of a name that clashes with another. */
export function beforeRenaming(name: string): string | undefined {
  return /^(.+?)\$?\d+$/.exec(name)?.[1];
}

export function askByKey(name: string): string {
  return `Ask by key, which no tool renames: ({ ${name} }). To type it, add ${name} to the interface Injections.`;
}

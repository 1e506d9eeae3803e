// The environment variables that shorten a run, or choose a part of it. docs/performance.md lists them.

export function numberFrom(variable: string, usual: number): number {
  return numbersFrom(variable, [usual])[0];
}

export function numbersFrom(variable: string, usual: readonly number[]): readonly number[] {
  const numbers = process.env[variable]?.split(",").map(Number) ?? usual;
  if (!numbers.every((number) => number >= 0)) throw new Error(`${variable} takes numbers, from 0 up`);
  return numbers;
}

/** The keys of `known` that the variable lists. */
export function namesFrom<Name extends string>(
  variable: string,
  known: Record<Name, unknown>,
  usual = Object.keys(known),
): Name[] {
  const names = process.env[variable]?.split(",") ?? usual;
  const unknown = names.find((name) => !Object.hasOwn(known, name));
  if (unknown === undefined) return names as Name[];
  throw new Error(`${variable} has no "${unknown}". Choose from: ${Object.keys(known).join(", ")}`);
}

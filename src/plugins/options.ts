/** For `setup`, whose error is reported before the port opens, with the plugin's name. */
export function demand(isMet: boolean, mistake: string): void {
  if (!isMet) throw new TypeError(mistake);
}

/** Refuses all but an object with some of these keys. */
export function demandKeys(options: unknown, keys: readonly string[]): void {
  const known = `{ ${keys.join(", ")} }`;
  demand(typeof options === "object" && options !== null, `It takes an object of options, ${known}`);
  for (const key of Object.keys(options!)) demand(keys.includes(key), `There is no option "${key}". It takes ${known}`);
}

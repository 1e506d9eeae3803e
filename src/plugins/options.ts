/** For `setup`, whose error is reported before the port opens, with the plugin's name. */
export function demand(isMet: boolean, mistake: string): void {
  if (!isMet) throw new TypeError(mistake);
}

/** `rest` is what is left of the options once the known ones have been taken. */
export function refuseUnknown(rest: object): void {
  const [name] = Object.keys(rest);
  demand(name === undefined, `There is no option "${name}"`);
}

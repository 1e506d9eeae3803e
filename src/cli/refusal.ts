/** Why the command could not do its job. Its message is all that the user sees, and the exit status is 2. */
export class Refusal extends Error {
  constructor(mistake: string, fix: string) {
    super(`${mistake}\n${fix}`);
  }
}

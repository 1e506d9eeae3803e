import { locate, type Site } from "../decorators/site";
import { SetupError, type SetupProblem } from "../setup-error";

/** Collects the mistakes of one start-up, so that the user sees them all at once. */
export class Report {
  readonly warnings = new Set<string>();
  readonly #problems = new Map<string, SetupProblem>();

  /** Problems with one `identity` are one mistake that was reached by several chains; the first is kept. */
  problem(code: SetupProblem["code"], site: Site, mistake: string, fix: string, identity = mistake): void {
    const location = locate(site);
    const key = `${code} ${location} ${identity}`;
    if (!this.#problems.has(key)) this.#problems.set(key, { code, message: `${mistake}\n${fix}`, location });
  }

  warn(site: Site, message: string): void {
    this.warnings.add(`${locate(site)}  ${message}`);
  }

  /** A report that starts with this one's problems and warnings. */
  copy(): Report {
    const copy = new Report();
    for (const [key, problem] of this.#problems) copy.#problems.set(key, problem);
    for (const warning of this.warnings) copy.warnings.add(warning);
    return copy;
  }

  /** `lead` opens the message, in place of saying that the server cannot start. */
  throwIfAny(lead?: string): void {
    if (this.#problems.size > 0) throw new SetupError([...this.#problems.values()], lead);
  }
}

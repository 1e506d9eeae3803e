// What `--complete` counts: the injected values and the results that have been proved, and why the others have not.
import type * as TS from "typescript";
import { mayBeFake } from "../model/source/imports";
import type { Project } from "../model/source/project";
import type { Findings } from "./findings";

/** Why something is not proved, as a clause, and what would let it be. */
export interface Doubt {
  readonly reason: string;
  readonly fix: string;
}

/** `"wrong"` is for what has drawn an error. */
export type Verdict = "proved" | "wrong" | Doubt;

export interface Count {
  readonly proved: number;
  readonly all: number;
}

type Kind = "values" | "results";

export class Coverage {
  /** Whether each has been proved at every endpoint where it was met. */
  readonly #verdicts = { values: new Map<object, boolean>(), results: new Map<object, boolean>() };

  /** Without `findings`, it takes no notice of anything. */
  constructor(
    private readonly project: Project,
    private readonly findings?: Findings,
  ) {}

  /** Whether a verdict is wanted on a node. Tests need prove nothing, and a package is not the user's to change. */
  covers(node: TS.Node): boolean {
    return (
      Boolean(this.findings) && !this.project.installed.has(node.getSourceFile()) && !mayBeFake(this.project, node)
    );
  }

  /** `subject` is such as `The result of Orders.get`. */
  record(kind: Kind, node: TS.Node, subject: string, verdict: Verdict): void {
    if (!this.covers(node)) return;
    this.#verdicts[kind].set(node, verdict === "proved" && this.#verdicts[kind].get(node) !== false);
    if (typeof verdict === "object") this.leaveOut(node, subject, verdict);
  }

  /** For code that cannot be read, so that there is nothing to count. */
  leaveOut(node: TS.Node, subject: string, { reason, fix }: Doubt): void {
    if (this.covers(node)) this.findings!.add("UNCHECKED", node, `${subject} is not checked, as ${reason}.`, fix);
  }

  count(kind: Kind): Count {
    const verdicts = [...this.#verdicts[kind].values()];
    return { proved: verdicts.filter(Boolean).length, all: verdicts.length };
  }
}

// One run of a zod schema. zod hands a `Parse` to every part of the schema as its context. Our wrappers on those parts
// step aside for any other context, so the app's own calls of `parse` are unchanged.
import type { Node, Outcome, Payload } from "./nodes";

export type Run = (payload: Payload, parse: Parse) => Outcome;

/** What a part with a user's function made of a value. */
export interface Step {
  readonly node: Node;
  readonly input: unknown;
  /** The count of such parts that had been entered before this one, and by the time that it returned. */
  readonly entry: number;
  readonly exit: number;
  /** With the part's own issues only. */
  result: Outcome;
}

export class Parse {
  /** Whether the part that is running may give a promise. zod is several times faster while it may not. */
  async: boolean;
  /** Tells zod to stop at the first problem. */
  readonly abortEarly: boolean;
  /** What `async` was before the part that is running switched it on for its own functions. */
  wasAsync = false;
  /** The first error that a user's function threw or rejected with. */
  failure: { readonly error: unknown } | undefined = undefined;
  entered = 0;
  readonly steps: Step[] = [];
  #beforeRestart: Map<number, Step> | undefined;
  readonly #earlier: Map<Node, Map<unknown, Step[]>> | undefined;

  /** `earlier` holds the steps of the last attempt at this value, which has since been changed in places. */
  constructor(async: boolean, abortEarly: boolean, earlier: readonly Step[] | undefined) {
    this.async = async;
    this.abortEarly = abortEarly;
    if (!earlier?.length) return;
    this.#earlier = new Map();
    for (const step of earlier) {
      const byInput = this.#earlier.get(step.node) ?? new Map<unknown, Step[]>();
      const steps = byInput.get(step.input) ?? [];
      steps.push(step);
      this.#earlier.set(step.node, byInput.set(step.input, steps));
    }
  }

  /** Starts again with promises allowed. The parts are entered in the same order, which is how their steps are found. */
  restart(): void {
    this.#beforeRestart = new Map(this.steps.map((step) => [step.entry, step]));
    this.async = true;
    this.entered = 0;
  }

  /** The result of the part that is being entered, if its functions have run already. */
  recall(node: Node, input: unknown): Outcome | undefined {
    const entry = this.entered++;
    const repeated = this.#beforeRestart?.get(entry);
    if (repeated?.node === node) {
      this.entered = repeated.exit;
      return repeated.result;
    }
    // Each step serves once, so that no two places share an output.
    const result = this.#earlier?.get(node)?.get(input)?.pop()?.result;
    if (!result || result instanceof Promise) return undefined;
    this.steps.push({ node, input, entry, exit: this.entered, result });
    return result;
  }
}

/** `run` is a part's type and checks together, and `parse` is its type alone. */
export function wrap(node: Node, method: "run" | "parse", make: (run: Run) => Run): void {
  const original: Run = node._zod[method];
  const ours = make(original);
  node._zod[method] = (payload: Payload, context: any) =>
    (context instanceof Parse ? ours : original)(payload, context);
}

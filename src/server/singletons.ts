import { describeError, type Log } from "../log";
import type { Runs } from "../scope/runs";
import type { Hooked } from "../scope/scope";
import { isError } from "../values";
import { suggest } from "../wiring/options";
import type { Plan, Source } from "../wiring/plan";

/** Builds a server's singletons, and closes those that were built. */
export class Singletons {
  readonly #built: { readonly name: string; readonly instance: Hooked }[] = [];
  /** What `resolve` gives, for as long as the singletons are open. */
  #values: ReadonlyMap<string, unknown> | undefined;
  #plan: Plan | undefined;
  #closed: Promise<void> = Promise.resolve();

  constructor(
    private readonly log: Log,
    private readonly runs: Runs,
  ) {}

  /** Resolves to the plan's slots, with the singletons' filled. `between` is called between two, and may throw. */
  async build(plan: Plan, between: () => void): Promise<unknown[]> {
    const { runs } = this;
    const slots = [...plan.slots];
    const read = ({ from, slot, keys, planner }: Source): unknown => {
      if (from === "keys") return Object.fromEntries(keys.map(([key, source]) => [key, read(source)]));
      return from === "run" ? runs.bind(planner!) : from === "closing" ? runs.closing : slots[slot];
    };

    for (const { name, call, slot } of plan.singletons) {
      if (this.#built.length > 0) between();
      try {
        const instance = new call.cls(...call.constructorSources.map(read));
        slots[slot] = await call.method.apply(instance, call.sources.map(read));
        this.#built.push({ name, instance });
      } catch (cause) {
        const reason = isError(cause) ? cause.message : describeError(cause);
        throw new Error(`FuseHTTP cannot start: the singleton "${name}" (${call.label}) failed: ${reason}`, { cause });
      }
    }
    this.#values = new Map(plan.resolvable.map(([name, source]) => [name, read(source)]));
    this.#plan = plan;
    runs.open(slots);
    return slots;
  }

  resolve(name: string): unknown {
    const values = this.#values;
    if (!values) throw new Error(`"${name}" cannot be resolved, as the server has closed its singletons.`);
    if (values.has(name)) return values.get(name);
    const owner = this.#plan!.privateOwnerOf(name);
    if (owner) throw new Error(`"${name}" is private to the plugin "${owner}". Add it to its exports.`);
    const hint = `${suggest(String(name), [...values.keys()])} For a request injector, resolve "run" and ask for it there.`;
    throw new Error(`"${name}" is no singleton or provided value, and only those exist outside a request. ${hint}`);
  }

  /** `error` is why start-up failed, if it did. A second call waits for the first, and closes what has been built since. */
  close(error?: unknown): Promise<void> {
    this.#values = undefined;
    this.runs.close();
    return (this.#closed = this.#closed.then(async () => {
      for (const { name, instance } of this.#built.splice(0).reverse()) {
        try {
          await instance.onClose?.(error, { committed: false });
        } catch (fault) {
          this.log.error("CLOSE_FAILED", `The singleton "${name}" failed in onClose`, fault);
        }
      }
    }));
  }
}

import { describeError, type Logger } from "../log";
import type { Hooked } from "../scope/scope";
import { isError } from "../values";
import { suggest } from "../wiring/options";
import type { Plan, Source } from "../wiring/plan";

/** Builds a server's singletons, and closes those that were built. */
export class Singletons {
  readonly #built: { readonly name: string; readonly instance: Hooked }[] = [];
  /** By name, with the provided values, for as long as they are open. */
  #values: ReadonlyMap<string, unknown> | undefined;

  constructor(private readonly log: Logger) {}

  /** Resolves to the plan's slots, with the singletons' filled. */
  async build(plan: Plan, provided: Readonly<Record<string, unknown>> = {}): Promise<unknown[]> {
    const slots = [...plan.slots];
    const read = ({ from, slot, keys }: Source): unknown =>
      from === "keys" ? Object.fromEntries(keys.map(([key, source]) => [key, read(source)])) : slots[slot];

    for (const { name, call, slot } of plan.singletons) {
      try {
        const instance = new call.cls(...call.constructorSources.map(read));
        slots[slot] = await call.method.apply(instance, call.sources.map(read));
        this.#built.push({ name, instance });
      } catch (cause) {
        const reason = isError(cause) ? cause.message : describeError(cause);
        throw new Error(`FuseHTTP cannot start: the singleton "${name}" (${call.label}) failed: ${reason}`, { cause });
      }
    }
    const built = plan.singletons.map(({ name, slot }) => [name, slots[slot]] as const);
    this.#values = new Map([...Object.entries(provided), ...built]);
    return slots;
  }

  resolve(name: string): unknown {
    const values = this.#values;
    if (!values) throw new Error(`"${name}" cannot be resolved, as the server has closed its singletons.`);
    if (values.has(name)) return values.get(name);
    const hint = values.size > 0 ? ` ${suggest(String(name), [...values.keys()])}` : "";
    throw new Error(`"${name}" is no singleton or provided value, and only those exist outside a request.${hint}`);
  }

  /** `error` is why start-up failed, if it did. */
  async close(error?: unknown): Promise<void> {
    this.#values = undefined;
    for (const { name, instance } of this.#built.splice(0).reverse()) {
      try {
        await instance.onClose?.(error);
      } catch (fault) {
        this.log.error(`The singleton "${name}" failed in onClose: ${describeError(fault)}`);
      }
    }
  }
}

import type { Hooked } from "../http/exchange";
import { describeError, type Logger } from "../log";
import type { Plan, Source } from "../wiring/plan";

/** Builds a server's singletons, and closes those that were built. */
export class Singletons {
  readonly #built: { readonly name: string; readonly instance: Hooked }[] = [];

  constructor(private readonly log: Logger) {}

  /** Resolves to the plan's slots, with the singletons' filled. */
  async build(plan: Plan): Promise<unknown[]> {
    const slots = [...plan.slots];
    const read = ({ from, slot, keys }: Source): unknown =>
      from === "keys" ? Object.fromEntries(keys.map(([key, source]) => [key, read(source)])) : slots[slot];

    for (const { name, call, slot } of plan.singletons) {
      try {
        const instance = new call.cls(...call.constructorSources.map(read));
        slots[slot] = await call.method.apply(instance, call.sources.map(read));
        this.#built.push({ name, instance });
      } catch (cause) {
        const reason = cause instanceof Error ? cause.message : describeError(cause);
        throw new Error(`FuseHTTP cannot start: the singleton "${name}" (${call.label}) failed: ${reason}`, { cause });
      }
    }
    return slots;
  }

  /** `error` is why start-up failed, if it did. */
  async close(error?: unknown): Promise<void> {
    for (const { name, instance } of this.#built.splice(0).reverse()) {
      try {
        await instance.onClose?.(error);
      } catch (fault) {
        this.log.error(`The singleton "${name}" failed in onClose: ${describeError(fault)}`);
      }
    }
  }
}

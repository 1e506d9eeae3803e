import { Injector } from "fuse-http";
import { NEW_COMMENT } from "../comments/store";
import type { Driver } from "../database/driver";

/** Tells this instance's feeds when to look at the table. One connection listens for all of them. */
@Injector("arrivals", { scope: "singleton" })
export class Arrivals {
  readonly #watchers = new Set<(articleId?: string) => void>();

  async inject(pool: Driver): Promise<this> {
    await pool.listen(NEW_COMMENT, (articleId) => this.#watchers.forEach((hear) => hear(articleId)));
    return this;
  }

  /**
   * Yields at once, and again whenever the article may have new comments. All that is heard meanwhile counts as one.
   * What it yields is a function that asks for one more turn.
   */
  async *watch(articleId: number, signal: AbortSignal): AsyncGenerator<() => void> {
    let isDue = true;
    let wake = (): void => {};
    const hear = (heard?: string): void => {
      if (heard !== undefined && heard !== String(articleId)) return;
      isDue = true;
      wake();
    };
    this.#watchers.add(hear);
    signal.addEventListener("abort", () => wake());
    try {
      while (!signal.aborted) {
        if (isDue) {
          isDue = false;
          yield hear;
        } else await new Promise<void>((resolve) => (wake = resolve));
      }
    } finally {
      this.#watchers.delete(hear);
    }
  }
}

import { Injector } from "fuse-http";
import { serve } from "./serve";
import { until } from "./time";

/**
 * Serves `routes` with an injector `tx`, which injects a list to write to. What a commit has saved is in `saved`, and
 * what each `onClose` was told is in `closes`. It also gives the server's `run`.
 */
export async function serveWithLedger(routes, { commit, cleanUp, injectors = [], ...options } = {}) {
  const ledger = { opened: [], saved: [], closes: [] };
  @Injector("tx")
  class Tx {
    writes = [];
    inject() {
      ledger.opened.push(this.writes);
      return this.writes;
    }
    async onSuccess() {
      await commit?.(this.writes);
      ledger.saved.push(...this.writes);
    }
    async onClose(error, outcome) {
      await cleanUp?.();
      ledger.closes.push({ error: error?.message, ...outcome });
    }
  }
  const served = await serve(routes, { injectors: [Tx, ...injectors], ...options });
  const closed = async (count = 1) => (await until(() => ledger.closes.length >= count), ledger.closes);
  return { ...served, ...ledger, closed, run: await served.server.resolve("run") };
}

export const COMMITTED = { error: undefined, committed: true };

export function rolledBack(error) {
  return { error, committed: false };
}

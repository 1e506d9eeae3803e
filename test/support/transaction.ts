import { Injector } from "fuse-http";
import { serve } from "./serve";
import { until } from "./time";

/** Serves `routes` with an injector `tx`. It injects `events`, to which its hooks add "commit" and then the outcome. */
export async function serveWithTransaction(routes, { commit, injectors = [], ...options } = {}) {
  const events = [];
  let closings = 0;
  @Injector("tx")
  class Tx {
    inject() {
      return events;
    }
    async onSuccess() {
      await commit?.();
      events.push("commit");
    }
    onClose(error) {
      closings++;
      events.push(error ? `rollback: ${error.message}` : "close");
    }
  }
  const served = await serve(routes, { injectors: [Tx, ...injectors], ...options });
  return { ...served, events, closed: (count = 1) => until(() => closings === count) };
}

import { describeRequest } from "../log";
import { replyHasBegun } from "./response-state";
import type { Run } from "./run";

const SILENCE_MS = 5000;

/** A request that hangs in silence is the hardest kind of fault to find. */
export function warnIfSilent(run: Run, message: string, isWaiting = (): boolean => true): void {
  const { exchange } = run;
  if (run.isOver() || replyHasBegun(exchange.res)) return;
  const timer = setTimeout(() => {
    if (run.isOver() || replyHasBegun(exchange.res) || !isWaiting()) return;
    exchange.runtime.log.warn(`${describeRequest(exchange.req)}: ${message} after ${SILENCE_MS / 1000} seconds`);
  }, SILENCE_MS).unref();
  exchange.watch(() => clearTimeout(timer));
}

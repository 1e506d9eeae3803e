import { describeRequest } from "../../log";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";

const SILENCE_MS = 5000;

/** A request that hangs in silence is the hardest kind of fault to find. Returns a way to call the warning off. */
export function warnIfSilent(exchange: Exchange, attempt: Attempt, mistake: string, fix?: string): () => void {
  const { req, response, runtime, lifetime } = exchange;
  const isWaiting = (): boolean => exchange.isRunning(attempt) && !response.isWritten;
  if (!isWaiting()) return () => {};
  const timer = setTimeout(() => {
    if (!isWaiting() || response.progress === "promised") return;
    runtime.log.warn(`${describeRequest(req)}: ${mistake} after ${SILENCE_MS / 1000} seconds${fix ? `. ${fix}` : ""}`);
  }, SILENCE_MS).unref();
  const cancel = (): void => clearTimeout(timer);
  lifetime.watch(cancel);
  return cancel;
}

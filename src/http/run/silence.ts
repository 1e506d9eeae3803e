import type { Attempt } from "./attempt";

const SILENCE_MS = 5000;

/** A request that hangs in silence is the hardest kind of fault to find. Returns a way to call the warning off. */
export function warnIfSilent(attempt: Attempt, mistake: string, fix?: string): () => void {
  const { exchange } = attempt;
  const { response, lifetime } = exchange;
  if (!attempt.isRunning || response.isSent) return () => {};
  const timer = setTimeout(() => {
    if (!attempt.isRunning || response.isAnswered) return;
    exchange.warn("NO_REPLY", `${mistake} after ${SILENCE_MS / 1000} seconds${fix ? `. ${fix}` : ""}`);
  }, SILENCE_MS).unref();
  const cancel = (): void => clearTimeout(timer);
  lifetime.onClose(cancel);
  return cancel;
}

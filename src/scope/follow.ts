/** Each signal gets one listener, however many runs share it. Node would take more than ten for a leak. */
const followers = new WeakMap<AbortSignal, Set<AbortController>>();

/** Aborts `controller` along with `signal`. Returns how to undo that. */
export function follow(signal: AbortSignal, controller: AbortController): () => void {
  if (signal.aborted) controller.abort(signal.reason);
  const all = followers.get(signal) ?? listenTo(signal);
  all.add(controller);
  return () => all.delete(controller);
}

function listenTo(signal: AbortSignal): Set<AbortController> {
  const all = new Set<AbortController>();
  followers.set(signal, all);
  signal.addEventListener("abort", () => all.forEach((controller) => controller.abort(signal.reason)));
  return all;
}

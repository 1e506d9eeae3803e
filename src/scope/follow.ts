type Follower = (reason: unknown) => void;

/** Each signal gets one listener, however many runs share it. Node would take more than ten for a leak. */
const followers = new WeakMap<AbortSignal, Set<Follower>>();

/** Calls `follower` when `signal` fires, or at once if it has. Returns how to undo that. */
export function follow(signal: AbortSignal, follower: Follower): () => void {
  if (signal.aborted) follower(signal.reason);
  const all = followers.get(signal) ?? listenTo(signal);
  all.add(follower);
  return () => all.delete(follower);
}

function listenTo(signal: AbortSignal): Set<Follower> {
  const all = new Set<Follower>();
  followers.set(signal, all);
  signal.addEventListener("abort", () => all.forEach((follower) => follower(signal.reason)));
  return all;
}

let stoppedAt = 0;

/**
 * Lets waiting handlers go, and resolves once they have replied, still in the same turn of the event loop. Meanwhile
 * the clock stands still, past any rest that batching is taking, so that a slow machine batches their replies too.
 */
export async function replyAtOnce(open) {
  stoppedAt = Math.max(stoppedAt, performance.now()) + 60;
  performance.now = () => stoppedAt;
  open();
  await Promise.resolve();
  await new Promise((resolve) => process.nextTick(resolve));
  delete performance.now;
}

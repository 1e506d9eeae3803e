/** Lets waiting handlers go, and resolves once they have replied, still in the same turn of the event loop. */
export async function replyAtOnce(open) {
  open();
  await Promise.resolve();
  await new Promise((resolve) => process.nextTick(resolve));
}

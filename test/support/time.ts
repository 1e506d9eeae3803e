import { install } from "@sinonjs/fake-timers";
import { afterTest } from "./hooks";

const realSetTimeout = setTimeout;

export function sleep(ms = 0) {
  return new Promise((resolve) => realSetTimeout(resolve, ms));
}

/** Waits for a condition. Mocha's timeout fails the test if it never holds. */
export async function until(condition) {
  let isOver = false;
  afterTest(() => (isOver = true));
  while (!isOver && !(await condition())) await sleep(2);
}

/** A promise with its `open`, to hold a handler at a known point. */
export function gate() {
  let open;
  const opened = new Promise((resolve) => (open = resolve));
  return Object.assign(opened, { open });
}

export function fakeClock(toFake = ["setTimeout", "clearTimeout"]) {
  const clock = install({ toFake, shouldClearNativeTimers: true });
  afterTest(() => clock.uninstall());
  return clock;
}

import { install } from "@sinonjs/fake-timers";
import { afterTest } from "./hooks";

const realSetTimeout = setTimeout;
const realSetImmediate = setImmediate;

/** Only for a test of the passing of time. The others wait for an event, or for `turns`. */
export function sleep(ms = 0) {
  return new Promise((resolve) => realSetTimeout(resolve, ms));
}

export function nextTurn() {
  return new Promise((resolve) => realSetImmediate(resolve));
}

/** Turns of the event loop. By default there are enough for all that waits for no timer or I/O, however slow the machine. */
export async function turns(count = 10) {
  for (let turn = 0; turn < count; turn++) await nextTurn();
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

import { setTimeout as sleep } from "node:timers/promises";

const WORK_MS = 4;

function work(): object {
  const end = performance.now() + WORK_MS;
  while (performance.now() < end);
  return { done: true };
}

export const handle = process.argv[2] === "after-io" ? () => sleep(2).then(work) : work;

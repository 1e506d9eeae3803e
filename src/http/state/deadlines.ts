// Deadlines of one length come due in the order that they were set, so one timer serves them all.
import { AsyncResource } from "node:async_hooks";
import { Queue, type Place } from "./queue";

/** It keeps the async context that it was set in, as a timer of its own would. */
export class Deadline extends AsyncResource {
  readonly #queue: Queue<Deadline>;
  readonly #place: Place<Deadline>;

  constructor(
    queue: Queue<Deadline>,
    readonly at: number,
    private readonly action: () => void,
  ) {
    super("FuseHttpDeadline");
    this.#queue = queue;
    this.#place = queue.add(this);
  }

  cancel(): void {
    this.#queue.remove(this.#place);
  }

  expire(): void {
    this.cancel();
    this.runInAsyncScope(this.action);
  }
}

interface Lane {
  readonly queue: Queue<Deadline>;
  isTimed: boolean;
}

export class Deadlines {
  readonly #lanes = new Map<number, Lane>();

  /** `action` must not throw. */
  set(ms: number, action: () => void): Deadline {
    let lane = this.#lanes.get(ms);
    if (!lane) this.#lanes.set(ms, (lane = { queue: new Queue(), isTimed: false }));
    const deadline = new Deadline(lane.queue, performance.now() + ms, action);
    if (!lane.isTimed) this.#time(lane, deadline.at, ms);
    return deadline;
  }

  #time(lane: Lane, at: number, ms: number): void {
    lane.isTimed = true;
    setTimeout(() => {
      // The timer is the authority on its own deadline, also where a test has faked it and not the clock.
      const now = Math.max(at, performance.now());
      const { queue } = lane;
      while (queue.first && queue.first.item.at <= now) queue.first.item.expire();
      lane.isTimed = false;
      if (queue.first) this.#time(lane, queue.first.item.at, queue.first.item.at - now);
    }, Math.ceil(ms)).unref();
  }
}

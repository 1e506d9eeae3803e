// Judges each request by how long it has waited for the event loop. A request waits in the kernel, where it cannot be seen.
// But each turn of the loop reads all that has come in, so the wait is about as long as this turn or the one before it.
import { AsyncResource } from "node:async_hooks";
import type { Server } from "node:net";
import { performance } from "node:perf_hooks";
import { scheduler } from "node:timers/promises";

/** Between requests, turns are timed this often, so that many short ones are not taken for a long one. */
const TICK_MS = 10;
/** After so long without lag, one pause is excused, such as for collecting garbage or loading a module. */
const CALM_MS = 1000;
/** The backlog of such a pause gets this many times its length to clear. */
const CATCH_UP = 4;

/** A clock that stands still while the event loop has nothing to do. */
const busyTime = (): number => performance.now() - performance.eventLoopUtilization().idle;

export class Lag {
  readonly #timer = setInterval(() => this.#watchTurn(), TICK_MS).unref();
  #isWatching = false;
  #turnStart = busyTime();
  #lastTurn = 0;
  #lastReading = this.#turnStart;
  /** The longest time between two readings in this turn. */
  #longestStep = 0;
  #laggedAt = -Infinity;
  #pause = { length: 0, excusedUntil: 0 };
  /** While connections keep coming in: since when, whether this turn had one, and the requests that have been read. */
  #intake: { since: number; isFlowing: boolean; held: (() => void)[] } | undefined = undefined;

  constructor(
    server: Server,
    private readonly maxDelay: number,
  ) {
    // Node accepts only one connection a turn, so new ones could queue for seconds behind short turns. Holding requests
    // back until that queue is empty makes them one long turn, as if they had come over open connections.
    server.on("connection", () => {
      (this.#intake ??= { since: busyTime(), isFlowing: true, held: [] }).isFlowing = true;
      this.#watchTurn();
    });
  }

  /** Calls `decide` when the request's time has come, which is at once unless connections are being accepted. */
  judge(decide: (isLate: boolean) => void): void {
    this.#watchTurn();
    if (this.#intake) this.#intake.held.push(AsyncResource.bind(() => decide(this.#isLagging())));
    else decide(this.#isLagging());
  }

  stop(): void {
    clearInterval(this.#timer);
  }

  #isLagging(): boolean {
    const reading = busyTime();
    this.#longestStep = Math.max(this.#longestStep, reading - this.#lastReading);
    this.#lastReading = reading;
    const lag = Math.max(this.#lastTurn, reading - this.#turnStart);
    if (lag <= this.maxDelay) return false;

    const now = performance.now();
    if (now - lag - this.#laggedAt > CALM_MS)
      this.#pause = { length: this.#longestStep, excusedUntil: now + CATCH_UP * Math.max(this.#longestStep, lag) };
    this.#laggedAt = now;
    return now > this.#pause.excusedUntil || lag > this.maxDelay + this.#pause.length;
  }

  #watchTurn(): void {
    // Unlike setImmediate, this is left alone by a test runner's fake timers.
    if (!this.#isWatching) void scheduler.yield().then(() => this.#endTurn());
    this.#isWatching = true;
  }

  #endTurn(): void {
    this.#isWatching = false;
    const intake = this.#intake;
    // A flood of connections must leave time to serve some of them.
    if (intake?.isFlowing && busyTime() - intake.since < this.maxDelay / 2) {
      intake.isFlowing = false;
      return this.#watchTurn();
    }
    this.#intake = undefined;
    intake?.held.forEach((release) => release());

    // A long turn says nothing of requests that come after the next, so that one must end even if it is empty.
    if (this.#isLagging()) this.#watchTurn();
    this.#lastTurn = this.#lastReading - this.#turnStart;
    this.#turnStart = this.#lastReading;
    this.#longestStep = 0;
  }
}

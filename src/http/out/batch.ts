// Finished replies wait for the end of the event loop's turn, and are then sent one after the other. A system call between
// two requests cools the processor's caches and may have to wake the reader, which is dear on a busy server.
import { AsyncResource } from "node:async_hooks";
import type { Socket } from "node:net";
import { performance } from "node:perf_hooks";
import { scheduler } from "node:timers/promises";

const MAX_REPLIES = 16;
/** No reply waits for code that has lately kept the event loop busy for longer than this. */
const SLOW_MS = 2;
/** How much of its slowest run is remembered after each further one. A pause of the process soon fades. */
const DECAY = 0.9;

/** An endpoint, or a server's middleware. */
export interface Timed {
  /** For how many milliseconds it has lately kept the event loop busy. */
  busyMs: number;
}

const waiting: { readonly context: AsyncResource; readonly send: () => void }[] = [];
let isTurnWatched = false;
let isExitWatched = false;
/** What was started last in this turn, and when. */
let running: Timed | undefined;
let runningSince = 0;

/** For a connection to our own port. Whoever writes to it or closes it, the replies that wait go first. */
export function allowBatching(socket: Socket): void {
  socket.write = afterBatch(socket, socket.write);
  socket.end = afterBatch(socket, socket.end);
  socket.destroy = afterBatch(socket, socket.destroy);
  if (!isExitWatched) process.on("exit", sendBatch);
  isExitWatched = true;
}

function afterBatch(socket: Socket, method: Function): (...args: any[]) => any {
  return (...args) => (sendBatch(), Reflect.apply(method, socket, args));
}

/** `send` ends one response, and must not throw. It keeps its async context, which listeners of "finish" inherit. */
export function addToBatch(send: () => void): void {
  if (waiting.push({ context: new AsyncResource("FuseHttpReply"), send }) === MAX_REPLIES) sendBatch();
  else watchTurn();
}

export function sendBatch(): void {
  if (waiting.length === 0) return;
  for (const { context, send } of waiting.splice(0)) context.runInAsyncScope(send);
}

export function beforeEndpoint(timed: Timed): void {
  setRunning(timed);
  if (timed.busyMs > SLOW_MS) sendBatch();
  watchTurn();
}

function setRunning(timed: Timed | undefined): void {
  const now = performance.now();
  if (running) running.busyMs = Math.max(now - runningSince, running.busyMs * DECAY);
  running = timed;
  runningSince = now;
}

function watchTurn(): void {
  // Unlike setImmediate, this is left alone by a test runner's fake timers.
  if (!isTurnWatched) void scheduler.yield().then(endTurn);
  isTurnWatched = true;
}

function endTurn(): void {
  isTurnWatched = false;
  setRunning(undefined);
  sendBatch();
}

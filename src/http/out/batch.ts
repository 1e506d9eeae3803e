// Finished replies wait for the end of the event loop's turn, and are then sent one after the other. A system call between
// two requests cools the processor's caches and may have to wake the reader, which is dear on a busy server.
import { AsyncResource } from "node:async_hooks";
import type { Socket } from "node:net";
import { scheduler } from "node:timers/promises";
import type { Pipeline } from "../runtime";

const MAX_REPLIES = 16;
/** No reply waits for an endpoint that has lately kept the event loop busy for longer than this. */
const SLOW_MS = 2;
/** How much of an endpoint's slowest run is remembered after each further one. A pause of the process soon fades. */
const DECAY = 0.9;

const waiting: { readonly context: AsyncResource; readonly send: () => void }[] = [];
let isTurnWatched = false;
let isExitWatched = false;
/** The endpoint that was started last in this turn, and when. */
let running: Pipeline | undefined;
let runningSince = 0;

/** For a connection to our own port. Whoever closes it, the replies that wait go first. */
export function allowBatching(socket: Socket): void {
  const { end, destroy } = socket;
  socket.end = (...args: any[]) => (sendBatch(), Reflect.apply(end, socket, args));
  socket.destroy = (...args) => (sendBatch(), Reflect.apply(destroy, socket, args));
  if (!isExitWatched) process.on("exit", sendBatch);
  isExitWatched = true;
}

/** `send` ends one response, and must not throw. It keeps its async context, which listeners of "finish" inherit. */
export function addToBatch(send: () => void): void {
  if (waiting.push({ context: new AsyncResource("FuseHttpReply"), send }) === MAX_REPLIES) sendBatch();
  else watchTurn();
}

export function sendBatch(): void {
  for (let reply; (reply = waiting.shift());) reply.context.runInAsyncScope(reply.send);
}

export function beforeEndpoint(pipeline: Pipeline): void {
  setRunning(pipeline);
  if (pipeline.busyMs > SLOW_MS) sendBatch();
  watchTurn();
}

function setRunning(pipeline: Pipeline | undefined): void {
  const now = performance.now();
  if (running) running.busyMs = Math.max(now - runningSince, running.busyMs * DECAY);
  running = pipeline;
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

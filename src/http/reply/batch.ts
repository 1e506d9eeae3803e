// Replies that follow each other closely go to the kernel together, by the end of the event loop's turn. A system call
// between two requests cools the processor's caches and may have to wake the reader, which is dear on a busy server.
//
// Only the socket knows. To Node and all other code, a held reply is a write that has not completed yet.
import { AsyncResource } from "node:async_hooks";
import { Socket } from "node:net";
import { scheduler } from "node:timers/promises";
import { Queue } from "../state/queue";

/** A reply that comes later than this after the last batch is not held, so a quiet or slow server holds none. */
const WINDOW_MS = 1;
/** More would gain little, and keep more requests alive through a garbage collection. */
const MAX_HELD = 8;
/** After a turn with fewer replies than this, waiting has cost more than it saved, and is given a rest. */
const MIN_PER_TURN = 3;
const REST_MS = 10;

type Done = (error?: Error | null) => void;
type Chunks = Parameters<NonNullable<Socket["_writev"]>>[0];

const { _write, _writev, _destroy } = Socket.prototype;

/** It keeps the request's async context, for the listeners of "finish" and "close". */
class HeldWrite extends AsyncResource {
  constructor(readonly write: () => void) {
    super("FuseHttpWrite");
  }
}

const held = new Queue<HeldWrite>();
let heldNow = 0;
let heldInTurn = 0;
/** When the current batch was opened, which during a rest is still to come. */
let openedAt = -Infinity;
/** The socket whose next write is held. */
let holding: Socket | undefined;
let isExitWatched = false;

/** For a connection to our own port. */
export function allowBatching(socket: Socket): void {
  if (socket._write !== _write || socket._writev !== _writev || socket._destroy !== _destroy) return;
  socket._write = writeOrHold;
  socket._writev = writeAllOrHold;
  socket._destroy = releaseAndDestroy;
}

/** `send` writes one whole reply to the socket. */
export function inBatch(socket: Socket, send: () => void): void {
  const now = performance.now();
  if (heldNow === MAX_HELD || now - openedAt > WINDOW_MS) {
    release();
    openedAt = now;
  } else if (now >= openedAt) {
    holding = socket;
  }
  try {
    send();
  } finally {
    holding = undefined;
  }
}

function writeOrHold(this: Socket, chunk: string | Buffer, encoding: BufferEncoding, done: Done): void {
  if (holding === this) hold(_write.bind(this, chunk, encoding, done));
  // Node follows a write that has not completed with an empty one, only to hear when it has.
  else if (chunk === "" && heldNow > 0) done();
  else _write.call(this, chunk, encoding, done);
}

function writeAllOrHold(this: Socket, chunks: Chunks, done: Done): void {
  if (holding === this) hold(_writev!.bind(this, chunks, done));
  else _writev!.call(this, chunks, done);
}

function releaseAndDestroy(this: Socket, error: Error | null, done: Done): void {
  release();
  _destroy.call(this, error, done);
}

function hold(write: () => void): void {
  held.add(new HeldWrite(write));
  heldNow++;
  // Unlike setImmediate, this is left alone by a test runner's fake timers.
  if (++heldInTurn === 1) void scheduler.yield().then(endTurn);
  if (!isExitWatched) process.on("exit", release);
  isExitWatched = true;
}

function endTurn(): void {
  if (heldInTurn < MIN_PER_TURN) openedAt = performance.now() + REST_MS;
  heldInTurn = 0;
  release();
}

function release(): void {
  try {
    for (let place; (place = held.first);) {
      held.remove(place);
      place.item.runInAsyncScope(place.item.write);
    }
    heldNow = 0;
  } finally {
    // A listener that throws must not strand the replies of others.
    if (held.first) release();
  }
}

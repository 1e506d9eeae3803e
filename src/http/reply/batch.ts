// Replies that follow each other closely go to the kernel together, by the end of the event loop's turn. A system call
// between two requests cools the processor's caches and may have to wake the reader, which is dear on a busy server.
//
// A held write is reported as done, just as one that the kernel has taken, so no event moves and a release runs no
// code of the user's. Whatever else is done to the socket first sends what is held.
import { Socket } from "node:net";
import { scheduler } from "node:timers/promises";

/** How long a batch takes in further replies. The one that opens it is never held, so a quiet server holds none. */
const OPEN_MS = 1;
const MAX_HELD = 16;
/** The kernel takes a body of this size in one piece. */
const MAX_BYTES = 16 * 1024;
/** After a turn that has held fewer replies than this, waiting has cost more than it saved, and is given a rest. */
const MIN_PER_TURN = 3;
const REST_MS = 50;

type Done = (error?: Error | null) => void;

type Internals = Socket & {
  readonly _handle: { readonly writeQueueSize: number } | null;
  /** Where Node keeps a write that waits for a connection. `bytesWritten` counts it, and the next write clears it. */
  _pendingData: unknown;
  _pendingEncoding: string;
  /** What both `_write` and `_writev` call. */
  _writeGeneric(isList: boolean, data: unknown, encoding: string, done: Done): void;
};

const { _writeGeneric, _final, _destroy } = Socket.prototype as Internals;

const held: Internals[] = [];
let heldInTurn = 0;
let openUntil = 0;
let restsUntil = 0;
/** The socket whose next write may be held. */
let offered: Socket | undefined;
let isExitWatched = false;

/** For a connection to our own port. Only a plain socket will do: TLS cannot have two writes under way. */
export function allowBatching(socket: Socket): void {
  if (Object.getPrototypeOf(socket) !== Socket.prototype) return;
  Object.assign(socket, { _writeGeneric: writeOrHold, _final: releaseAndEnd, _destroy: releaseAndDestroy });
}

/** Whether Node still has bytes for the kernel. `writableLength` knows nothing of a write that was reported as done. */
export function hasBacklog(socket: Socket): boolean {
  return Boolean((socket as Internals)._handle?.writeQueueSize);
}

/** `write` gives one whole reply to the socket, with a body of `length` bytes. */
export function inBatch(socket: Socket, length: number, write: () => void): void {
  const now = performance.now();
  if (now > openUntil || held.length === MAX_HELD) {
    release();
    openUntil = now + OPEN_MS;
  } else if (now > restsUntil && length <= MAX_BYTES) {
    offered = socket;
  }
  try {
    write();
  } finally {
    offered = undefined;
  }
}

function writeOrHold(this: Internals, isList: boolean, data: unknown, encoding: string, done: Done): void {
  if (this._pendingData) release();
  // A client that is not reading must hold the server up, as it would without batches.
  if (offered !== this || !data || hasBacklog(this)) return _writeGeneric.call(this, isList, data, encoding, done);
  this._pendingData = data;
  this._pendingEncoding = encoding;
  held.push(this);
  // Unlike setImmediate, this is left alone by a test runner's fake timers.
  if (++heldInTurn === 1) void scheduler.yield().then(endTurn);
  if (!isExitWatched) process.on("exit", release);
  isExitWatched = true;
  done();
}

function releaseAndEnd(this: Internals, done: Done): void {
  if (this._pendingData) release();
  _final.call(this, done);
}

function releaseAndDestroy(this: Internals, error: Error | null, done: Done): void {
  if (this._pendingData) release();
  _destroy.call(this, error, done);
}

function endTurn(): void {
  if (heldInTurn < MIN_PER_TURN) restsUntil = performance.now() + REST_MS;
  heldInTurn = 0;
  release();
}

function release(): void {
  for (let socket; (socket = held.shift());) send(socket);
}

function send(socket: Internals): void {
  const { _pendingData: data, _pendingEncoding: encoding } = socket;
  _writeGeneric.call(socket, Array.isArray(data), data, encoding, (error) => error && socket.destroy(error));
}

// Gets at a request's bytes and leaves them in the stream, for a parser or a pipeline that comes later.
import type { IncomingMessage } from "node:http";

export type Peeked = Buffer | "too large" | "cut off";

const NOTHING = Buffer.alloc(0);

/** Calls `done` once. Past `most` bytes, the stream goes back to waiting for a reader. */
export function peek(req: IncomingMessage, most: number, done: (peeked: Peeked) => void): void {
  if (req.destroyed) return done("cut off");
  const isReadAlong = req.readableFlowing === true;
  const expected = Number(req.headers["content-length"] ?? most);
  // One growing block, as a list of chunks would cost hundreds of bytes for each, however small they are.
  let block: Buffer = NOTHING;
  let length = 0;

  const onClose = (): void => done("cut off");
  const onReadable = (): void => {
    for (let chunk; length <= most && (chunk = req.read()) !== null; length += chunk.length) {
      if (typeof chunk === "string") chunk = Buffer.from(chunk, req.readableEncoding!);
      block = length === 0 ? chunk : append(block, length, chunk, expected);
    }
    if (length <= most && !req.complete) return;
    req.off("readable", onReadable).off("close", onClose);
    if (isReadAlong && length > most) return done("too large");
    if (isReadAlong) dismissReaders(req);
    const bytes = block.length === length ? block : block.subarray(0, length);
    // A stream emits "end" only if it is still empty a tick after its last read.
    if (length > 0) req.unshift(req.readableEncoding ? bytes.toString(req.readableEncoding) : bytes);
    done(length > most ? "too large" : bytes);
  };
  req.on("readable", onReadable).on("close", onClose);
  // An empty body that has already arrived brings no "readable".
  if (req.complete) onReadable();
}

/** `expected` is as far as the block is likely to grow. */
function append(block: Buffer, length: number, chunk: Buffer, expected: number): Buffer {
  const needed = length + chunk.length;
  const target = needed <= block.length ? block : Buffer.allocUnsafe(Math.max(needed, Math.min(needed * 4, expected)));
  if (target !== block) block.copy(target, 0, 0, length);
  chunk.copy(target, length);
  return target;
}

/** Middleware that reads along has had every byte. It expects the end before the route runs, and no byte twice. */
function dismissReaders(req: IncomingMessage): void {
  req.emit("end");
  for (const listener of req.listeners("data")) req.off("data", listener as () => void);
  req.removeAllListeners("end");
}

// Gets at a request's bytes and leaves them in the stream, for a parser or a pipeline that comes later.
import type { IncomingMessage } from "node:http";
import { Readable } from "node:stream";

export type Peeked = Buffer | "too large" | "cut off";

const NOTHING = Buffer.alloc(0);

/** Calls `done` once. Past `most` bytes, the stream goes back to waiting for a reader. */
export function peek(req: IncomingMessage, most: number, done: (peeked: Peeked) => void): void {
  if (req.destroyed) return done("cut off");
  const expected = Number(req.headers["content-length"] ?? most);
  // One growing block, as a list of chunks would cost hundreds of bytes for each, however small they are.
  let block: Buffer = NOTHING;
  let length = 0;
  let isDone = false;
  const bytes = (): Buffer => (block.length === length ? block : block.subarray(0, length));
  /** Returns false once there is too much. */
  const add = (given: Uint8Array | string): boolean => {
    const chunk = Buffer.isBuffer(given) ? given : Buffer.from(given as string, req.readableEncoding ?? "utf8");
    block = length === 0 ? chunk : append(block, length, chunk, expected);
    return (length += chunk.length) <= most;
  };
  const finish = (peeked: Peeked): void => {
    if (!isDone) done(peeked);
    isDone = true;
  };

  if (req.readableFlowing) {
    // Middleware is reading along, and expects to have seen the end before the route runs.
    req.on("data", (chunk) => isDone || add(chunk) || finish("too large"));
    req.on("close", () => {
      if (req.readableEnded && !isDone) rewind(req, bytes());
      finish(req.readableAborted ? "cut off" : bytes());
    });
    return;
  }
  // The stand-ins of serverless adapters claim to be complete, but produce their bytes only when asked.
  if (req.complete && req.readableLength === 0) req.read(0);
  if (req.readableLength > 0 && !add(copyBuffered(req))) return finish("too large");
  if (req.complete) return finish(bytes());

  // The parser hands each chunk to `push`. They are held back until the last, and then go in as one.
  const { push } = req;
  const buffered = length;
  const cutOff = (): void => finish("cut off");
  const holdBack = (chunk: Uint8Array | null): boolean => {
    if (chunk !== null && add(chunk)) return true;
    req.off("close", cutOff).push = push;
    const wantsMore = length === buffered || req.push(buffered === 0 ? bytes() : bytes().subarray(buffered));
    if (chunk === null) req.push(null);
    finish(chunk === null ? bytes() : "too large");
    return wantsMore;
  };
  req.on("close", cutOff).push = holdBack;
}

/** `expected` is as far as the block is likely to grow. */
function append(block: Buffer, length: number, chunk: Buffer, expected: number): Buffer {
  const needed = length + chunk.length;
  const target = needed <= block.length ? block : Buffer.allocUnsafe(Math.max(needed, Math.min(needed * 4, expected)));
  if (target !== block) block.copy(target, 0, 0, length);
  chunk.copy(target, length);
  return target;
}

/** Reads what has already arrived and puts it back. That does not count as a read, or `fetch` would refuse the stream. */
function copyBuffered(req: IncomingMessage): Buffer | string {
  const chunks: (Buffer | string)[] = [];
  // Some runtimes give one chunk for each call.
  while (req.readableLength > 0) chunks.push(req.read());
  const chunk = req.readableEncoding ? chunks.join("") : Buffer.concat(chunks as Buffer[]);
  req.unshift(chunk, req.readableEncoding ?? undefined);
  const { readableLength } = req;
  const get = (): boolean => req.readableFlowing !== null || req.readableLength < readableLength;
  Object.defineProperty(req, "readableDidRead", { get, configurable: true });
  return chunk;
}

/** Makes a stream that has been read to its end a fresh one, with the same bytes. */
function rewind(req: IncomingMessage, bytes: Buffer): void {
  for (const event of ["data", "end", "close"]) req.removeAllListeners(event);
  Reflect.apply(Readable, req, []);
  req.push(bytes);
  req.push(null);
}

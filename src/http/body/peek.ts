// Gets at a request's bytes and leaves them in the stream, for a parser or a pipeline that comes later.
import type { IncomingMessage } from "node:http";
import type { Socket } from "node:net";
import { Readable } from "node:stream";

export type Peeked = Buffer | "too large" | "cut off";

/** Bytes in one growing block. A list of chunks would cost hundreds of bytes for each, however small they are. */
class Block {
  #buffer: Buffer | undefined = undefined;
  length = 0;

  get bytes(): Buffer {
    const buffer = this.#buffer ?? Buffer.alloc(0);
    return buffer.length === this.length ? buffer : buffer.subarray(0, this.length);
  }

  /** `expected` is as far as the block is likely to grow. */
  add(chunk: Buffer, expected: number): void {
    const length = this.length + chunk.length;
    if (!this.#buffer) {
      this.#buffer = chunk;
    } else {
      if (length > this.#buffer.length) {
        const larger = Buffer.allocUnsafe(Math.max(length, Math.min(length * 4, expected)));
        this.#buffer.copy(larger, 0, 0, this.length);
        this.#buffer = larger;
      }
      chunk.copy(this.#buffer, this.length);
    }
    this.length = length;
  }
}

/** Calls `done` once. Past `most` bytes, the stream goes back to waiting for a reader. */
export function peek(req: IncomingMessage, socket: Socket, most: number, done: (peeked: Peeked) => void): void {
  const block = new Block();
  const expected = Number(req.headers["content-length"] ?? most);
  let isDone = false;
  const finish = (peeked: Peeked): void => {
    if (isDone) return;
    isDone = true;
    req.off("close", cutOff);
    done(peeked);
  };
  const cutOff = (): void => finish("cut off");
  /** Returns false once there is too much. */
  const add = (chunk: Buffer | string): boolean => {
    block.add(typeof chunk === "string" ? Buffer.from(chunk, req.readableEncoding ?? "utf8") : chunk, expected);
    return block.length <= most;
  };

  if (req.destroyed) return finish("cut off");
  if (req.readableFlowing) {
    // Middleware is reading along, and expects to have seen the end before the route runs.
    req.on("data", (chunk) => isDone || add(chunk) || finish("too large"));
    req.on("close", () => {
      if (req.readableEnded && !isDone) rewind(req, block.bytes);
      finish(req.readableAborted ? "cut off" : block.bytes);
    });
    return;
  }
  req.on("close", cutOff);

  // The stand-ins of serverless adapters claim to be complete, but produce their bytes only when asked.
  if (req.complete) req.read(0);
  if (req.readableLength > 0) {
    const { readableBuffer } = req as unknown as { readableBuffer: Iterable<Buffer | string> };
    for (const chunk of readableBuffer) if (!add(chunk)) return finish("too large");
    // Node has stopped reading if the buffer was full.
    if (!req.complete) socket.resume();
  }
  if (req.complete) return finish(block.bytes);

  // Node's parser hands each chunk to `push`. They are held back until the last, and then go in as one.
  const { push } = req;
  const buffered = block.length;
  const holdBack = (chunk: Buffer | null): boolean => {
    if (chunk !== null && add(chunk)) return true;
    req.push = push;
    const { bytes } = block;
    const wantsMore = bytes.length === buffered || req.push(buffered === 0 ? bytes : bytes.subarray(buffered));
    if (chunk === null) req.push(null);
    finish(chunk === null ? bytes : "too large");
    return wantsMore;
  };
  req.push = holdBack;
}

/** Makes a stream that has been read to its end a fresh one, with the same bytes. */
function rewind(req: IncomingMessage, bytes: Buffer): void {
  for (const event of ["data", "end", "close"]) req.removeAllListeners(event);
  Reflect.apply(Readable, req, []);
  req.push(bytes);
  req.push(null);
}

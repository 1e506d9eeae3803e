import type { Response } from "express";
import { Readable } from "node:stream";

/** A body that arrives over time, whatever kind of stream it came as. */
export interface Source {
  next(): Promise<IteratorResult<unknown>>;
  /** Releases the stream, even while a `next()` is pending. */
  stop(): void;
  /** Whether an empty first chunk sends the headers. Otherwise they wait for the first byte. */
  readonly mayStartEmpty?: boolean;
  /** The status that the result carries itself. */
  readonly status?: number;
  /** Sets the result's own headers, once it is certain to be sent. `first` is absent if the body is not read. */
  prepare?(res: Response, first: Buffer | undefined): void;
}

/** A source for a Node stream, a web stream or an async iterable; `undefined` for anything else. */
export function streamSource(value: object): Source | undefined {
  const stream = value as Partial<Readable & ReadableStream>;
  if (typeof stream.getReader === "function") {
    const reader = (value as ReadableStream).getReader();
    return {
      next: () => reader.read() as Promise<IteratorResult<unknown>>,
      stop: () => void reader.cancel().catch(ignore),
    };
  }
  if (typeof stream.pipe === "function" && typeof stream.on === "function") return nodeSource(value as Readable);
  if (!(Symbol.asyncIterator in value)) return undefined;

  const iterator = (value as AsyncIterable<unknown>)[Symbol.asyncIterator]();
  return { next: async () => iterator.next(), stop: () => void (async () => iterator.return?.())().catch(ignore) };
}

function nodeSource(stream: Readable): Source {
  // An error reaches us through the iterator. This is for one that comes before the first read or after the last.
  stream.on("error", ignore);
  const iterable =
    Symbol.asyncIterator in stream ? stream : new Readable({ objectMode: true }).wrap(stream).on("error", ignore);
  const iterator = iterable[Symbol.asyncIterator]();
  // The iterator's own `return` would wait for a pending read.
  return { next: () => iterator.next(), stop: () => void stream.destroy?.() };
}

function ignore(): void {}

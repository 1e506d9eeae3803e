import type { Response } from "express";
import { finished, Readable } from "node:stream";
import { types } from "node:util";

/** A body that arrives over time, whatever kind of stream it came as. */
export interface Source {
  next(): Promise<IteratorResult<unknown>>;
  /** Releases the stream, even while a `next()` is pending, and resolves once it has stopped. */
  stop(): Promise<unknown>;
  /** Stopping a generator waits for a pending `next()`, which still gets its true result. Other kinds cut it short. */
  readonly isGenerator?: boolean;
  /** Its headers are sent at once. Otherwise they wait for the first byte. */
  readonly isEventStream?: boolean;
  /** The status that the result carries itself. */
  readonly status?: number;
  /** Sets the result's own headers, once it is certain to be sent. `first` is absent if the body is not read. */
  prepare?(res: Response, first: Buffer | undefined): void;
}

/** A source for a Node stream, a web stream, an async iterable or a generator; `undefined` for anything else. */
export function streamSource(value: object): Source | undefined {
  const stream = value as Partial<Readable & ReadableStream & Generator & { toJSON: unknown }>;
  if (typeof stream.getReader === "function") {
    const reader = (value as ReadableStream).getReader();
    return { next: () => reader.read() as Promise<IteratorResult<unknown>>, stop: () => reader.cancel().catch(ignore) };
  }
  if (typeof stream.pipe === "function" && typeof stream.on === "function") return nodeSource(value as Readable);
  if (Symbol.asyncIterator in value) return iteratorSource((value as AsyncIterable<unknown>)[Symbol.asyncIterator]());
  // As JSON, any iterator would be {}.
  const isIterator = typeof stream.next === "function" && Symbol.iterator in value && !stream.toJSON;
  return isIterator ? iteratorSource(value as Generator) : undefined;
}

function iteratorSource(iterator: AsyncIterator<unknown> | Iterator<unknown>): Source {
  return {
    isGenerator: types.isGeneratorObject(iterator),
    next: async () => iterator.next(),
    stop: async () => iterator.return?.(),
  };
}

function nodeSource(stream: Readable): Source {
  // An error reaches us through the iterator. This is for one that comes before the first read or after the last.
  stream.on("error", ignore);
  const isLegacy = !(Symbol.asyncIterator in stream);
  const iterable = isLegacy ? new Readable({ objectMode: true }).wrap(stream).on("error", ignore) : stream;
  const iterator = iterable[Symbol.asyncIterator]();
  return {
    next: () => iterator.next(),
    // The iterator's own `return` would wait for a pending read.
    stop: () =>
      new Promise((resolve) => {
        stream.destroy?.();
        if (isLegacy) iterable.destroy();
        finished(iterable, resolve);
      }),
  };
}

function ignore(): void {}

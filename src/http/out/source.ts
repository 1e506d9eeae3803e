import type { Request, Response } from "express";
import { finished, Readable } from "node:stream";
import { types } from "node:util";
import type { HeaderValues } from "../../headers";
import { kindOf } from "./kind";
import type { HeaderOf } from "./preconditions";

/** What describes the bytes that a source will give. It overrides what the handler has set for the whole. */
export interface Selection {
  readonly status: number | undefined;
  readonly headers: HeaderValues;
}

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
  /** The Content-Type, unless the handler has set or declared one. */
  readonly type?: string;
  /** The Content-Encoding that the result declares itself. */
  readonly encoding?: string;
  /** Sets the result's own headers, once it is certain to be sent. */
  prepare?(res: Response): void;
  /** Settles, before the first read, which of its bytes the request gets. Throws if it asks for some that there are not. */
  select?(req: Request, status: number, headerOf: HeaderOf): Selection;
}

/** For a Node stream, a web stream, an async iterable or a generator. */
export function streamSource(value: any): Source {
  const kind = kindOf(value);
  if (kind === "Node stream") return nodeSource(value);
  if (kind !== "web stream") return iteratorSource(kind === "iterator" ? value : value[Symbol.asyncIterator]());
  const reader = (value as ReadableStream).getReader();
  return { next: () => reader.read() as Promise<IteratorResult<unknown>>, stop: () => reader.cancel().catch(ignore) };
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

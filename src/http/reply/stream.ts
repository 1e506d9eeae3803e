// Sends a result that arrives over time.
import type { Readable } from "node:stream";
import { inspect } from "node:util";
import type { Exchange } from "../exchange";
import { isCommitted } from "../response-state";
import { allowsBody } from "./send";
import { streamSource, type Source } from "./source";
import { EventStream, eventSource } from "./sse";
import { responseSource } from "./web-response";

/** A source for any result that is streamed; `undefined` for one that is sent whole. */
export function sourceOf(value: unknown): Source | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  if (value instanceof EventStream) return eventSource(value);
  // By tag: the first mention of the global `Response` loads all of fetch, and other libraries have their own.
  const tag = (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "Response") return responseSource(value as Response);
  if (tag === "Blob" || tag === "File") return responseSource(new Response(value as Blob));
  return streamSource(value);
}

/** Releases a result that will not be sent, unless the handler is reading it itself. */
export function discard(value: unknown): void {
  const stream = value as Partial<Readable & ReadableStream & Response> | null | undefined;
  if (typeof stream?.readableFlowing === "boolean" || stream?.locked || stream?.body?.locked || stream?.bodyUsed)
    return;
  sourceOf(value)?.stop();
}

/**
 * Copies `source` into the response, with backpressure. Nothing is written before the first chunk has arrived and
 * `mayStart` has agreed, so a source that fails at once can still get an ordinary error answer.
 */
export async function sendStream(exchange: Exchange, source: Source, mayStart: () => Promise<boolean>): Promise<void> {
  const { req, res } = exchange.expose();
  let interrupt: ((value?: undefined) => void) | undefined;
  let isClosed = false;
  exchange.watch(() => {
    isClosed = true;
    interrupt?.();
  });

  let reads = 0;
  /** The next chunk, or nothing at the end or once the client has left. */
  const read = async (): Promise<Buffer | undefined> => {
    while (!isClosed) {
      const result = await new Promise<IteratorResult<unknown> | undefined>((resolve, reject) => {
        interrupt = resolve;
        source.next().then(resolve, reject);
      });
      if (!result || result.done) break;
      const chunk = toBytes(result.value);
      // A source that is always ready, and a client that keeps up, would otherwise starve all other requests.
      if (++reads % 64 === 0) await new Promise(setImmediate);
      if (chunk.length > 0 || source.mayStartEmpty) return chunk;
    }
    return undefined;
  };

  try {
    if (source.status) res.statusCode = source.status;
    let chunk = req.method !== "HEAD" && allowsBody(res.statusCode) ? await read() : undefined;
    if (!(await mayStart()) || isCommitted(res)) return;
    source.prepare?.(res, chunk);
    const isTyped = res.hasHeader("content-type") || (source.status && !chunk) || !allowsBody(res.statusCode);
    if (!isTyped) res.setHeader("Content-Type", "application/octet-stream");
    if (chunk?.length === 0) res.flushHeaders();

    // One listener for the whole stream: `compression` moves it to its own stream, where `off` would not find it.
    let drained: (() => void) | undefined;
    res.on("drain", () => drained?.());
    for (; chunk && !res.writableEnded; chunk = await read()) {
      if (!res.write(chunk) && !isClosed) await new Promise<void>((resolve) => (drained = interrupt = resolve));
    }
    res.end();
  } finally {
    source.stop();
  }
}

function toBytes(chunk: unknown): Buffer {
  if (typeof chunk === "string") return Buffer.from(chunk);
  if (chunk instanceof Uint8Array) return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  throw new TypeError(`A streamed result must yield strings or bytes, not ${inspect(chunk, { depth: 0 })}`);
}

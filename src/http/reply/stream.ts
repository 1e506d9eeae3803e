// Sends a result that arrives over time.
import type { Readable } from "node:stream";
import { inspect, types } from "node:util";
import type { Eventually } from "../../thenable";
import type { Exchange } from "../state/exchange";
import { Reply } from "./reply";
import { allowsBody, applyEnvelope, type Envelope } from "./send";
import { streamSource, type Source } from "./source";
import { EventStream, eventSource } from "./sse";
import { isWebResponse, responseSource } from "./web-response";

/** A source for any result that is streamed; `undefined` for one that is sent whole. */
export function sourceOf(value: unknown): Source | undefined {
  if (typeof value !== "object" || value === null) return undefined;
  if (value instanceof EventStream) return eventSource(value);
  if (isWebResponse(value)) return responseSource(value);
  const tag = (value as { [Symbol.toStringTag]?: string })[Symbol.toStringTag];
  if (tag === "Blob" || tag === "File") return responseSource(new Response(value as Blob));
  return streamSource(value);
}

/** Releases a result that will not be sent, unless the handler is reading it itself. */
export function discard(exchange: Exchange, result: unknown): void {
  const value = result instanceof Reply ? result.body : result;
  const stream = value as Partial<Readable & ReadableStream & Response> | null | undefined;
  const isTaken = typeof stream?.readableFlowing === "boolean" || stream?.locked || stream?.body?.locked;
  if (value === exchange.res || isTaken || stream?.bodyUsed || stream?.status === 0) return;
  const source = sourceOf(value);
  if (source) stop(exchange, source);
}

/** Only hooks wait for a stream to stop. Shutdown should not, for a generator that ignores its signal. */
function stop(exchange: Exchange, source: Source): void {
  const { lifetime, hasHooks } = exchange;
  const stopping = source.stop().catch((error: unknown) => exchange.logLateError(error));
  if (!hasHooks) return;
  lifetime.hold();
  void stopping.then(() => lifetime.release());
}

/** A stream is under way. It is stopped when the client leaves. */
export class Transfer {
  #isClosed = false;
  #isStopped = false;
  #isDraining = false;
  #hasEnded = false;
  /** Ends the wait for a chunk or for "drain". */
  #interrupt: (() => void) | undefined = undefined;
  #first: Buffer | undefined = undefined;
  #reads = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly source: Source,
  ) {}

  /**
   * Copies the source into the response, with backpressure. Nothing is written before the source has proved itself,
   * by a first chunk or a clean end, and `mayStart` has agreed. So one that fails at once gets an ordinary error answer.
   */
  async run(envelope: Envelope, mayStart: () => Eventually<boolean>): Promise<void> {
    const { exchange, source } = this;
    const { req, res, lifetime } = exchange.expose();
    // A turn's delay lets a source that is ready prove itself, although the client has left.
    lifetime.watch(() => ((this.#isClosed = true), setImmediate(() => this.#stop())));
    try {
      const hasBody = req.method !== "HEAD" && allowsBody(res.statusCode);
      const needsProof = hasBody || (exchange.hasHooks && !source.isEventStream);
      if ((needsProof && !(await this.#prove())) || !(await mayStart())) return;
      exchange.response.write(() => this.#writeHead(envelope, hasBody));
      if (source.isEventStream) exchange.response.share();
      await this.#copy(hasBody ? this.#first : undefined);
    } finally {
      this.#stop();
    }
  }

  /** False if the source was stopped before it could tell. */
  async #prove(): Promise<boolean> {
    this.#first = await this.#read(true);
    return this.#first !== undefined || this.#hasEnded;
  }

  #writeHead(envelope: Envelope, hasBody: boolean): void {
    const { exchange, source } = this;
    const { res } = exchange;
    const first = hasBody ? this.#first : undefined;
    source.prepare?.(res, first);
    applyEnvelope(exchange, envelope);
    const isTyped = res.hasHeader("content-type") || (source.status && !first) || !allowsBody(res.statusCode);
    if (!isTyped) res.setHeader("Content-Type", "application/octet-stream");
    if (first?.length === 0) res.flushHeaders();
    // One listener for the whole stream: `compression` moves it to its own stream, where `off` would not find it.
    res.on("drain", () => this.#isDraining && this.#interrupt?.());
  }

  async #copy(first: Buffer | undefined): Promise<void> {
    const { res, response } = this.exchange;
    for (let chunk = first; chunk && !response.isWhole; chunk = this.#isClosed ? undefined : await this.#read(false)) {
      if (response.write(() => res.write(chunk)) || this.#isClosed) continue;
      this.#isDraining = true;
      await new Promise<void>((resolve) => (this.#interrupt = resolve));
      this.#isDraining = false;
    }
    if (!response.isWhole) response.write(() => res.end());
  }

  /** The next chunk, or nothing at the end or once the source has been stopped. */
  async #read(isFirst: boolean): Promise<Buffer | undefined> {
    const { exchange, source } = this;
    while (!this.#isStopped) {
      const reading = source.next();
      // A generator is the handler's own code, so whether it gets as far as a first chunk decides about the commit.
      const result = await (isFirst && source.isGenerator && exchange.hasHooks
        ? reading
        : this.#unlessStopped(reading));
      this.#hasEnded = result?.done === true;
      if (!result || result.done) break;
      const chunk = toBytes(result.value);
      // A source that is always ready, and a client that keeps up, would otherwise starve all other requests.
      if (++this.#reads % 64 === 0) await new Promise(setImmediate);
      if (chunk.length > 0 || source.isEventStream) return chunk;
    }
    return undefined;
  }

  #unlessStopped(reading: Promise<IteratorResult<unknown>>): Promise<IteratorResult<unknown> | void> {
    return new Promise((resolve, reject) => {
      this.#interrupt = resolve;
      reading.then(resolve, (error: unknown) => {
        if (!this.#isStopped) reject(error);
        else if (!isPrematureClose(error)) this.exchange.logLateError(error);
      });
    });
  }

  #stop(): void {
    if (this.#isStopped) return;
    this.#isStopped = true;
    // An event stream answers its own pending read, as it opens whether or not anything has happened.
    if (!this.source.isEventStream || this.#isDraining) this.#interrupt?.();
    stop(this.exchange, this.source);
  }
}

/** What a Node stream makes of being stopped. */
function isPrematureClose(error: unknown): boolean {
  return (error as NodeJS.ErrnoException | undefined)?.code === "ERR_STREAM_PREMATURE_CLOSE";
}

function toBytes(chunk: unknown): Buffer {
  if (typeof chunk === "string") return Buffer.from(chunk);
  if (types.isUint8Array(chunk)) return Buffer.from(chunk.buffer, chunk.byteOffset, chunk.byteLength);
  throw new TypeError(`A streamed result must yield strings or bytes, not ${inspect(chunk, { depth: 0 })}`);
}

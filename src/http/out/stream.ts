// Sends a result that arrives over time.
import type { Readable } from "node:stream";
import { inspect, types } from "node:util";
import type { Eventually } from "../../thenable";
import type { Exchange } from "../exchange";
import { blobSource } from "./blob";
import { declaredEncoding, isEncodedAs } from "./encoding";
import { addHeaders, dropFalseLength, headerIn } from "./headers";
import { IS_STREAMED, kindOf, type Result } from "./kind";
import { turnInto304 } from "./preconditions";
import { Reply } from "./reply";
import { applyEnvelope, sendValue, WITHOUT_BODY, type Envelope } from "./send";
import { streamSource, type Selection, type Source } from "./source";
import { eventSource, type EventStream } from "./sse";
import { responseSource } from "./web-response";

/** How long the chunk that completes a Content-Length is held back, to see whether more follows. */
const END_WAIT_MS = 250;

/** A source for a result that is streamed; `undefined` for one that is sent whole. */
export function sourceOf({ body, kind }: Pick<Result, "body" | "kind">): Source | undefined {
  if (kind === "sse()") return eventSource(body as EventStream);
  if (kind === "Response") return responseSource(body as Response);
  if (kind === "Blob") return blobSource(body as Blob);
  return IS_STREAMED[kind] && streamSource(body);
}

/** Sends a result that has no schema to pass and nothing to commit: a guard's or an error handler's. */
export function sendAnswer(exchange: Exchange, result: Result): Eventually<void> {
  const { res, response, failure } = exchange;
  const source = sourceOf(result);
  const status = result.reply?.status ?? source?.status;
  if (status) res.statusCode = status;
  if (!source) return sendValue(exchange, result.body, undefined, result.reply);
  response.takeOver();
  const mayStart = (): boolean => exchange.failure === failure && !response.isSent;
  return new Transfer(exchange, source, result.reply ?? {}).run(mayStart);
}

/** Releases a result that will not be sent, unless the handler is reading it itself. */
export function discard(exchange: Exchange, result: unknown): void {
  const body = result instanceof Reply ? result.body : result;
  const stream = body as Partial<Readable & ReadableStream & Response> | null | undefined;
  const isTaken = typeof stream?.readableFlowing === "boolean" || stream?.locked || stream?.body?.locked;
  if (body === exchange.res || isTaken || stream?.bodyUsed || stream?.status === 0) return;
  const source = sourceOf({ body, kind: kindOf(body) });
  if (source) stop(exchange, source);
}

/** Only hooks wait for a stream to stop. Shutdown should not, for a generator that ignores its signal. */
function stop(exchange: Exchange, source: Source): void {
  const { lifetime, hasHooks, attempt } = exchange;
  const stopping = source.stop().catch((error: unknown) => exchange.logLateError(error));
  if (!hasHooks) return;
  lifetime.hold();
  if (attempt?.endpoint && attempt.state !== "open") lifetime.limitWait(attempt.endpoint.handler);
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
  #reads = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly source: Source,
    private readonly envelope: Envelope,
  ) {}

  /**
   * Copies the source into the response, with backpressure. Nothing is written before the source has given
   * a first chunk or ended cleanly, and `mayStart` has agreed. So one that fails at once gets an ordinary error answer.
   */
  async run(mayStart: () => Eventually<boolean>): Promise<void> {
    const { exchange, source } = this;
    const { req, res, response, lifetime } = exchange.expose();
    // A turn's delay lets a source that is ready give its first chunk, although the client has left.
    lifetime.onClose(() => ((this.#isClosed = true), setImmediate(() => this.#stop())));
    try {
      const headerOf = (name: string): unknown => headerIn(this.envelope.headers, name) ?? res.getHeader(name);
      const selection = source.select?.(req, res.statusCode, headerOf);
      let hasBody = req.method !== "HEAD" && !WITHOUT_BODY.includes(res.statusCode);
      const mustRead = hasBody || (exchange.hasHooks && !source.isEventStream);
      const { start, isDecoded } = mustRead ? await this.#readStart() : { start: undefined, isDecoded: false };
      if ((mustRead && !start && !this.#hasEnded) || !(await mayStart())) return;
      response.takeOver();
      response.write(() => this.#writeHead(hasBody ? start : undefined, isDecoded, selection));
      hasBody &&= res.statusCode !== 304;
      if (source.isEventStream) response.unlock();
      await this.#copy(hasBody ? start : undefined, hasBody ? Number(res.getHeader("content-length")) : NaN);
    } finally {
      this.#stop();
    }
  }

  /** The first chunk, or as many as it takes to tell whether they have the Content-Encoding that is declared. */
  async #readStart(): Promise<{ start: Buffer | undefined; isDecoded: boolean }> {
    const { exchange, source, envelope } = this;
    const encoding = declaredEncoding(exchange, envelope.headers, source.encoding);
    let start = await this.#read(true);
    while (encoding !== undefined && !this.#isStopped) {
      const isEncoded = isEncodedAs(encoding, start ?? Buffer.alloc(0), this.#hasEnded);
      if (isEncoded !== undefined) return { start, isDecoded: !isEncoded };
      const more = await this.#read(true);
      if (more) start = Buffer.concat([start!, more]);
    }
    return { start, isDecoded: false };
  }

  #writeHead(first: Buffer | undefined, isDecoded: boolean, selection: Selection | undefined): void {
    const { exchange, source } = this;
    const { req, res } = exchange;
    source.prepare?.(res);
    applyEnvelope(exchange, this.envelope);
    if (isDecoded) for (const name of ["content-encoding", "content-length"]) res.removeHeader(name);
    if (selection) addHeaders(res, selection.headers);
    if (selection?.status) res.statusCode = selection.status;
    // Only now are the headers known, as a generator may set them before its first chunk.
    if (!source.isEventStream && turnInto304(req, res)) return;
    dropFalseLength(res);
    const isTyped = res.hasHeader("content-type") || (source.status && !first) || WITHOUT_BODY.includes(res.statusCode);
    if (!isTyped) res.setHeader("Content-Type", source.type || "application/octet-stream");
    if (first?.length === 0) res.flushHeaders();
    // One listener for the whole stream: `compression` moves it to its own stream, where `off` would not find it.
    res.on("drain", () => this.#isDraining && this.#interrupt?.());
  }

  /** `declared` is the Content-Length, or `NaN`. A body of another length fails before the client can take it for whole. */
  async #copy(chunk: Buffer | undefined, declared: number): Promise<void> {
    const { res, response } = this.exchange;
    const isOpen = (): boolean => response.state !== "ended" && !res.writableEnded;
    let length = 0;
    while (chunk && isOpen()) {
      length += chunk.length;
      if (length > declared || (length === declared && (await this.#hasMore()))) throw wrongLength("longer", declared);
      if (!response.write(() => res.write(chunk)) && !this.#isClosed) {
        this.#isDraining = true;
        await new Promise<void>((resolve) => (this.#interrupt = resolve));
        this.#isDraining = false;
      }
      chunk = this.#isClosed ? undefined : await this.#read(false);
    }
    if (!isOpen()) return;
    if (length < declared && !this.#isClosed) throw wrongLength("shorter", declared);
    response.write(() => res.end());
  }

  /** A source that has given all its bytes, and then neither ends nor goes on, is stopped. */
  async #hasMore(): Promise<boolean> {
    const timer = setTimeout(() => this.#stop(), END_WAIT_MS);
    return (await this.#read(false).finally(() => clearTimeout(timer))) !== undefined;
  }

  /** The next chunk, or nothing at the end or once the source has been stopped. */
  async #read(isFirst: boolean): Promise<Buffer | undefined> {
    const { exchange, source } = this;
    while (!this.#isStopped && !this.#hasEnded) {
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

function wrongLength(how: string, declared: number): Error {
  return new Error(`The streamed body is ${how} than its Content-Length of ${declared}`);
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

// Decides when a body is read, and keeps the outcome for all the routes that the request tries.
import { HttpError } from "../../errors";
import { andThen, type Eventually } from "../../thenable";
import type { ReadStep } from "../../wiring/plan";
import type { Exchange } from "../exchange";
import type { Attempt } from "../run/attempt";
import { readBytes, refuseUnread, tooLarge, type Outcome } from "./bytes";
import { decode, identify } from "./charset";
import { unwatched } from "./field-reads";
import { parseForm } from "./form";
import { parseJson } from "./json";
import { mediaOf, type Media } from "./media";
import { MULTIPART } from "./multipart";
import type { Departure } from "./skipped-parsers";

/** Parsed, a body can take twenty times its size. So a larger one waits until it is read, as a guard may refuse it first. */
const PARSE_AT_ONCE_BYTES = 16 * 1024;

/** Sets `req.body` for the types that the framework parses. A fault is kept until something asks for the body. */
export function readBody({ exchange, endpoint }: Attempt): Eventually<void> {
  return bodyOf(exchange).prepare(endpoint!.bodyLimit);
}

/** The bytes of any type of body, why they cannot be had, or nothing if middleware has consumed them. */
export function bytesOf({ exchange, endpoint }: Attempt): Eventually<Outcome | undefined> {
  return bodyOf(exchange).read(endpoint?.bodyLimit ?? exchange.runtime.bodyLimit);
}

export function readRawBody(attempt: Attempt): Eventually<Error | undefined> {
  const mistake =
    '"rawBody" is asked for, but middleware has already consumed the body. Keep that parser off this route';
  return andThen(bytesOf(attempt), (bytes) => (Buffer.isBuffer(bytes) ? undefined : (bytes ?? new Error(mistake))));
}

export function readAhead(attempt: Attempt, { onlyUploads }: ReadStep): Eventually<void> {
  if (!onlyUploads || mediaOf(attempt.exchange.req).type === MULTIPART) return andThen(bytesOf(attempt), () => {});
}

function bodyOf(exchange: Exchange): RequestBody {
  return (exchange.body ??= new RequestBody(exchange));
}

export class RequestBody {
  /** Absent until middleware of a route could have read the body. */
  departure: Departure | undefined = undefined;
  /** The bytes once they have been read, or why they could not be. */
  private outcome: Outcome | undefined;
  private unparsed: { readonly outcome: Outcome; readonly media: Media } | undefined = undefined;
  private parseError: HttpError | undefined = undefined;
  /** What `req.body` held when we had done parsing. */
  private value: unknown = undefined;

  constructor(private readonly exchange: Exchange) {
    this.outcome = exchange.hasBody ? undefined : Buffer.alloc(0);
  }

  /** Why the body could not be parsed. A parser in `@Use` that has read it since has the last word. */
  get error(): HttpError | undefined {
    if (this.isReplaced && this.exchange.req.readableEnded) return undefined;
    this.parse();
    return this.parseError;
  }

  /** Whether `req.body` is our work. */
  get isOurs(): boolean {
    return !this.isReplaced && this.value !== undefined;
  }

  private get isReplaced(): boolean {
    // The read comes first, as it sets `value` for a body that has been waiting.
    const { body } = this.exchange.req;
    return body !== this.value && unwatched(body) !== this.value;
  }

  /** What `rawBody` injects, once `read` has given it. */
  get bytes(): Buffer {
    return this.outcome as Buffer;
  }

  /** Reads a body of a type that the framework parses, and makes `req.body` give it. */
  prepare(limit: number): Eventually<void> {
    const { req } = this.exchange;
    const media = mediaOf(req);
    this.parseError = undefined;
    if (!media.format) return;
    return andThen(this.read(limit), (outcome) => {
      if (outcome === undefined) return;
      this.value = this.unparsed ? this.value : unwatched(req.body);
      this.unparsed = { outcome, media };
      if (Buffer.isBuffer(outcome) && outcome.length > PARSE_AT_ONCE_BYTES && this.parseOnFirstRead()) return;
      req.body = this.parse();
      this.exchange.fieldReads?.watch();
    });
  }

  /** False if other code has made `req.body` unconfigurable. */
  private parseOnFirstRead(): boolean {
    const { exchange } = this;
    const { req } = exchange;
    const set = (value: unknown): void => {
      Object.defineProperty(req, "body", { value, writable: true });
      exchange.fieldReads?.watch();
    };
    const get = (): unknown => (set(this.parse()), req.body);
    return Reflect.defineProperty(req, "body", { get, set, configurable: true, enumerable: true });
  }

  private parse(): unknown {
    const { unparsed } = this;
    this.unparsed = undefined;
    try {
      if (unparsed) this.value = parseBytes(unparsed.outcome, unparsed.media);
    } catch (error) {
      this.parseError = error as HttpError;
    }
    return this.value;
  }

  read(limit: number): Eventually<Outcome | undefined> {
    const { req } = this.exchange;
    if (!this.outcome && (req.readableDidRead || req.readableEnded)) return undefined;
    const known = this.outcome ?? refuseUnread(req, limit);
    // An earlier route, with a higher limit, may have done the reading.
    if (known) return known instanceof HttpError || known.length <= limit ? known : tooLarge(limit);
    // Going on by promise, rather than from the stream's event, keeps the async context.
    return new Promise((resolve) => {
      const { exchange } = this;
      readBytes(req, limit, (outcome) => resolve((this.outcome = outcome)));
      // Once a request has been answered, as at its timeout, Node no longer tells it that its client has left.
      exchange.lifetime.onClose(() => !req.complete && exchange.res.writableEnded && resolve(unfinished(exchange)));
    });
  }
}

function unfinished({ failure }: Exchange): HttpError {
  return failure instanceof HttpError ? failure : new HttpError(400, "The reply was sent before the body had arrived");
}

function parseBytes(bytes: Outcome, { format, charset }: Media): unknown {
  if (bytes instanceof HttpError) throw bytes;
  if (bytes.length === 0) return undefined;
  const encoded = identify(bytes, charset);
  if (encoded.bytes.length === 0) return undefined;
  if (format === "form") return parseForm(encoded);
  return format === "json" ? parseJson(decode(encoded)) : decode(encoded);
}

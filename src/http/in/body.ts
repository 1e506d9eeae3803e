// Decides when a body is read, and keeps the outcome for all the routes that the request tries.
import type { Request } from "express";
import { HttpError } from "../../errors";
import { andThen, type Eventually } from "../../thenable";
import type { Exchange } from "../exchange";
import type { Attempt } from "../run/attempt";
import { readBytes, refuseUnread, tooLarge, type Outcome } from "./bytes";
import { decode, identify } from "./charset";
import { parseForm } from "./form";
import { parseJson } from "./json";
import { mediaOf, type Media } from "./media";

/** Sets `req.body` for the types that the framework parses. A fault is kept until something asks for the body. */
export function readBody({ exchange, endpoint }: Attempt): Eventually<void> {
  return bodyOf(exchange).parse(endpoint!.bodyLimit);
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

function bodyOf(exchange: Exchange): RequestBody {
  return (exchange.body ??= new RequestBody(exchange.req, exchange.hasBody));
}

export class RequestBody {
  /** The bytes once they have been read, or why they could not be. */
  private outcome: Outcome | undefined;
  private parseError: HttpError | undefined = undefined;
  /** What `req.body` held when we had done parsing. */
  private value: unknown = undefined;

  constructor(
    private readonly req: Request,
    hasBody: boolean,
  ) {
    this.outcome = hasBody ? undefined : Buffer.alloc(0);
  }

  /** Why the body could not be parsed. A parser in `@Use` that has read it since has the last word. */
  get error(): HttpError | undefined {
    const { req } = this;
    return this.parseError && req.readableEnded && req.body !== this.value ? undefined : this.parseError;
  }

  /** Whether `req.body` is our work. */
  get isOurs(): boolean {
    return this.value !== undefined && this.req.body === this.value;
  }

  /** What `rawBody` injects, once `read` has given it. */
  get bytes(): Buffer {
    return this.outcome as Buffer;
  }

  parse(limit: number): Eventually<void> {
    const { req } = this;
    const media = mediaOf(req);
    this.parseError = undefined;
    if (!media.format) return;
    return andThen(this.read(limit), (outcome) => {
      if (outcome === undefined) return;
      try {
        if (outcome instanceof HttpError) throw outcome;
        req.body = parse(outcome, media);
      } catch (error) {
        this.parseError = error as HttpError;
      }
      this.value = req.body;
    });
  }

  read(limit: number): Eventually<Outcome | undefined> {
    const { req } = this;
    if (!this.outcome && (req.readableDidRead || req.readableEnded)) return undefined;
    const known = this.outcome ?? refuseUnread(req, limit);
    // An earlier route, with a higher limit, may have done the reading.
    if (known) return known instanceof HttpError || known.length <= limit ? known : tooLarge(limit);
    // Going on by promise, rather than from the stream's event, keeps the async context.
    return new Promise((resolve) => readBytes(req, limit, (outcome) => resolve((this.outcome = outcome))));
  }
}

function parse(bytes: Buffer, { format, charset }: Media): unknown {
  if (bytes.length === 0) return undefined;
  const encoded = identify(bytes, charset);
  if (encoded.bytes.length === 0) return undefined;
  if (format === "form") return parseForm(encoded);
  return format === "json" ? parseJson(decode(encoded)) : decode(encoded);
}

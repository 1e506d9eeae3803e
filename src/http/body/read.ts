// Decides when a body is read, and keeps the outcome on the exchange, since a stream can be read only once.
import { HttpError } from "../../errors";
import type { Exchange } from "../exchange";
import type { Run } from "../run";
import { andThen, type Eventually } from "../../thenable";
import { readBytes, refuseUnread, tooLarge, type Outcome } from "./bytes";
import { decode, identify } from "./charset";
import { parseForm } from "./form";
import { parseJson } from "./json";
import { hasBody, mediaOf, type Media } from "./media";

/** Sets `req.body` for the types that the framework parses. A fault is kept in `exchange.bodyError`, not thrown. */
export function readBody(exchange: Exchange, limit: number): Eventually<void> {
  const { req } = exchange;
  exchange.bodyError = undefined;
  if (!hasBody(req)) return;
  const media = mediaOf(req);
  if (!media.format || wasConsumed(exchange)) return;

  return withBytes(exchange, limit, (outcome) => {
    try {
      req.body = parse(withinLimit(outcome, limit), media);
    } catch (error) {
      exchange.bodyError = error as HttpError;
    }
  });
}

/** Leaves a `Buffer` in `exchange.bytes`, or throws. */
export function readRawBody({ exchange, endpoint }: Run): Eventually<void> {
  const limit = endpoint?.bodyLimit ?? exchange.runtime.bodyLimit;
  if (!hasBody(exchange.req)) exchange.bytes = Buffer.alloc(0);
  if (wasConsumed(exchange)) {
    throw new Error(
      '"rawBody" is asked for, but middleware has already consumed the body. Keep that parser off this route',
    );
  }
  let outcome: Outcome;
  return andThen(
    withBytes(exchange, limit, (read) => (outcome = read)),
    () => void withinLimit(outcome, limit),
  );
}

export function readBytesOnce(run: Run): Eventually<Buffer | undefined> {
  return wasConsumed(run.exchange) ? undefined : andThen(readRawBody(run), () => run.exchange.bytes as Buffer);
}

function wasConsumed({ req, bytes }: Exchange): boolean {
  return bytes === undefined && (req.readableDidRead || req.readableEnded);
}

/** `use` must not throw. Going on by promise, rather than from the stream's event, keeps the async context. */
function withBytes(exchange: Exchange, limit: number, use: (outcome: Outcome) => void): Eventually<void> {
  const { req } = exchange;
  const known = exchange.bytes ?? refuseUnread(req, limit);
  if (known) return void use(known);
  return new Promise((resolve) => {
    readBytes(req, limit, (outcome) => {
      use((exchange.bytes = outcome));
      resolve();
    });
  });
}

/** The limit is checked again because an earlier route, with a higher one, may have done the reading. */
function withinLimit(outcome: Outcome, limit: number): Buffer {
  if (outcome instanceof HttpError) throw outcome;
  if (outcome.length > limit) throw tooLarge(limit);
  return outcome;
}

function parse(bytes: Buffer, { format, charset }: Media): unknown {
  if (bytes.length === 0) return undefined;
  const encoded = identify(bytes, charset);
  if (encoded.bytes.length === 0) return undefined;
  if (format === "form") return parseForm(encoded);
  return format === "json" ? parseJson(decode(encoded)) : decode(encoded);
}

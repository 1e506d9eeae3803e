// Decides when a body is read, and keeps the outcome for all the routes that the request tries.
import type { Request } from "express";
import type { Socket } from "node:net";
import { HttpError } from "../../errors";
import { andThen, type Eventually } from "../../thenable";
import { readBytes, refuseUnread, tooLarge, type Outcome } from "./bytes";
import { decode, identify } from "./charset";
import { parseForm } from "./form";
import { parseJson } from "./json";
import { hasBody, mediaOf, type Media } from "./media";

export class RequestBody {
  /** The bytes once they have been read, or why they could not be. */
  #outcome: Outcome | undefined = undefined;
  #error: HttpError | undefined = undefined;
  /** What `req.body` held when we had done parsing. */
  #value: unknown = undefined;

  constructor(
    private readonly req: Request,
    private readonly socket: Socket,
  ) {}

  /** Why the body could not be parsed. A parser in `@Use` that has read it since has the last word. */
  get error(): HttpError | undefined {
    const { req } = this;
    return this.#error && req.readableEnded && req.body !== this.#value ? undefined : this.#error;
  }

  /** Whether `req.body` is our work. */
  get isParsed(): boolean {
    return this.#value !== undefined && this.req.body === this.#value;
  }

  /** What `rawBody` injects, once `read` has given it. */
  get bytes(): Buffer {
    return this.#outcome as Buffer;
  }

  /** Sets `req.body` for the types that the framework parses. A fault is kept in `error`, not thrown. */
  parse(limit: number): Eventually<void> {
    const { req } = this;
    this.#error = undefined;
    if (!hasBody(req)) return;
    const media = mediaOf(req);
    if (!media.format || this.#wasConsumed()) return;

    return this.#withBytes(limit, (outcome) => {
      try {
        req.body = parse(withinLimit(outcome, limit), media);
      } catch (error) {
        this.#error = error as HttpError;
      }
      this.#value = req.body;
    });
  }

  /** The bytes, or `undefined` if middleware has consumed them. Throws if they are too many or cut off. */
  read(limit: number): Eventually<Buffer | undefined> {
    if (!hasBody(this.req)) this.#outcome = Buffer.alloc(0);
    if (this.#wasConsumed()) return undefined;
    let outcome: Outcome;
    return andThen(
      this.#withBytes(limit, (read) => (outcome = read)),
      () => withinLimit(outcome, limit),
    );
  }

  #wasConsumed(): boolean {
    return this.#outcome === undefined && (this.req.readableDidRead || this.req.readableEnded);
  }

  /** `use` must not throw. Going on by promise, rather than from the stream's event, keeps the async context. */
  #withBytes(limit: number, use: (outcome: Outcome) => void): Eventually<void> {
    const known = this.#outcome ?? refuseUnread(this.req, limit);
    if (known) return void use(known);
    return new Promise((resolve) => {
      readBytes(this.req, this.socket, limit, (outcome) => {
        use((this.#outcome = outcome));
        resolve();
      });
    });
  }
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

import type { NextFunction, Request } from "express";
import { HttpError } from "../errors";
import type { Match, Params } from "../routing/route-index";
import type { Endpoint, Part } from "../wiring/plan";
import type { Eventually } from "../thenable";
import { readBytesOnce } from "./body/read";
import type { Checked } from "./input/request-input";
import type { Exchange } from "./exchange";
import type { Context } from "./injection";

/** The state of one endpoint's attempt at a request. After `next()`, the next route gets a fresh one. */
export class Run {
  /** The index of the next step. */
  position = 0;
  /** The server's slots, copied when the first request injector runs. */
  slots: unknown[];
  checked: Partial<Record<Part, Checked>> | undefined = undefined;
  /** Whether the request has moved on through `next()`. */
  left = false;
  succeeded = false;
  failure: unknown = undefined;
  /** A plain `{ message }` that a guard threw. The same object from anywhere else is a 500. */
  refusal: unknown = undefined;
  /** What the handler has taken, once it has been called. With `res` or `next`, it answers for itself. */
  handlerContext: Context | undefined = undefined;
  injectorContext: Context | undefined = undefined;

  readonly endpoint: Endpoint | undefined;
  #params: Params | undefined;
  #next: NextFunction | undefined = undefined;

  constructor(
    readonly exchange: Exchange,
    /** Absent when error handlers run for a request that reached no route. */
    match: Match | undefined,
    private readonly leave: (run: Run, signal: unknown) => void,
  ) {
    this.endpoint = match?.endpoint;
    this.#params = match?.params;
    this.slots = exchange.runtime.slots as unknown[];
  }

  get req(): Request {
    return this.exchange.req;
  }

  get bodyError(): HttpError | undefined {
    return this.exchange.bodyError;
  }

  readBytes(): Eventually<Buffer | undefined> {
    return readBytesOnce(this);
  }

  remember(part: Part, checked: Checked): void {
    (this.checked ??= { params: undefined, query: undefined, headers: undefined, body: undefined })[part] = checked;
  }

  get params(): Params {
    return (this.#params ??= Object.create(null));
  }

  get next(): NextFunction {
    return (this.#next ??= this.#makeNext());
  }

  showOnRequest(): void {
    const { req } = this.exchange;
    req.params = this.params;
    // sendFile, render and format report their errors to req.next.
    req.next = this.next;
  }

  /** Whether the request has been taken from this run, by `next()`, an error, a timeout or shutdown. */
  isOver(): boolean {
    const { failure, finished, runtime } = this.exchange;
    return this.left || failure !== undefined || finished || runtime.activity.hasEnded;
  }

  /** V8 puts a function that is assigned straight to a property in its old heap, where it would keep the request alive. */
  #makeNext(): NextFunction {
    return (signal?: unknown) => this.leave(this, signal);
  }

  /** What `onClose` is given. */
  closingError(): unknown {
    if (this.failure !== undefined || this.succeeded) return this.failure;
    const { statusCode } = this.exchange.res;
    if (this.left) return new Error("The route passed the request on with next()");
    return statusCode >= 400
      ? new HttpError(statusCode)
      : new Error("The request ended before its handler had answered");
  }
}

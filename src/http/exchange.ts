import type { NextFunction, Request, Response } from "express";
import { AsyncResource } from "node:async_hooks";
import type { Socket } from "node:net";
import { HttpError } from "../errors";
import { describeRequest, type ErrorCode, type WarningCode } from "../log";
import type { Eventually } from "../thenable";
import type { RequestBody } from "./in/body";
import { FieldReads, mayHaveBrackets } from "./in/field-reads";
import { hasBody } from "./in/media";
import { Lifetime } from "./lifetime";
import { keepSocket } from "./out/connection";
import { ResponseState } from "./out/response-state";
import type { Attempt } from "./run/attempt";
import type { Observer, Runtime } from "./runtime";

/** One request and its response, from the moment that they come in until the last hook has run. */
export class Exchange {
  /** Node takes it off `req` when a reader destroys that. */
  readonly socket: Socket;
  /** Whether it is answered, and who may write. */
  readonly response: ResponseState;
  readonly lifetime: Lifetime;
  readonly hasBody: boolean;
  readonly observer: Observer | undefined;

  /** Absent until a route wants the body. */
  body: RequestBody | undefined = undefined;
  /** Absent unless other code has had `req`, and its query or form may have a key with brackets. */
  fieldReads: FieldReads | undefined = undefined;
  /** The route that has the request, or the last one that had it. */
  attempt: Attempt | undefined = undefined;
  /** The error that the request has failed with. */
  failure: unknown = undefined;
  /** Express's `next` from the layer that holds the routes. Absent where Express's router was not needed. */
  onward: NextFunction | undefined = undefined;
  /** Whether the request has gone back to the app that ours is mounted in. */
  isReturned = false;
  /** Whether an `onClose` hook of any attempt has yet to finish. */
  hasHooks = false;
  /** Whether its connection is one of ours, which sends what waits in a batch before it closes. */
  mayBatch = false;
  private context: AsyncResource | undefined = undefined;

  constructor(
    readonly runtime: Runtime,
    readonly req: Request,
    readonly res: Response,
    /** Goes on in the app that ours is mounted in. */
    readonly host: (() => void) | undefined,
  ) {
    this.socket = req.socket;
    this.hasBody = hasBody(req);
    this.response = new ResponseState(this);
    this.lifetime = new Lifetime(this);
    this.observer = runtime.observe(req, res);
  }

  /** Whether no route has the request, and one may still take it. */
  get isRouting(): boolean {
    return this.failure === undefined && !this.isReturned && (!this.attempt || this.attempt.hasPassedOn);
  }

  /** Call this before handing `req` or `res` to any code but ours. It sets what Express would have set by now. */
  expose(): this {
    const { req, res } = this;
    if (!this.response.isExposed && this.runtime.nestsFields && mayHaveBrackets(req))
      this.fieldReads = new FieldReads(this);
    this.fieldReads?.watch();
    if (this.response.isExposed) return this;
    req.res = res;
    req.baseUrl ??= "";
    req.originalUrl ??= req.url;
    res.locals ??= Object.create(null);
    keepSocket(req, this.socket);
    this.response.watchWrites();
    this.attempt?.show();
    return this;
  }

  /** Remembers the async context, for the code that a timer or an event of the connection will start. */
  keepContext(): void {
    this.context = new AsyncResource("FuseHttpRequest");
  }

  inContext<Result>(action: () => Result): Result {
    return this.context ? this.context.runInAsyncScope(action) : action();
  }

  /** Records that the request has failed, so that nothing more starts and nothing commits. */
  abort(error: unknown): void {
    this.failure ??= error;
    this.attempt?.abort(error);
  }

  /** Runs the `onClose` hooks that are due, the last route's first. */
  cleanUp(): Eventually<void> {
    for (let attempt = this.attempt; attempt; attempt = attempt.previous) {
      if (!attempt.hasHooks) continue;
      if (attempt.state === "open") attempt.abort(unanswered(this.res));
      const onError = (name: string, error: unknown): void =>
        this.logError("CLOSE_FAILED", `failed in onClose of "${name}"`, error);
      const closing = this.inContext(() => attempt.close(onError));
      if (closing) return closing.then(() => this.cleanUp());
    }
    this.hasHooks = false;
  }

  warn(code: WarningCode, message: string): void {
    this.runtime.log.warn(code, `${describeRequest(this.req)}: ${message}`, this.expose().req);
  }

  logError(code: ErrorCode, what: string, error: unknown): void {
    this.runtime.log.error(code, `${describeRequest(this.req)} ${what}`, error, this.expose().req);
  }

  /** For an error that has cost the client its answer, which the observer hears of too. */
  reportError(code: ErrorCode, what: string, error: unknown): void {
    this.observer?.report(error);
    this.logError(code, what, error);
  }

  /** For an error from code whose request has already been answered, or taken from it. */
  logLateError(error: unknown): void {
    const isKnown = error !== undefined && error === this.failure;
    if (isKnown || this.lifetime.isCausedByAbort(error)) return;
    this.logError("LATE_ERROR", "failed too late to answer", error);
  }
}

/** What `onClose` is given where no handler has finished, as after a guard's own reply. */
function unanswered({ statusCode }: Response): Error {
  return statusCode >= 400 ? new HttpError(statusCode) : new Error("The request ended before its handler had answered");
}

import type { NextFunction, Request, Response } from "express";
import type { Socket } from "node:net";
import { HttpError } from "../../errors";
import { describeError, describeRequest } from "../../log";
import type { Match } from "../../routing/route-index";
import type { Eventually } from "../../thenable";
import { startTrace, type Trace } from "../../tracing/trace";
import type { Endpoint } from "../../wiring/plan";
import { RequestBody } from "../body/request-body";
import { Outgoing } from "../response/outgoing";
import type { InFlight } from "./activity";
import { Attempt } from "./attempt";
import { Hooks, type Hooked } from "./hooks";
import { Lifetime } from "./lifetime";
import type { Runtime } from "./runtime";

/**
 * - `routing`: middleware runs, or a route is being looked for
 * - `running`: a route's guards, injectors and handler run
 * - `committing`: `onSuccess` hooks run, and nothing but their own failure can change the answer
 * - `succeeded`: the handler's reply is being sent
 * - `failed`: an error is being answered, or has been logged
 * - `returned`: the request has gone back to the app that ours is mounted in
 *
 * docs/architecture.md draws the transitions.
 */
export type Phase = "routing" | "running" | "committing" | "succeeded" | "failed" | "returned";

/** One request and its response. It alone knows where the request stands, and only its transitions change that. */
export class Exchange implements InFlight {
  /** Node takes it off `req` when a reader destroys that. */
  readonly socket: Socket;
  readonly body: RequestBody;
  readonly response: Outgoing;
  readonly lifetime: Lifetime;
  /** Absent unless OpenTelemetry or Sentry is listening. */
  readonly trace: Trace | undefined;

  #phase: Phase = "routing";
  #attempt: Attempt | undefined = undefined;
  /** The attempts that have passed the request on. */
  #passed: Attempt[] | undefined = undefined;
  #hooks: Hooks | undefined = undefined;
  #failure: unknown = undefined;
  /** Why the current attempt may not commit. */
  #fault: unknown = undefined;
  /** The status that the handler's reply had when it was settled. */
  #status: number | undefined = undefined;
  #hasCommitted = false;
  #isCleanedUp = false;
  #onward: NextFunction | undefined = undefined;
  /** Tells the client of a fault once the connection no longer speaks HTTP. */
  #onFault: (() => void) | undefined = undefined;

  constructor(
    readonly runtime: Runtime,
    readonly req: Request,
    readonly res: Response,
    /** Goes on in the app that ours is mounted in. */
    private readonly host: (() => void) | undefined,
  ) {
    this.socket = req.socket;
    this.body = new RequestBody(req, this.socket);
    this.lifetime = new Lifetime(this, runtime.activity);
    this.response = new Outgoing(this, runtime.gates, this.lifetime);
    this.trace = startTrace(req, res);
  }

  get phase(): Phase {
    return this.#phase;
  }

  /** The route that is being run, or the last one that was. */
  get attempt(): Attempt | undefined {
    return this.#attempt;
  }

  get endpoint(): Endpoint | undefined {
    return this.#attempt?.endpoint;
  }

  get tried(): Endpoint[] | undefined {
    return this.#passed?.map(({ endpoint }) => endpoint!);
  }

  /** Express's `next` from the layer that holds the routes. Absent where Express's router was not needed. */
  get onward(): NextFunction | undefined {
    return this.#onward;
  }

  /** The error that the request has failed with. */
  get failure(): unknown {
    return this.#failure;
  }

  get hasHooks(): boolean {
    return this.#hooks !== undefined;
  }

  /** Whether the current attempt has an `onSuccess` hook. */
  get commits(): boolean {
    return this.#hooks?.commits(this.#attempt!) ?? false;
  }

  /** Whether an `onSuccess` hook has begun, so that only its own failure may still be answered as an error. */
  get hasCommitted(): boolean {
    return this.#hasCommitted;
  }

  get hasSwitchedProtocols(): boolean {
    return this.#onFault !== undefined;
  }

  get isHosted(): boolean {
    return this.host !== undefined;
  }

  get needsWaitingFor(): boolean {
    return this.#phase !== "returned" || this.hasHooks;
  }

  /** Whether the request is still the attempt's, and has not been taken by `next()`, an error, a timeout or shutdown. */
  isRunning(attempt: Attempt): boolean {
    return (
      this.#phase === "running" && this.#attempt === attempt && !this.#isCleanedUp && !this.runtime.activity.hasEnded
    );
  }

  /** Whether the attempt's next step may start. */
  mayProceed(attempt: Attempt): boolean {
    return this.isRunning(attempt) && !this.response.hasBegun;
  }

  // The transitions.

  /** Express's router has come to the routes. */
  enterRoutes(onward: NextFunction): void {
    this.#onward = onward;
  }

  /** routing → running */
  start({ endpoint, params, route }: Match, next: NextFunction): Attempt {
    const { req, runtime } = this;
    const attempt = new Attempt(req, this.body, endpoint, params, runtime.slots, endpoint.bodyLimit, next);
    this.#phase = "running";
    this.#attempt = attempt;
    this.#fault = undefined;
    // Metrics and tracing libraries reach req behind our back, and name the request after this.
    req.route = route;
    if (this.response.isExposed) this.#showAttempt();
    this.response.overtake();
    return attempt;
  }

  /** running → routing, by `next()` */
  passOn(): void {
    this.#phase = "routing";
    (this.#passed ??= []).push(this.#attempt!);
    this.trace?.leaveRoute();
  }

  /** Rules out a commit, although the attempt goes on. */
  spoil(error: unknown): void {
    this.#fault ??= error;
    this.#onFault?.();
  }

  /** A 101 has gone out. The phases go on as for a handler's own reply, but the request lasts until `endProtocol`. */
  switchProtocols(onFault: () => void): void {
    this.#onFault = onFault;
    this.lifetime.setDeadline(undefined);
    this.lifetime.watch();
    this.lifetime.hold();
  }

  /** The connection has closed, which `res` cannot notice after `switchProtocols`. */
  endProtocol(): void {
    this.lifetime.abort();
    this.res.emit("close");
    this.lifetime.release();
  }

  /** running → committing, or straight to succeeded if there is nothing to commit. `succeed` or `failCommit` follows. */
  commit(): Eventually<void> {
    this.#status = this.res.statusCode;
    if (this.#status >= 400 || this.#fault !== undefined || !this.commits) return void (this.#phase = "succeeded");
    this.#phase = "committing";
    this.#hasCommitted = true;
    return this.#hooks!.commit(this.#attempt!, () => this.#phase === "committing");
  }

  /** committing → succeeded. Returns false if shutdown, or an error after the headers, has come between. */
  succeed(): boolean {
    if (this.#phase === "committing") this.#phase = "succeeded";
    return this.#phase === "succeeded";
  }

  /** An `onSuccess` hook has failed, so an error answer is the truth again. `fail` follows, unless the reply is out. */
  failCommit(error: unknown): void {
    this.#hasCommitted = false;
    this.spoil(error);
  }

  /** any → failed */
  fail(error: unknown): void {
    if (this.#phase !== "routing" && this.#phase !== "returned") this.spoil(error);
    this.#phase = "failed";
    this.#failure = error;
  }

  /** The attempt whose values error handlers see. A request that reached no route gets an empty one. */
  recover(next: NextFunction): Attempt {
    const { slots, bodyLimit } = this.runtime;
    this.#fault ??= this.#attempt ? undefined : this.#failure;
    return (this.#attempt ??= new Attempt(this.req, this.body, undefined, undefined, slots, bodyLimit, next));
  }

  /** routing → returned */
  returnToHost(): void {
    if (this.#phase === "routing") this.#phase = "returned";
    this.host!();
  }

  addHooks(name: string, instance: Hooked, attempt: Attempt): void {
    (this.#hooks ??= new Hooks(this.trace)).add(name, instance, attempt);
    this.lifetime.expectCleanUp();
  }

  cleanUp(): Eventually<void> {
    if (!this.#hooks) return;
    this.#isCleanedUp = true;
    return this.#hooks.close(
      (attempt) => this.#outcomeOf(attempt),
      (name, error) => this.logError(`failed in onClose of "${name}"`, error),
    );
  }

  dropDeadline(): void {
    this.lifetime.setDeadline(undefined);
  }

  endStream(): void {
    const { res, response } = this;
    if (!res.headersSent || response.isWhole || !String(res.getHeader("content-type")).startsWith("text/event-stream"))
      return;
    response.seize();
    response.write(() => res.end());
    this.lifetime.abort();
  }

  cut(error: Error): void {
    const { res } = this;
    if (res.writableFinished && this.#phase === "succeeded") return;
    const mayDestroy = !res.writableFinished && this.#phase !== "returned";
    if (this.#phase !== "failed") this.fail(error);
    this.lifetime.abort(error);
    if (mayDestroy) this.response.destroy();
  }

  // Handing out req and res, and the log.

  /** Call this before handing `req` or `res` to any code but ours. It sets what Express would have set by now. */
  expose(): this {
    if (this.response.isExposed) return this;
    const { req, res } = this;
    req.res = res;
    req.baseUrl ??= "";
    req.originalUrl ??= req.url;
    res.locals ??= Object.create(null);
    this.response.expose();
    if (this.#attempt) this.#showAttempt();
    return this;
  }

  logError(what: string, error: unknown): void {
    this.runtime.log.error(`${describeRequest(this.req)} ${what}: ${describeError(error)}`);
  }

  /** For the error that has spoilt the answer, which tracers hear of too. */
  reportError(what: string, error: unknown): void {
    this.trace?.report(error);
    this.logError(what, error);
  }

  /** For an error from code whose request has already been answered, or taken from it. */
  logLateError(error: unknown): void {
    const isKnown = error !== undefined && error === this.#failure;
    if (!isKnown && !this.lifetime.isAbortEcho(error)) this.logError("failed too late to answer", error);
  }

  #showAttempt(): void {
    const { params, next } = this.#attempt!;
    this.req.params = params;
    // sendFile, render and format report their errors to req.next.
    this.req.next = next;
  }

  /** What the `onClose` hooks of an attempt are given. */
  #outcomeOf(attempt: Attempt): unknown {
    if (this.#passed?.includes(attempt)) return new Error("The route passed the request on with next()");
    if (this.#fault !== undefined) return this.#fault;
    const status = this.#status ?? this.res.statusCode;
    if (status >= 400) return new HttpError(status);
    return this.#phase === "succeeded" ? undefined : new Error("The request ended before its handler had answered");
  }
}

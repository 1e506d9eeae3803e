import type { NextFunction } from "express";
import type { Params } from "../../routing/route-index";
import type { Validator } from "../../schema/validator";
import { Scope, type Hooked } from "../../scope/scope";
import type { Endpoint, Part } from "../../wiring/plan";
import type { Exchange } from "../exchange";
import type { Checked } from "../in/validation";
import type { Pipeline, Stage } from "../runtime";

/** One route's attempt at a request. After `next()`, the next route gets a scope of its own. */
export class Attempt extends Scope {
  /** The attempt that has passed the request on to this one. */
  readonly previous: Attempt | undefined;
  /** Absent when error handlers run for a request that reached no route. */
  readonly endpoint: Endpoint | undefined;
  readonly stages: readonly Stage[];
  /** How many stages have been started. */
  position = 0;
  hasPassedOn = false;
  /** What the schemas have made of the request's parts. */
  checked: Partial<Record<Part, Checked>> | undefined = undefined;
  /** The same for the schemas that single classes have. */
  checkedBy: Map<Validator, Checked> | undefined = undefined;
  /** Set by a protocol that has taken the connection over, and so is the only way left to tell the client of an error. */
  onError: (() => void) | undefined = undefined;
  /** What ends its event stream if the server shuts down. */
  lastChunk: string | undefined = undefined;

  constructor(
    readonly exchange: Exchange,
    readonly pipeline: Pipeline | undefined,
    /** Unlike Express's, it may have a prototype. Taking that away is slow, so it waits until user code gets to see it. */
    public rawParams: Params | undefined,
    readonly next: NextFunction,
  ) {
    super(exchange.runtime.slots, exchange.observer);
    this.previous = exchange.attempt;
    this.endpoint = pipeline?.endpoint;
    this.stages = (exchange.hasBody ? pipeline?.stages : pipeline?.bodilessStages) ?? [];
  }

  /** Whether the request is still this route's, and has not been taken by `next()`, an error, a timeout or shutdown. */
  get isRunning(): boolean {
    return this.state === "open" && !this.exchange.runtime.activity.hasEnded;
  }

  /** Whether the handler has finished, and its reply is the request's answer. */
  get isAnswering(): boolean {
    return this.state !== "open" && !this.hasPassedOn && this.exchange.failure === undefined;
  }

  /** The user's code that was started last, such as `Orders.get`. */
  get running(): string | undefined {
    return this.stages[this.position - 1]?.label;
  }

  hasParam(name: string): boolean {
    return this.endpoint?.patterns.some(({ names }) => names.includes(name)) ?? false;
  }

  get params(): Params {
    if (this.rawParams && Object.getPrototypeOf(this.rawParams)) Object.setPrototypeOf(this.rawParams, null);
    return (this.rawParams ??= Object.create(null));
  }

  /** Puts the route on `req`, as Express's router would. `sendFile`, `render` and `format` report errors to `req.next`. */
  show(): void {
    const { req } = this.exchange;
    req.params = this.params;
    req.next = this.next;
  }

  override preventCommit(error: unknown): void {
    super.preventCommit(error);
    this.onError?.();
  }

  protected override addHooks(name: string, instance: Hooked): void {
    super.addHooks(name, instance);
    const { exchange } = this;
    exchange.hasHooks = true;
    // An error handler's context lets it write, and so must not reach the route's own listeners.
    if (this.state === "open") exchange.keepContext();
    exchange.lifetime.watch();
  }
}

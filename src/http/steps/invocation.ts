import type { NextFunction, Request, Response } from "express";
import type { ExpressData } from "../../decorators/injections";
import { nameOfCall } from "../../tracing/names";
import type { Call, Source } from "../../wiring/plan";
import { paramOf, partOf } from "../input/validation";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";

/** What differs between the kinds of class that are called. */
export interface Role {
  readonly isInjector?: boolean;
  /** Those of a guard's or an interceptor's decorator. */
  readonly args?: readonly unknown[];
  /** Gives the `next` that it sees, in place of the route's. */
  next?(): NextFunction;
}

/** One call of a user's method. It supplies the arguments, and records whether `res` or `next` was taken. */
export class Invocation {
  #instance: object | undefined = undefined;
  #socket: unknown = undefined;
  #tookReq = false;
  #tookRes = false;
  #tookNext = false;

  constructor(
    private readonly exchange: Exchange,
    private readonly attempt: Attempt,
    private readonly call: Call,
    private readonly role?: Role,
  ) {}

  /** Absent where no code could tell. */
  get instance(): object | undefined {
    return this.#instance;
  }

  /** Whether it has taken `next`, or will from a callback. */
  get holdsNext(): boolean {
    return this.#tookNext || this.call.takesLater.next;
  }

  get mayReply(): boolean {
    return this.#tookRes || this.holdsNext;
  }

  /** The handler of a WebSocket is called after the handshake. */
  run(): unknown {
    const { endpoint } = this.attempt;
    return endpoint?.websocket && this.call === endpoint.handler ? this.#invokeWithSocket() : this.#invoke();
  }

  /** For a method whose first argument is not injected. */
  runWith(first: unknown): unknown {
    return this.exchange.trace ? this.#inSpan(this.#callWith, first) : this.#callWith(first);
  }

  takeReq(): Request {
    if (!this.#tookReq) this.#borrow("req");
    this.#tookReq = true;
    return this.exchange.req;
  }

  takeRes(): Response {
    if (!this.#tookRes) this.#borrow("res");
    this.#tookRes = true;
    return this.exchange.res;
  }

  takeNext(): NextFunction {
    this.#tookNext = true;
    return this.role?.next?.() ?? this.attempt.next;
  }

  #invoke(): unknown {
    return this.exchange.trace ? this.#inSpan(this.#call) : this.#call();
  }

  /** A method of its own, as a closure in its callers would cost untraced calls an allocation too. */
  #inSpan(run: (first?: unknown) => unknown, first?: unknown): unknown {
    const { trace, runtime } = this.exchange;
    const name = nameOfCall(this.call, this.attempt.endpoint, runtime.errorHandlers);
    return trace!.within(name, () => run.call(this, first));
  }

  #callWith(first: unknown): unknown {
    return this.call.method.call(this.#construct(), first, ...this.#readAll(this.call.sources));
  }

  #call(): unknown {
    const { method, sources } = this.call;
    const instance = this.#construct();
    // The common lengths need no array of arguments.
    if (sources.length === 0) return method.call(instance);
    if (sources.length === 1) return method.call(instance, this.#read(sources[0]));
    if (sources.length === 2) return method.call(instance, this.#read(sources[0]), this.#read(sources[1]));
    return method.apply(instance, this.#readAll(sources));
  }

  #invokeWithSocket(): unknown {
    return this.exchange.runtime.upgrader!.accept(this.exchange, (socket) => {
      this.#socket = socket;
      return this.#invoke();
    });
  }

  #borrow(what: "req" | "res"): void {
    this.exchange.expose().response.lend(what, this.call.label, this.role?.isInjector === true);
  }

  #construct(): object | undefined {
    const { cls, constructorSources, needsInstance, takesLater } = this.call;
    if (!needsInstance) return undefined;
    if (takesLater.res) this.takeRes();
    const instance = constructorSources.length === 0 ? new cls() : new cls(...this.#readAll(constructorSources));
    (instance as { express?: ExpressData }).express = new Context(this);
    return (this.#instance = instance);
  }

  #readAll(sources: readonly Source[]): unknown[] {
    return sources.map((source) => this.#read(source));
  }

  #read(source: Source): unknown {
    switch (source.from) {
      case "slot":
        return this.attempt.valueAt(source.slot);
      case "param":
        return paramOf(this.attempt, source.name);
      case "keys": {
        const values: Record<string, unknown> = {};
        for (const [key, inner] of source.keys) values[key] = this.#read(inner);
        return values;
      }
      case "req":
        return this.takeReq();
      case "res":
        return this.takeRes();
      case "next":
        return this.takeNext();
      case "args":
        // A copy, as the list is shared by all requests.
        return this.role!.args!.slice();
      case "rawBody":
        return this.exchange.body.bytes;
      case "socket":
        return this.#socket;
      case "signal":
        return this.exchange.lifetime.signal;
      default:
        return partOf(this.attempt, source.from);
    }
  }
}

/** `this.express`. */
class Context implements ExpressData {
  readonly #invocation: Invocation;

  constructor(invocation: Invocation) {
    this.#invocation = invocation;
  }

  get req(): Request {
    return this.#invocation.takeReq();
  }

  get res(): Response {
    return this.#invocation.takeRes();
  }

  get next(): NextFunction {
    return this.#invocation.takeNext();
  }
}

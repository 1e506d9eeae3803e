import type { NextFunction, Request, Response } from "express";
import type { ExpressData } from "../../decorators/injections";
import type { BuiltIns, Hooked } from "../../scope/scope";
import type { Parent } from "../../scope/work";
import type { Eventually } from "../../thenable";
import type { Call, Part, Source, SupplyStep } from "../../wiring/plan";
import { readAhead, readRawBody } from "../in/body";
import { checkPart, paramOf, partOf } from "../in/validation";
import type { Attempt } from "./attempt";

/** The names that only this call has. */
export interface Given {
  /** Those of a guard's or an interceptor's decorator. */
  readonly args?: readonly unknown[];
  /** Gives the `next` that it sees, in place of the route's. */
  makeNext?(): NextFunction;
}

/** One call of a user's method. It supplies the request's names, and records whether `res` or `next` was taken. */
export class Invocation implements BuiltIns {
  instance: Hooked | undefined = undefined;
  hasRes = false;
  /** Whether it has taken `next`, or will from a callback. */
  hasNext: boolean;

  constructor(
    private readonly attempt: Attempt,
    readonly call: Call,
    private given?: Given,
  ) {
    this.hasNext = call.takesLater.next;
    if (call.takesLater.res) this.takeRes();
  }

  get mayReply(): boolean {
    return this.hasRes || this.hasNext;
  }

  /** An endpoint that has a protocol switches to it first. */
  runHandler(): unknown {
    const { attempt, call } = this;
    const { protocol } = attempt.pipeline!;
    attempt.exchange.fieldReads?.check(attempt);
    if (!protocol) return attempt.call(call, this);
    return protocol.open(attempt, (names) => {
      this.given = names;
      return attempt.call(call, this);
    });
  }

  read({ from, name, validator, planner }: Source): unknown {
    const { attempt } = this;
    switch (from) {
      case "param":
        return paramOf(attempt, name, validator);
      case "req":
        return this.takeReq();
      case "res":
        return this.takeRes();
      case "next":
        return this.takeNext();
      case "args":
        // A copy, as the list is shared by all requests.
        return this.given!.args!.slice();
      case "given":
        return Reflect.get(this.given!, name);
      case "rawBody":
        return attempt.exchange.body!.bytes;
      case "signal":
        return attempt.exchange.lifetime.signal;
      case "closing":
        return attempt.exchange.runtime.runs.closing;
      case "run":
        return attempt.exchange.runtime.runs.bind(planner!, asParent(attempt));
      default:
        return partOf(attempt, from as Part, validator);
    }
  }

  express(): ExpressData {
    return new ExpressContext(this);
  }

  takeReq(): Request {
    const { req, response } = this.attempt.exchange.expose();
    response.addHolder(this);
    return req;
  }

  takeRes(): Response {
    this.hasRes = true;
    this.takeReq();
    return this.attempt.exchange.res;
  }

  takeNext(): NextFunction {
    this.hasNext = true;
    return this.given?.makeNext?.() ?? this.attempt.next;
  }
}

/** Makes a name available, unless it is already. Gives an error if the request's input is refused. */
export function supply(attempt: Attempt, step: SupplyStep): Eventually<Error | void> {
  if (step.kind === "inject") return attempt.inject(step, new Invocation(attempt, step.call));
  if (step.kind === "check") return checkPart(attempt, step);
  return step.kind === "read" ? readAhead(attempt, step) : readRawBody(attempt);
}

/** The request, as the runs that it starts see it. */
function asParent(attempt: Attempt): Parent {
  const { lifetime } = attempt.exchange;
  return {
    get signal() {
      return lifetime.signal;
    },
    get stopReason() {
      return lifetime.stopReason;
    },
    request: {
      hasParam: (name) => attempt.hasParam(name),
      supply: (step) => supply(attempt, step),
      read: (source, call) => new Invocation(attempt, call).read(source),
    },
  };
}

/** `this.express`. */
class ExpressContext implements ExpressData {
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

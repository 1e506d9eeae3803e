import type { Express, NextFunction, Request, Response } from "express";
import type { Logger } from "../../log";
import type { RouteIndex } from "../../routing/route-index";
import type { ErrorHandlerPlan } from "../../wiring/plan";
import type { Gates } from "../response/gates";
import type { Activity } from "./activity";
import type { Deadlines } from "./deadlines";

/** What serves WebSocket endpoints. It is given the request's `Exchange`, which knows the runtime and so cannot be named here. */
export interface Upgrader {
  /** Throws the refusal for a request that may not become a WebSocket. It is the endpoint's first step. */
  admit(exchange: object): void;
  /** Makes the handshake and calls `handler`, or throws the reason why not. */
  accept(exchange: object, handler: (socket: unknown) => unknown): unknown;
}

/** What all requests of one server share. */
export interface Runtime {
  readonly app: Express;
  readonly gates: Gates;
  readonly log: Logger;
  readonly index: RouteIndex;
  readonly errorHandlers: readonly ErrorHandlerPlan[];
  /** The Express error middleware that was added after `ready()`. */
  readonly errorMiddleware: {
    hasErrorMiddleware(): boolean;
    offerError(req: Request, res: Response, error: unknown, done: NextFunction): void;
  };
  /** Provided values and singletons. The slots of request injectors are empty. */
  readonly slots: readonly unknown[];
  readonly bodyLimit: number;
  readonly timeout: number | undefined;
  readonly deadlines: Deadlines;
  readonly activity: Activity;
  /** Present if an endpoint has `websocket`. */
  readonly upgrader: Upgrader | undefined;
}

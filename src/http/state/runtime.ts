import type { Express, NextFunction, Request, Response } from "express";
import type { Logger } from "../../log";
import type { RouteIndex } from "../../routing/route-index";
import type { ErrorHandlerPlan } from "../../wiring/plan";
import type { Gates } from "../response/gates";
import type { Activity } from "./activity";
import type { Deadlines } from "./deadlines";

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
}

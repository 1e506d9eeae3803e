import type { Express, NextFunction, Request, Response } from "express";
import type { Log } from "../log";
import type { Match, RouteIndex } from "../routing/route-index";
import type { Runs } from "../scope/runs";
import type { TaskObserver } from "../scope/scope";
import type { Eventually } from "../thenable";
import type { Endpoint, ErrorHandlerPlan } from "../wiring/plan";
import type { Activity } from "./activity";
import type { Exchange } from "./exchange";
import type { Timed } from "./out/batch";
import type { Gates } from "./out/gates";
import type { Result } from "./out/kind";
import type { Source } from "./out/source";
import type { Attempt } from "./run/attempt";

/** What all requests of one server share. */
export interface Runtime {
  readonly app: Express;
  readonly gates: Gates;
  readonly log: Log;
  readonly index: RouteIndex<Pipeline>;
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
  readonly runs: Runs;
  /** Whether any endpoint has a schema that could take a name from a key with brackets. */
  readonly nestsFields: boolean;
  readonly hasQueryContracts: boolean;
  readonly activity: Activity<Exchange>;
  /** Whether a request asks for an add-on's protocol. Absent if the server has none. */
  readonly asksToSwitch: ((req: Request) => boolean) | undefined;
  /** Gives nothing unless an add-on wants to hear of the request. */
  observe(req: Request, res: Response): Observer | undefined;
}

/** How one endpoint serves a request. Start-up has left out the stages that it does not need. */
export interface Pipeline extends Timed {
  readonly endpoint: Endpoint;
  /** The last one calls the handler. */
  readonly stages: readonly Stage[];
  /** The same, less those that only a request with a body needs. */
  readonly bodilessStages: readonly Stage[];
  readonly protocol: Protocol | undefined;
  readonly events: EventCheck | undefined;
  /** What a 401 gets for `WWW-Authenticate` if it has none. */
  readonly challenge: string | undefined;
}

export interface Stage {
  /** The user's code in it, such as `Orders.get`. */
  readonly label?: string;
  /** Returns true if the next stage may start. Otherwise the request has ended, or the stage resumes it later. */
  run(attempt: Attempt): boolean;
}

/** An add-on that takes an endpoint's connections over from HTTP. */
export interface Protocol {
  /** Gives the refusal for a request that may not switch to it. This comes before any guard. */
  admit(attempt: Attempt): Eventually<Error | void>;
  /** Switches, and calls the handler with the names that the protocol gives it. */
  open(attempt: Attempt, callHandler: (names: Readonly<Record<string, unknown>>) => unknown): unknown;
}

/** An add-on that checks the events of an endpoint that is meant to return `sse()`. */
export interface EventCheck {
  /** Gives nothing for another result that may be sent as usual, and throws for one that may not. */
  sourceOf(attempt: Attempt, result: Result): Source | undefined;
  /** The handler answers through `res`. */
  followOwnReply(attempt: Attempt): void;
}

/** An add-on that follows one request. None of its methods may throw an error of its own. */
export interface Observer extends TaskObserver {
  enterRoute(match: Match<Pipeline>, run: () => void): void;
  /** The route has passed the request on. */
  leaveRoute(): void;
  /** The request has failed through a fault of the server. */
  report(error: unknown): void;
  /** Calls `action` when the response closes, while a report can still be made. */
  beforeEnd(action: () => void): void;
}

// For a response that the framework answers while user code may still be about to. That code must not get its answer
// in first, nor throw on finding one there: in a callback, that would end the process.
import type { Response } from "express";
import { AsyncLocalStorage } from "node:async_hooks";
import type { Exchange } from "./exchange";

interface Claim {
  /** The async context that may write. */
  owner: object;
  /** Once the owner has ended the response, middleware may finish the job from any context. */
  isEnding: boolean;
}

const HEADER_METHODS = ["setHeader", "setHeaders", "appendHeader", "removeHeader", "writeHead", "flushHeaders"];
const BODY_METHODS = ["write", "end", "render", "sendFile"];

const claims = new WeakMap<Response, Claim>();
const writer = new AsyncLocalStorage<object>();
let openClaims = 0;

/** From now on only `answer`, and what it starts, can write to the response. Other writes are ignored. */
export function takeOver(exchange: Exchange, answer: () => void): void {
  const claim = claims.get(exchange.res) ?? guardWrites(exchange.res);
  openClaims++;
  writer.run((claim.owner = {}), answer);
  // Tracking async contexts slows every promise of the process, so it is on only while it is needed.
  exchange.watch(() => --openClaims === 0 && writer.disable());
}

/** For a response that has ended. */
export function ignoreLateWrites(res: Response): void {
  if (!claims.has(res)) guardWrites(res);
}

function guardWrites(res: Response): Claim {
  const claim: Claim = { owner: {}, isEnding: false };
  claims.set(res, claim);
  const isOwner = (): boolean => writer.getStore() === claim.owner;
  const maySetHeaders = (): boolean => !res.headersSent && (claim.isEnding || isOwner());

  for (const name of [...HEADER_METHODS, ...BODY_METHODS]) {
    const original = Reflect.get(res, name) as Function;
    const mayCall = HEADER_METHODS.includes(name) ? maySetHeaders : (): boolean => isOwner() && !res.writableEnded;
    Reflect.set(res, name, (...args: unknown[]) => {
      if (!mayCall()) return ignore(res, name, args.at(-1));
      if (name === "end") claim.isEnding = true;
      return original.apply(res, args);
    });
  }
  let { statusCode } = res;
  Object.defineProperty(res, "statusCode", {
    get: () => statusCode,
    set: (status: number) => isOwner() && (statusCode = status),
  });
  return claim;
}

/** As Node does for a closed response: the callback hears of it, and a pipe is told to wait. */
function ignore(res: Response, name: string, callback: unknown): unknown {
  if (typeof callback === "function") process.nextTick(callback, new Error("The request has already been answered"));
  return name === "write" ? false : res;
}

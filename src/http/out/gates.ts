// Puts a gate in front of each method that writes to `res`, so that a call is known at the moment that it is made.
import express, { type Response } from "express";
import { OutgoingMessage } from "node:http";

/** What a call does to the reply. */
export type Effect = "header" | "head" | "flush" | "chunk" | "end" | "whole" | "promise" | "listen" | "destroy";

const EFFECTS = {
  status: "header",
  setHeader: "header",
  setHeaders: "header",
  appendHeader: "header",
  removeHeader: "header",
  writeHead: "head",
  flushHeaders: "flush",
  write: "chunk",
  end: "end",
  send: "whole",
  sendStatus: "whole",
  json: "whole",
  jsonp: "whole",
  redirect: "whole",
  render: "promise",
  sendFile: "promise",
  download: "promise",
  on: "listen",
  destroy: "destroy",
} as const satisfies Partial<Record<keyof Response, Effect>>;

type Name = keyof typeof EFFECTS;
type Methods = Record<Name, Function>;

const NAMES = Object.keys(EFFECTS) as Name[];

/** Decides what becomes of the calls on one response. */
export interface Gatekeeper {
  /** `isFront` is false for a gate that middleware has wrapped, so that the call has already come through another. */
  admit(name: string, effect: Effect, isFront: boolean, method: Function, args: unknown[]): unknown;
}

/** The methods as they were when we were loaded. An agent's wrappers from before then are among them. */
const { json, send, setHeader, writeHead, write, end } = express.response as Methods;
/** Node defines `end` on the parent class, so one on `ServerResponse` is a wrapper, which may want to set a header. */
const wasEndWrapped = end !== OutgoingMessage.prototype.end;

/** For a response that `isUnwrapped`, whose gates would have nothing to record. */
export const ungated = { setHeader, writeHead, end };

/**
 * The gates of one app. They stand on its response prototype, where a response without a gatekeeper passes straight
 * through them. Only a method that middleware has wrapped gets a second gate, on the response itself.
 */
export class Gates {
  /** Each app has its own keys, as one may be mounted in another. */
  readonly #keeper = Symbol("gatekeeper");
  readonly #fronts = Symbol("gates in front of wrappers");
  readonly #prototype: Methods;
  readonly #inherited = {} as Methods;

  constructor(prototype: Response) {
    this.#prototype = prototype;
    // Looked up for each call, since mounting gives the prototype a new parent.
    for (const name of NAMES) this.#inherited[name] = this.#gate(name, () => Object.getPrototypeOf(prototype)[name]);
    Object.assign(prototype, this.#inherited);
  }

  attach(res: Response, keeper: Gatekeeper): void {
    (res as any)[this.#keeper] = keeper;
  }

  /** Gets in front of the wrappers that middleware has put on `res` since the last time, and of a foreign prototype. */
  getAhead(res: Response): void {
    const methods: Methods = res;
    if (hasAll(methods, this.#inherited)) return;
    for (const name of NAMES) {
      const current = methods[name];
      if (current === this.#inherited[name]) continue;
      const fronts: Partial<Methods> = ((res as any)[this.#fronts] ??= {});
      if (current === fronts[name]) continue;
      const behind = Object.hasOwn(res, name) ? () => current : () => Object.getPrototypeOf(res)[name];
      methods[name] = fronts[name] = this.#gate(name, behind, res);
    }
  }

  /** Whether no code but Express's and Node's would run for `res.json`. */
  isUnwrapped(res: Response): boolean {
    const ours = this.#inherited;
    const parent = Object.getPrototypeOf(this.#prototype) as Methods;
    return (
      !wasEndWrapped &&
      this.hasPlainJson(res) &&
      res.send === ours.send &&
      res.setHeader === ours.setHeader &&
      res.writeHead === ours.writeHead &&
      res.write === ours.write &&
      res.end === ours.end &&
      parent.send === send &&
      parent.setHeader === setHeader &&
      parent.writeHead === writeHead &&
      parent.write === write &&
      parent.end === end
    );
  }

  hasPlainJson(res: Response): boolean {
    return res.json === this.#inherited.json && Object.getPrototypeOf(this.#prototype).json === json;
  }

  #gate(name: Name, behind: () => Function, bound?: Response): Function {
    const [keeperKey, frontsKey] = [this.#keeper, this.#fronts];
    const effect = EFFECTS[name];
    function method(this: any, ...args: unknown[]): unknown {
      const res = bound ?? this;
      const keeper: Gatekeeper | undefined = res[keeperKey];
      if (!keeper) return behind().apply(res, args);
      return keeper.admit(name, effect, (res[frontsKey]?.[name] ?? method) === method, behind(), args);
    }
    return method;
  }
}

/** Whether none of the methods that can begin a reply is wrapped. Spelled out, this is ten times as fast as a loop. */
function hasAll(res: Methods, gates: Methods): boolean {
  return (
    res.end === gates.end &&
    res.write === gates.write &&
    res.writeHead === gates.writeHead &&
    res.flushHeaders === gates.flushHeaders &&
    res.json === gates.json &&
    res.jsonp === gates.jsonp &&
    res.send === gates.send &&
    res.sendStatus === gates.sendStatus &&
    res.redirect === gates.redirect &&
    res.render === gates.render &&
    res.sendFile === gates.sendFile &&
    res.download === gates.download &&
    res.on === gates.on &&
    res.destroy === gates.destroy
  );
}

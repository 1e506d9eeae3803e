import type { NextFunction, Request } from "express";
import type { HttpError } from "../../errors";
import type { Params } from "../../routing/route-index";
import type { Eventually } from "../../thenable";
import { EMPTY, type Endpoint, type Part, type Step } from "../../wiring/plan";
import type { RequestBody } from "../body/request-body";
import type { Checked, RequestInput } from "../input/request-input";

/** Marks the slot of an injector that is still running, or has failed. */
const STARTED = Symbol("started");

/** The values of one endpoint's attempt at a request. After `next()`, the next route gets fresh ones. */
export class Attempt implements RequestInput {
  #position = 0;
  #params: Params | undefined;
  /** The server's slots, until the first request injector makes a copy necessary. */
  #slots: readonly unknown[];
  #ownSlots: unknown[] | undefined = undefined;
  #checked: Partial<Record<Part, Checked>> | undefined = undefined;

  constructor(
    readonly req: Request,
    private readonly body: RequestBody,
    /** Absent when error handlers run for a request that reached no route. */
    readonly endpoint: Endpoint | undefined,
    params: Params | undefined,
    slots: readonly unknown[],
    private readonly bodyLimit: number,
    readonly next: NextFunction,
  ) {
    this.#params = params;
    this.#slots = slots;
  }

  /** As in Express, it has no prototype. Taking that away is slow, so it waits until other code gets to see it. */
  get params(): Params {
    if (this.#params && Object.getPrototypeOf(this.#params)) Object.setPrototypeOf(this.#params, null);
    return (this.#params ??= Object.create(null));
  }

  get rawParams(): Params {
    return this.#params ?? this.params;
  }

  /** Nothing once only the handler is left. */
  takeStep(): Step | undefined {
    const { steps } = this.endpoint!;
    const position = this.#position++;
    return position < steps.length ? steps[position] : undefined;
  }

  /** The user's code that was started last, such as `Orders.get`. */
  get running(): string | undefined {
    const { steps, handler } = this.endpoint ?? { steps: [] };
    if (this.#position > steps.length) return handler?.label;
    const step: Step | undefined = steps[this.#position - 1];
    return step && ("call" in step ? step.call.label : "name" in step ? step.name : undefined);
  }

  valueAt(slot: number): unknown {
    return this.#slots[slot];
  }

  stateAt(slot: number): "empty" | "started" | "filled" {
    const value = this.#slots[slot];
    return value === EMPTY ? "empty" : value === STARTED ? "started" : "filled";
  }

  start(slot: number): void {
    this.#slots = this.#ownSlots ??= this.#slots.slice();
    this.#ownSlots[slot] = STARTED;
  }

  fill(slot: number, value: unknown): void {
    this.#ownSlots![slot] = value;
  }

  get checked(): RequestInput["checked"] {
    return this.#checked;
  }

  remember(part: Part, checked: Checked): void {
    (this.#checked ??= { params: undefined, query: undefined, headers: undefined, body: undefined })[part] = checked;
  }

  get bodyError(): HttpError | undefined {
    return this.body.error;
  }

  readBytes(): Eventually<Buffer | undefined> {
    return this.body.read(this.bodyLimit);
  }
}

// Builds the user's classes and calls their methods with the arguments that a plan names.
import type { NextFunction, Request, Response } from "express";
import type { ExpressData } from "../decorators/injections";
import { EMPTY, type Call, type InjectStep, type Source, type SupplyStep } from "../wiring/plan";
import { readRawBody } from "./body/read";
import type { Hooked } from "./exchange";
import { noticeDivertedPipes, retainHeaders } from "./response-state";
import type { Run } from "./run";
import { ignoreLateWrites } from "./take-over";
import { isThenable } from "../thenable";
import { checkPart, paramOf, partOf } from "./input/validation";

interface Pending {
  readonly instance: Hooked | undefined;
  readonly result: PromiseLike<unknown>;
}

/** Marks the slot of an injector that is still running, or has failed. */
const STARTED = Symbol("started");

/** `this.express`, which notes what is read from it. */
export class Context implements ExpressData {
  readonly #run: Run;
  readonly #next: NextFunction | undefined;
  tookRes = false;
  tookNext = false;

  constructor(run: Run, next?: NextFunction) {
    this.#run = run;
    this.#next = next;
  }

  get req(): Request {
    return this.#run.exchange.expose().req;
  }

  get res(): Response {
    const { res } = this.#run.exchange.expose();
    if (this.tookRes) return res;
    this.tookRes = true;
    retainHeaders(res);
    noticeDivertedPipes(res);
    // Taken too late to count, after the framework has answered.
    if (res.writableEnded) ignoreLateWrites(res);
    return res;
  }

  get next(): NextFunction {
    this.tookNext = true;
    return this.#next ?? this.#run.next;
  }
}

export function construct(run: Run, call: Call, context: Context): object | undefined {
  const { cls, constructorSources, needsInstance } = call;
  if (!needsInstance) return undefined;
  const instance = constructorSources.length === 0 ? new cls() : new cls(...readAll(run, constructorSources, context));
  (instance as { express?: ExpressData }).express = context;
  return instance;
}

export function invoke(run: Run, call: Call, context: Context, instance: object | undefined): unknown {
  const { method, sources } = call;
  // The common lengths need no array of arguments.
  if (sources.length === 0) return method.call(instance);
  if (sources.length === 1) return method.call(instance, read(run, sources[0], context));
  if (sources.length === 2)
    return method.call(instance, read(run, sources[0], context), read(run, sources[1], context));
  return method.apply(instance, readAll(run, sources, context));
}

export function readAll(run: Run, sources: readonly Source[], context: Context): unknown[] {
  return sources.map((source) => read(run, source, context));
}

function read(run: Run, source: Source, context: Context): unknown {
  switch (source.from) {
    case "slot":
      return run.slots[source.slot];
    case "param":
      return paramOf(run, source.name);
    case "keys": {
      const values: Record<string, unknown> = {};
      for (const [key, inner] of source.keys) values[key] = read(run, inner, context);
      return values;
    }
    case "req":
      return context.req;
    case "res":
      return context.res;
    case "next":
      return context.next;
    case "args":
      // Start-up has made sure that this is a guard's context.
      return (context as Context & { args: unknown }).args;
    case "rawBody":
      return run.exchange.bytes;
    case "signal":
      return run.exchange.signal;
    default:
      return partOf(run, source.from);
  }
}

/** Runs an injector. If its result has to be awaited, that and the call of `keep` are left to the caller. */
export function startInjector(run: Run, step: InjectStep): Pending | undefined {
  const { call, slot } = step;
  if (run.slots === run.exchange.runtime.slots) run.slots = run.slots.slice();
  run.slots[slot] = STARTED;
  const context = (run.injectorContext ??= new Context(run));
  const instance = construct(run, call, context);
  const result = invoke(run, call, context, instance);
  if (isThenable(result)) return { instance, result };
  keep(run, step, instance, result);
  return undefined;
}

export function keep(run: Run, { name, slot }: InjectStep, instance: Hooked | undefined, value: unknown): void {
  run.slots[slot] = value;
  if (instance?.onClose || instance?.onSuccess) run.exchange.addHooks(name, instance, run);
}

/** Makes names available to an error handler, reusing what the route has built. Rejects if one of them fails. */
export async function supply(run: Run, steps: readonly SupplyStep[]): Promise<void> {
  for (const step of steps) {
    if (step.kind === "check") await checkPart(run, step);
    else if (step.kind === "rawBody") await readRawBody(run);
    else if (run.slots[step.slot] === STARTED) throw new Error(`"${step.name}" is not available`);
    else if (run.slots[step.slot] === EMPTY) {
      const pending = startInjector(run, step);
      if (pending) keep(run, step, pending.instance, await pending.result);
    }
  }
}

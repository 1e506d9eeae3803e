// One unit of work: the values that its injectors have given, and their hooks. It knows nothing of HTTP.
import { isThenable, type Eventually } from "../thenable";
import { asError } from "../values";
import { EMPTY, type Call, type InjectStep, type Source, type Task } from "../wiring/plan";
import type { Outcome } from "./types";

/** An injector instance, which may have hooks. */
export interface Hooked {
  onSuccess?(): unknown;
  onClose?(error: unknown, outcome: Outcome): unknown;
}

/** Supplies one call with what no injector provides. */
export interface BuiltIns {
  /** The instance that the call has made. It makes none where no code could tell. */
  instance: Hooked | undefined;
  read(source: Source): unknown;
  /** Makes the instance's `this.express`. */
  express(): unknown;
}

/** Is told of each piece of user code that runs, as a tracer needs to be. */
export interface TaskObserver {
  within(task: Task, run: () => unknown): unknown;
}

interface Hook {
  readonly name: string;
  readonly instance: Hooked;
}

/** Marks the slot of an injector that is still running, or has failed. */
const STARTED = Symbol("started");

/** Its methods create no promise unless user code returns one. */
export class Scope {
  /** Injectors and handlers may start only while it is open. */
  state: "open" | "committing" | "ended" = "open";
  /** The first thing that went wrong, which `onClose` is given. Once it is set, no commit begins. */
  error: unknown = undefined;
  /** Whether an `onSuccess` hook has begun and none has failed, so that something may have been saved. */
  mayHaveSaved = false;
  /** Whether the work has succeeded, and every `onSuccess` hook has completed. */
  committed = false;
  /** Whether any `onClose` hook has yet to finish. */
  hasHooks = false;
  hasOnSuccess = false;

  /** The server's own list, until the first injector makes a copy necessary. */
  private values: readonly unknown[];
  private ownValues: unknown[] | undefined = undefined;
  private hooks: Hook[] | undefined = undefined;
  private closing: PromiseLike<void> | undefined = undefined;

  constructor(
    values: readonly unknown[],
    private readonly observer: TaskObserver | undefined,
  ) {
    this.values = values;
  }

  /** Calls a user's method, with `first` in front of its injected arguments if there is one. */
  call(call: Call, builtIns: BuiltIns, first?: unknown): unknown {
    if (!this.observer) return this.apply(call, builtIns, first);
    return this.observer.within(call, () => this.apply(call, builtIns, first));
  }

  /** Runs an injector, and keeps its value and its hooks. None runs twice. */
  inject({ name, call, slot }: InjectStep, builtIns: BuiltIns): Eventually<void> {
    if (this.values[slot] === STARTED) throw new Error(`The injector "${name}" has failed, or is still running`);
    if (this.values[slot] !== EMPTY) return;
    const values = (this.values = this.ownValues ??= this.values.slice());
    values[slot] = STARTED;
    const result = this.call(call, builtIns);
    const keep = (value: unknown): void => {
      const { instance } = builtIns;
      values[slot] = value;
      if (instance?.onClose || instance?.onSuccess) this.addHooks(name, instance);
    };
    return isThenable(result) ? Promise.resolve(result).then(keep) : keep(result);
  }

  /** Rules out a commit, although the work goes on. */
  preventCommit(error: unknown): void {
    this.error ??= error;
  }

  /** Starts nothing more. A commit that has begun is finished all the same. */
  abort(error: unknown): void {
    this.preventCommit(error);
    if (this.state === "open") this.state = "ended";
  }

  /** Runs the `onSuccess` hooks, last first, unless an error has been recorded. Gives the error of one that fails. */
  commit(): Eventually<unknown> {
    if (this.error !== undefined || !this.hasOnSuccess) return this.endCommit(undefined);
    this.state = "committing";
    this.mayHaveSaved = true;
    return this.commitFrom(this.hooks!.length - 1);
  }

  /** Runs the `onClose` hooks that have not run yet, last first. It never fails. */
  close(onError: (name: string, error: unknown) => void): Eventually<void> {
    return (this.closing ??= this.closeRest(onError) ?? undefined);
  }

  protected addHooks(name: string, instance: Hooked): void {
    (this.hooks ??= []).push({ name, instance });
    this.hasHooks = true;
    if (instance.onSuccess) this.hasOnSuccess = true;
  }

  private apply(call: Call, builtIns: BuiltIns, first: unknown): unknown {
    const { cls, constructorSources, method, sources } = call;
    if (call.needsInstance) {
      const instance: any =
        constructorSources.length === 0 ? new cls() : new cls(...this.readAll(constructorSources, builtIns));
      instance.express = builtIns.express();
      builtIns.instance = instance;
    }
    const { instance } = builtIns;
    if (first !== undefined) return method.call(instance, first, ...this.readAll(sources, builtIns));
    return sources.length === 0 ? method.call(instance) : method.apply(instance, this.readAll(sources, builtIns));
  }

  protected readAll(sources: readonly Source[], builtIns: BuiltIns): unknown[] {
    const values = new Array<unknown>(sources.length);
    for (let index = 0; index < sources.length; index++) values[index] = this.read(sources[index], builtIns);
    return values;
  }

  private read(source: Source, builtIns: BuiltIns): unknown {
    if (source.from === "slot") return this.values[source.slot];
    if (source.from !== "keys") return builtIns.read(source);
    const values: Record<string, unknown> = {};
    for (const [key, inner] of source.keys) values[key] = this.read(inner, builtIns);
    return values;
  }

  private commitFrom(last: number): Eventually<unknown> {
    try {
      for (let index = last; index >= 0; index--) {
        const { name, instance } = this.hooks![index];
        if (!instance.onSuccess) continue;
        const result = this.observer
          ? this.observer.within({ kind: "commit", name }, () => instance.onSuccess!())
          : instance.onSuccess();
        if (!isThenable(result)) continue;
        return Promise.resolve(result).then(
          () => this.commitFrom(index - 1),
          (error: unknown) => this.endCommit(asError(error)),
        );
      }
    } catch (error) {
      return this.endCommit(asError(error));
    }
    return this.endCommit(undefined);
  }

  private endCommit(error: unknown): unknown {
    this.state = "ended";
    this.committed = error === undefined && (this.mayHaveSaved || this.error === undefined);
    if (error === undefined) return undefined;
    this.mayHaveSaved = false;
    this.preventCommit(error);
    return error;
  }

  private closeRest(onError: (name: string, error: unknown) => void): Eventually<void> {
    for (let hook; (hook = this.hooks?.pop());) {
      const { name, instance } = hook;
      try {
        const result = instance.onClose?.(this.error, { committed: this.committed });
        if (!isThenable(result)) continue;
        return Promise.resolve(result)
          .catch((error: unknown) => onError(name, error))
          .then(() => this.closeRest(onError));
      } catch (error) {
        onError(name, error);
      }
    }
    this.hasHooks = false;
    this.closing = undefined;
  }
}

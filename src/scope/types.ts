/**
 * The options of `run`.
 *
 * @example
 * const asRobot: RunOptions = { provide: { user: { id: "robot" } }, timeout: 30_000 };
 */
export interface RunOptions {
  /** Adds names, and replaces request injectors, as a job has no header to take its `user` from. */
  readonly provide?: Readonly<Record<string, unknown>>;
  /** Milliseconds after which its `signal` fires, and nothing commits any more. */
  readonly timeout?: number;
  /** The same, once this has fired. */
  readonly signal?: AbortSignal;
}

/**
 * What the name `run` gives. It injects the parameters of `fn`, commits once that has resolved, and cleans up. Only then
 * does it settle: with the result, or with the error that `fn` threw or returned, or that the commit threw.
 *
 * @example
 * const run = await new Server().resolve<Run>("run");
 * await run(({ db }: Injections) => db.removeOrder("7"));
 */
export type Run = <Result>(fn: (...names: any[]) => Result, options?: RunOptions) => Promise<Awaited<Result>>;

/**
 * The second argument of an injector's `onClose`.
 *
 * @example
 * ```ts
 * @Injector("afterCommit")
 * class AfterCommit {
 *   tasks: (() => Promise<void>)[] = [];
 *   inject() { return this.tasks; }
 *   async onClose(error: unknown, { committed }: Outcome) {
 *     if (committed) for (const task of this.tasks) await task();
 *   }
 * }
 * ```
 */
export interface Outcome {
  /**
   * Whether the work has succeeded and every `onSuccess` has completed, even if the client has left. False does not prove
   * that nothing was saved, as an earlier `onSuccess` or an interceptor may have committed.
   */
  readonly committed: boolean;
}

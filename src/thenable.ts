// The request path creates no promise where nothing is asynchronous, so it has to tell the two cases apart.

export type Eventually<Value> = Value | PromiseLike<Value>;

export function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Like `promise.then(next)`, but at once for a value that is already there. */
export function andThen<Value, Result>(
  value: Eventually<Value>,
  next: (value: Value) => Eventually<Result>,
): Eventually<Result> {
  return isThenable(value) ? Promise.resolve(value as PromiseLike<Value>).then(next) : next(value);
}

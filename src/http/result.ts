// From a handler's result to a reply: check it, serialise it, commit, send.
import { proceed, suspend } from "./await";
import { asError } from "./failure";
import { sendValue, serialise } from "./reply/send";
import { discard, sendStream, sourceOf } from "./reply/stream";
import { isCommitted, replyHasBegun } from "./response-state";
import type { Run } from "./run";
import { warnIfSilent } from "./silence";
import { checkResult, declaredType } from "./output/returns";

export function handleResult(run: Run, result: unknown): void {
  const { exchange } = run;
  const { res } = exchange;
  if (result instanceof Error) throw result;
  const value = result === res ? undefined : result;
  if (run.isOver()) return discard(value);
  if ((exchange.observed && replyHasBegun(res)) || (value === undefined && answersForItself(run))) {
    discard(value);
    return followOwnReply(run);
  }

  const type = declaredType(run.endpoint!, res.statusCode);
  if (type && value !== undefined && !res.hasHeader("content-type")) exchange.expose().res.set("Content-Type", type);
  const source = sourceOf(value);
  if (source)
    return suspend(
      run,
      sendStream(exchange, source, () => commit(run)),
      done,
    );
  if (run.endpoint!.returns.size === 0) return deliver(run, value);
  proceed(run, checkResult(run.endpoint!, res.statusCode, value, exchange.runtime.app), (_, output) => {
    if (output.isJson && !res.hasHeader("content-type")) exchange.expose().res.type("json");
    deliver(run, output.isJson ? JSON.stringify(output.value) : output.value);
  });
}

function answersForItself({ handlerContext, endpoint }: Run): boolean {
  const { res, next } = endpoint!.handler.takesLater;
  return handlerContext!.tookRes || handlerContext!.tookNext || res || next;
}

function deliver(run: Run, value: unknown): void {
  const { exchange } = run;
  if (!exchange.hooked) {
    if (run.isOver()) return;
    run.succeeded = exchange.res.statusCode < 400;
    return sendValue(exchange, value);
  }
  const text = serialise(exchange, value);
  suspend(run, commit(run), (_, maySend) => maySend && !isCommitted(exchange.res) && sendValue(exchange, value, text));
}

/** Runs the `onSuccess` hooks if the request has succeeded. Resolves to whether the reply is still this run's. */
async function commit(run: Run): Promise<boolean> {
  const { hooked = [], res } = run.exchange;
  const isSuccess = res.statusCode < 400;
  for (const { instance } of isSuccess ? hooked.filter((entry) => entry.run === run).reverse() : []) {
    if (run.isOver()) return false;
    await instance.onSuccess?.();
  }
  run.succeeded = isSuccess && !run.isOver();
  return !run.isOver();
}

/** Commits when the handler's own reply sends its headers. Until then `sendFile` may still end in a 404. */
function followOwnReply(run: Run): void {
  const { exchange } = run;
  const { res } = exchange;
  const { label } = run.endpoint!.handler;
  warnIfSilent(run, `${label} took res or next, but has not replied`);
  if (!exchange.hooked) return;

  let hasStarted = false;
  const start = (): void => {
    if (hasStarted || !replyHasBegun(res)) return;
    hasStarted = true;
    suspend(run, commit(run), done, (_, error) => {
      run.failure ??= asError(error);
      exchange.logError("failed in onSuccess, after its reply had begun", error);
    });
  };
  if (isCommitted(res)) return start();

  const { writeHead } = res;
  const writeHeadThenStart = (...args: unknown[]): typeof res => {
    Reflect.apply(writeHead, res, args);
    start();
    return res;
  };
  res.writeHead = writeHeadThenStart;
  // If the client has left, no headers are ever written.
  exchange.watch(start);
}

function done(): void {}

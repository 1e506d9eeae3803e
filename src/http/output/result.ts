// From a handler's result to a reply: check it, serialise it, commit, send.
import { isThenable, type Eventually } from "../../thenable";
import { fail, failAttempt } from "../recovery/fail";
import { asError } from "../recovery/thrown";
import { bodyOf } from "../reply/answer";
import { Reply } from "../reply/reply";
import { isSentAsJson, sendValue, serialise, type Envelope } from "../reply/send";
import type { Source } from "../reply/source";
import { discard, sourceOf, Transfer } from "../reply/stream";
import type { Attempt } from "../state/attempt";
import type { Exchange } from "../state/exchange";
import { warnIfSilent } from "../steps/silence";
import { wait } from "../steps/wait";
import { writeJson } from "./json-writer";
import { checkResult, declaredType, type Output } from "./returns";

/** `mayReply` says that the handler took `res` or `next`. */
export function answersForItself({ res, response }: Exchange, result: unknown, mayReply: boolean): boolean {
  const isNothing = result === undefined || result === res;
  return isNothing ? mayReply || response.hasBegun : response.isUnderWay;
}

export function respond(exchange: Exchange, attempt: Attempt, result: unknown, mayReply: boolean): void {
  const { res, runtime } = exchange;
  const endpoint = attempt.endpoint!;
  const value = bodyOf(exchange, result);
  if (!exchange.isRunning(attempt)) return discard(exchange, value);
  if (answersForItself(exchange, result, mayReply)) {
    discard(exchange, value);
    return followOwnReply(exchange, attempt);
  }

  const source = sourceOf(value);
  const given = result instanceof Reply ? result : undefined;
  const isDeclaredEmpty = given && value === undefined && endpoint.returns.has(204);
  const status = given?.status ?? source?.status ?? (isDeclaredEmpty ? 204 : undefined);
  if (status !== undefined) res.statusCode = status;
  const type = value === undefined ? undefined : declaredType(endpoint, res.statusCode);
  const envelope = { headers: given?.headers, type };
  if (source) return stream(exchange, attempt, source, envelope);

  const output = endpoint.returns.size === 0 ? { value } : checkResult(endpoint, res.statusCode, value, runtime.app);
  if (!isThenable(output)) deliver(exchange, attempt, output, envelope);
  else wait(exchange, attempt, output, (checked) => deliver(exchange, attempt, checked, envelope));
}

function deliver(exchange: Exchange, attempt: Attempt, { value, isJson }: Output, { headers, type }: Envelope): void {
  if (!isStillDue(exchange, attempt)) return;
  // Whatever can fail has to do so before the commit.
  const isQuoted = isJson && !hasOwnType(exchange, headers);
  const json =
    writeDeclared(exchange, value) ??
    (isQuoted || (exchange.hasHooks && isSentAsJson(value)) ? serialise(exchange, value) : undefined);
  commit(exchange, (maySend) => {
    try {
      if (maySend) sendValue(exchange, { value, json, headers, type });
    } catch (error) {
      fail(exchange, error);
    }
  });
}

function writeDeclared({ endpoint, res, runtime }: Exchange, value: unknown): string | undefined {
  const schema =
    typeof value === "object" && value !== null ? endpoint!.returns.get(res.statusCode)?.schema : undefined;
  return schema && !runtime.app.settings["json replacer"] ? writeJson(schema, value as object) : undefined;
}

/** A string is sent as it is under a type that the handler has chosen. */
function hasOwnType({ res }: Exchange, headers: Envelope["headers"] = {}): boolean {
  return res.hasHeader("content-type") || Object.keys(headers).some((name) => name.toLowerCase() === "content-type");
}

function stream(exchange: Exchange, attempt: Attempt, source: Source, envelope: Envelope): void {
  const mayStart = (): Eventually<boolean> =>
    isStillDue(exchange, attempt) && new Promise((resolve) => commit(exchange, resolve));
  const onError = (error: unknown): void =>
    exchange.phase === "succeeded" && exchange.attempt === attempt
      ? fail(exchange, error)
      : failAttempt(exchange, attempt, error);
  wait(exchange, attempt, new Transfer(exchange, source).run(envelope, mayStart), () => {}, onError);
}

/** While the result was awaited, the request may have failed, or user code may have replied after all. */
function isStillDue(exchange: Exchange, attempt: Attempt): boolean {
  if (!exchange.isRunning(attempt)) return false;
  if (!exchange.response.isUnderWay) return true;
  followOwnReply(exchange, attempt);
  return false;
}

/** Runs the `onSuccess` hooks while nobody else can reply, and tells `then` whether the result is to be sent. */
function commit(exchange: Exchange, then: (maySend: boolean) => void): void {
  const { res, response } = exchange;
  const { statusCode } = res;
  runHooks(
    exchange,
    () => response.settleForCommit(),
    (error) => {
      response.endCommit();
      if (error !== undefined) fail(exchange, error);
      const maySend = exchange.succeed() && !response.isSent;
      // Whether to commit was decided by the status, so late code must not turn it into a failure.
      if (maySend && res.statusCode >= 400) res.statusCode = statusCode;
      if (maySend) response.settle();
      then(maySend);
    },
  );
}

/** Commits when the handler's own reply sends its headers. Until then `sendFile` may still end in a 404. */
function followOwnReply(exchange: Exchange, attempt: Attempt): void {
  const { response, lifetime } = exchange;
  const { label } = attempt.endpoint!.handler;
  warnIfSilent(exchange, attempt, `${label} took res or next, but has not replied`, "To send nothing, return reply()");
  if (!exchange.hasHooks) return;

  const commitIf = (isProved: boolean): boolean => {
    if (!isProved || !exchange.isRunning(attempt)) return isProved;
    runHooks(exchange, undefined, (error) => {
      exchange.succeed();
      if (error !== undefined) exchange.reportError("failed in onSuccess, after its reply had begun", error);
    });
    return true;
  };
  response.waitFor(() => commitIf(response.isSent));
  // If the client has left, no headers are ever written.
  lifetime.watch(() => commitIf(response.isWritten));
}

/** `done` must not throw. It gets the error of a hook that has failed. */
function runHooks(exchange: Exchange, onWait: (() => void) | undefined, done: (error?: unknown) => void): void {
  const onError = (thrown: unknown): void => {
    const error = asError(thrown);
    exchange.failCommit(error);
    done(error);
  };
  let committing: Eventually<void>;
  try {
    committing = exchange.commit();
  } catch (error) {
    return onError(error);
  }
  if (!isThenable(committing)) return done();
  onWait?.();
  wait(exchange, exchange.attempt!, committing, () => done(), onError);
}

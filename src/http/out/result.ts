// From a handler's result to a reply: check it, serialise it, commit, send.
import { HttpError } from "../../errors";
import type { Declared, Output } from "../../schema/returns";
import { isThenable, type Eventually } from "../../thenable";
import { RUN_FOR_EACH_STEP } from "../../wiring/routes/commit-checks";
import type { Exchange } from "../exchange";
import { wait } from "../run/advance";
import type { Attempt } from "../run/attempt";
import { warnIfSilent } from "../run/silence";
import { fail, failAttempt } from "./fail";
import { headerIn } from "./headers";
import { writeJson } from "./json-writer";
import { IS_STREAMED, kindOf, readResult, type Result } from "./kind";
import { checkResult, warnIfEventsUnchecked, warnIfUnchecked } from "./returns";
import { sendValue, serialise, type Envelope } from "./send";
import type { Source } from "./source";
import { discard, sourceOf, Transfer } from "./stream";

/** `mayReply` says that the handler took `res` or `next`. */
export function answersForItself({ response }: Exchange, { kind, reply }: Result, mayReply: boolean): boolean {
  return kind === "nothing" && !reply ? mayReply || response.state !== "open" : response.isAnswered;
}

export function respond(attempt: Attempt, returned: unknown, mayReply: boolean): void {
  const { exchange } = attempt;
  const { res, response } = exchange;
  const { returns } = attempt.endpoint!;
  const { events } = attempt.pipeline!;
  const result = readResult(returned, res);
  const { body, kind, reply } = result;
  if (!attempt.isRunning) return discard(exchange, body);
  if ((mayReply || response.isExposed) && answersForItself(exchange, result, mayReply)) {
    discard(exchange, body);
    return followOwnReply(attempt);
  }

  const source = events?.sourceOf(attempt, result) ?? (IS_STREAMED[kind] && sourceOf(result));
  const status = reply?.status ?? source?.status ?? (reply && kind === "nothing" && returns.has(204) ? 204 : undefined);
  if (status !== undefined) res.statusCode = status;
  const declared = returns.get(res.statusCode);
  const type = kind === "nothing" ? undefined : declared?.type;
  const envelope = (reply ?? type) ? { headers: reply?.headers, type } : undefined;
  if (kind === "sse()" && !events) warnIfEventsUnchecked(attempt, declared);
  if (source) return stream(attempt, source, envelope ?? {});
  if (returns.size === 0) return deliver(attempt, { value: body }, declared, envelope);

  const output = checkResult(attempt, declared, body);
  if (!isThenable(output)) deliver(attempt, output, declared, envelope);
  else wait(attempt, output, (checked) => isStillDue(attempt) && deliver(attempt, checked, declared, envelope));
}

function deliver(attempt: Attempt, { value, isJson }: Output, declared?: Declared, envelope?: Envelope): void {
  const { exchange } = attempt;
  const { res, runtime } = exchange;
  const mayUseWriter = declared?.schema && typeof value === "object" && !runtime.app.settings["json replacer"];
  // A string is sent as it is under a type that the handler has chosen.
  const isQuoted = isJson && !res.hasHeader("content-type") && !headerIn(envelope?.headers, "content-type");
  // Whatever can fail has to do so before the commit.
  const json =
    (mayUseWriter ? writeJson(declared.schema!, value) : undefined) ??
    (isQuoted || (attempt.hasHooks && kindOf(value) === "JSON") ? serialise(exchange, value) : undefined);
  const send = (maySend: boolean): void => {
    try {
      if (maySend) sendValue(exchange, value, json, envelope);
    } catch (error) {
      fail(exchange, error);
    }
  };
  if (attempt.hasHooks) return commit(attempt, send);
  attempt.state = "ended";
  send(true);
}

function stream(attempt: Attempt, source: Source, envelope: Envelope): void {
  const { exchange } = attempt;
  if (source.isEventStream && attempt.hasOnSuccess) warnOfEarlyCommit(attempt);
  const mayStart = (): Eventually<boolean> => isStillDue(attempt) && new Promise((resolve) => commit(attempt, resolve));
  wait(
    attempt,
    new Transfer(exchange, source, envelope).run(mayStart),
    () => attempt.isAnswering && warnIfUnchecked(attempt, "in a Response or a stream"),
    (_, error) => (attempt.isAnswering ? fail(exchange, error) : failAttempt(attempt, error)),
  );
}

function warnOfEarlyCommit({ exchange, pipeline }: Attempt): void {
  if (!exchange.runtime.log.isFirst(pipeline!)) return;
  const mistake = `${pipeline!.endpoint.handler.label} returned sse(), so its onSuccess commits before the first event`;
  exchange.warn("EARLY_COMMIT", `${mistake}. ${RUN_FOR_EACH_STEP}`);
}

/** While the result was awaited, the request may have failed, or user code may have replied after all. */
function isStillDue(attempt: Attempt): boolean {
  if (!attempt.isRunning) return false;
  if (!attempt.exchange.response.isAnswered) return true;
  followOwnReply(attempt);
  return false;
}

/** Runs the `onSuccess` hooks while nobody else can reply, and tells `then` whether the result is to be sent. */
function commit(attempt: Attempt, then: (maySend: boolean) => void): void {
  const { exchange } = attempt;
  const { res, response } = exchange;
  const { statusCode } = res;
  const finish = (error: unknown): void => {
    if (error !== undefined) fail(exchange, error);
    if (exchange.failure !== undefined || response.isSent) return then(false);
    // Whether to commit was decided by the status, so late code must not turn it into a failure.
    if (res.statusCode >= 400) res.statusCode = statusCode;
    response.takeOver();
    then(true);
  };
  const outcome = startCommit(attempt);
  if (!isThenable(outcome)) return finish(outcome);
  response.awaitCommit();
  wait(attempt, outcome, finish);
}

/** Gives the error of an `onSuccess` hook that fails. */
function startCommit(attempt: Attempt): Eventually<unknown> {
  const { statusCode } = attempt.exchange.res;
  if (statusCode >= 400 && attempt.hasHooks) attempt.preventCommit(new HttpError(statusCode));
  return attempt.commit();
}

/** Commits when the handler's own reply sends its headers. Until then `sendFile` may still end in a 404. */
function followOwnReply(attempt: Attempt): void {
  const { exchange } = attempt;
  const { response, lifetime } = exchange;
  const { handler, returns } = attempt.endpoint!;
  warnIfSilent(attempt, `${handler.label} took res or next, but has not replied`, "To send nothing, return reply()");
  attempt.pipeline!.events?.followOwnReply(attempt);
  if (!attempt.hasHooks && returns.size === 0) return;

  const report = (error: unknown): void => {
    if (error !== undefined)
      exchange.reportError("COMMIT_FAILED", "failed in onSuccess, after its reply had begun", error);
  };
  const commitIf = (hasReplied: boolean): void => {
    if (!hasReplied || !attempt.isRunning) return;
    warnIfUnchecked(attempt, "through res");
    const outcome = exchange.inContext(() => startCommit(attempt));
    if (isThenable(outcome)) wait(attempt, outcome, report);
    else report(outcome);
  };
  const onWrite = (): void => commitIf(response.isSent);
  response.onWrite = onWrite;
  onWrite();
  // If the client has left, no headers are ever written.
  lifetime.onClose(() => commitIf(response.isAnswered && response.state !== "promised"));
}

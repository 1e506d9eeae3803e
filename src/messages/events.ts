// Checks the events of `sse()`, and tells the client of a failure with a last event.
import { HttpError } from "../errors";
import { answerFor } from "../http/out/default-answer";
import type { Result } from "../http/out/kind";
import { serialise } from "../http/out/send";
import type { Source } from "../http/out/source";
import { eventSource, formatEvent, readEvent, type EventStream } from "../http/out/sse";
import { discard } from "../http/out/stream";
import type { Attempt } from "../http/run/attempt";
import type { EventCheck } from "../http/runtime";
import { andThen, isThenable, type Eventually } from "../thenable";
import { asError } from "../values";
import { isSuccess, type Endpoint } from "../wiring/plan";
import { planEncoder, type Encoder } from "./encoder";

const SHUTTING_DOWN = new HttpError(503, "The server is shutting down");
const LAST_AT_SHUTDOWN = formatEvent({ event: "error", data: answerFor(SHUTTING_DOWN, false).body });

export class CheckedEvents implements EventCheck {
  readonly #label: string;
  /** By an event's name. */
  readonly #encoderOf: (name: string) => Encoder | undefined;

  constructor({ messages, handler: { label } }: Endpoint) {
    const { out, events } = messages!;
    const forAll = events ? undefined : planEncoder(out, `${label} sent an event`);
    const named = new Map<string, Encoder>();
    for (const [name, schema] of events ?? []) named.set(name, planEncoder(schema, `${label} sent an event "${name}"`));
    this.#label = label;
    this.#encoderOf = (name) => (name === "error" ? undefined : (forAll ?? named.get(name)));
  }

  sourceOf(attempt: Attempt, { body, kind, reply }: Result): Source | undefined {
    if (kind === "sse()") return this.#checkedSource(attempt, body as EventStream);
    const { exchange, endpoint } = attempt;
    const status = reply?.status ?? (kind === "Response" ? (body as Response).status : exchange.res.statusCode);
    const declared = endpoint!.returns.get(status);
    const isDeclared = declared?.type ? !declared.type.startsWith("text/event-stream") : declared?.schema !== undefined;
    if (!isSuccess(status) || status === 204 || isDeclared) return undefined;
    if (kind !== "nothing") {
      discard(exchange, body);
      const mistake = `${this.#label} has @Messages, but its result is of the kind "${kind}", which nothing checks`;
      throw new Error(`${mistake}. Return sse(events), or declare this answer with @Returns(${status}, schema)`);
    }
    if (!reply) this.#warn(attempt, "returned nothing", "Return sse(events), or reply() for a 204");
    return undefined;
  }

  followOwnReply(attempt: Attempt): void {
    const { req, res, lifetime } = attempt.exchange;
    lifetime.onClose(() => {
      const hasContent =
        res.headersSent && isSuccess(res.statusCode) && res.statusCode !== 204 && req.method !== "HEAD";
      if (hasContent && !attempt.hasPassedOn) this.#warn(attempt, "replied through res", "Return sse(events)");
    });
  }

  #warn({ exchange }: Attempt, mistake: string, fix: string): void {
    if (!exchange.runtime.log.isFirst(this)) return;
    exchange.warn("UNFILTERED_RESULT", `${this.#label} has @Messages, but ${mistake}, so nothing was checked. ${fix}`);
  }

  #checkedSource(attempt: Attempt, stream: EventStream): Source {
    let isOpen = false;
    let hasFailed = false;
    const fail = (error: unknown): string => {
      hasFailed = true;
      attempt.lastChunk = undefined;
      return reportFailure(attempt, asError(error));
    };
    const source = eventSource(stream, (item) => {
      try {
        const text = this.#format(attempt, item);
        return isThenable(text) ? Promise.resolve<string>(text).catch(fail) : text;
      } catch (error) {
        return fail(error);
      }
    });
    attempt.lastChunk = LAST_AT_SHUTDOWN;
    return {
      ...source,
      next() {
        if (hasFailed) return Promise.resolve({ done: true, value: undefined });
        const wasOpen = isOpen;
        isOpen = true;
        // An iterable that throws before the headers are out gets an ordinary error answer.
        return wasOpen ? source.next().catch((error: unknown) => ({ value: fail(error) })) : source.next();
      },
    };
  }

  #format({ exchange }: Attempt, item: unknown): Eventually<string> {
    const { data, event, id, retry } = readEvent(item);
    const name = String(event ?? "") || "message";
    const encode = this.#encoderOf(name);
    if (!encode) throw new Error(`${this.#label} sent an event "${name}", which @Messages does not allow`);
    return andThen(encode(exchange, data), (json) => formatEvent({ data: json, event, id, retry }));
  }
}

/** Gives the event that tells the client. Throws the error if the stream is over, and has nobody left to tell. */
function reportFailure(attempt: Attempt, error: unknown): string {
  const { exchange } = attempt;
  const { res, socket, runtime } = exchange;
  if (socket.destroyed || res.writableEnded) throw error;
  // An iterable that was given `closing` hears of a shutdown before the stream is ended for it.
  if (runtime.runs.closing.aborted && (error as Error).name === "AbortError") return LAST_AT_SHUTDOWN;
  attempt.preventCommit(error);
  try {
    const { body } = answerFor(error, false);
    const text = formatEvent({ event: "error", data: serialise(exchange, body) });
    if (body.code >= 500) exchange.reportError("MESSAGE_FAILED", `ended its event stream with ${body.code}`, error);
    return text;
  } catch (fault) {
    // Such as `details` that JSON cannot hold.
    return reportFailure(attempt, new Error("An error could not be sent as JSON", { cause: fault }));
  }
}

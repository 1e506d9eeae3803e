import { inspect } from "node:util";
import { isThenable, type Eventually } from "../../thenable";
import { EVENT_STREAM } from "./kind";
import { forbidSending, stringify } from "./nested";
import { streamSource, type Source } from "./source";

/**
 * One event of `sse()`.
 *
 * @example
 * const tick: ServerSentEvent = { event: "tick", id: 7, data: { price: 12.5 } };
 */
export interface ServerSentEvent {
  /** It is sent as JSON. A string is sent as it is, unless the handler has `@Messages`. */
  data: unknown;
  event?: string;
  id?: string | number;
  /** How many milliseconds the client should wait before it reconnects. */
  retry?: number;
}

/** Proxies commonly drop a connection after 30 or 60 silent seconds. */
const HEARTBEAT_MS = 15_000;

/** @internal */
export class EventStream {
  constructor(readonly events: AsyncIterable<ServerSentEvent>) {}

  static {
    Object.defineProperty(this.prototype, EVENT_STREAM, { value: true });
    forbidSending(this.prototype, "sse()");
  }
}

/**
 * Return this from a handler to send server-sent events. The iterable is stopped when the client leaves.
 *
 * @example
 * ```ts
 * import { setInterval } from "node:timers/promises";
 *
 * async function* ticks(signal: AbortSignal) {
 *   for await (const event of setInterval(1000, "tick", { signal })) yield { event, data: Date.now() };
 * }
 *
 * @Route("/clock")
 * class Clock {
 *   get(signal: AbortSignal) { return sse(ticks(signal)); }
 * }
 * ```
 */
export function sse(events: AsyncIterable<ServerSentEvent>): object {
  if (typeof events?.[Symbol.asyncIterator] !== "function") {
    throw new TypeError("sse() takes an async iterable. If you have an async generator function, call it");
  }
  return new EventStream(events);
}

/** @internal */
export function eventSource(
  { events }: EventStream,
  format: (item: unknown) => Eventually<string> = formatEvent,
): Source {
  const source = streamSource(events);
  /** The read that is under way, or whose event has not been taken yet. */
  let unread: Promise<IteratorResult<unknown>> | undefined;
  let arrived: Promise<IteratorResult<unknown>> | undefined;
  let wake: (() => void) | undefined;
  let isStopped = false;
  let timer: NodeJS.Timeout | undefined;

  return {
    isEventStream: true,
    async next() {
      // The first wait is short: long enough for a generator that throws at once to get an ordinary error answer,
      // and then an empty chunk sends the headers, so that the client knows it is connected.
      const isFirst = timer === undefined;
      if (!unread) {
        const result = (unread = source.next());
        const settle = (): void => {
          arrived = result;
          wake?.();
        };
        void result.then(settle, settle);
      }
      // Not Promise.race, which would leave one reaction on a silent source's promise per heartbeat.
      if (!arrived && !isStopped)
        await new Promise<void>((resolve) => (timer = setTimeout((wake = resolve), isFirst ? 0 : HEARTBEAT_MS)));
      clearTimeout(timer);
      if (!arrived) return { value: isFirst ? "" : ":\n\n" };

      const taken = arrived;
      unread = arrived = undefined;
      const result = await taken;
      if (result.done) return result;
      const text = format(result.value);
      return { value: isThenable(text) ? await text : text };
    },
    async stop() {
      isStopped = true;
      wake?.();
      await Promise.all([source.stop(), source.isGenerator && unread]);
    },
    prepare(res) {
      res.setHeader("Content-Type", "text/event-stream; charset=utf-8");
      // These keep `compression` and nginx from holding events back in a buffer.
      res.setHeader("Cache-Control", `${res.getHeader("cache-control") ?? "no-cache"}, no-transform`);
      res.setHeader("X-Accel-Buffering", "no");
    },
  };
}

/** @internal */
export function readEvent(item: unknown): ServerSentEvent {
  if (typeof item !== "object" || item === null || !("data" in item)) {
    throw new TypeError(`An event must be { data, event?, id?, retry? }, not ${inspect(item, { depth: 0 })}`);
  }
  return item as ServerSentEvent;
}

/** @internal */
export function formatEvent(item: unknown): string {
  const { data, event, id, retry } = readEvent(item);
  let text = "";
  for (const [field, value] of Object.entries({ event, id, retry })) {
    if (value === undefined || value === null) continue;
    if (/[\r\n\0]/.test(String(value))) throw new TypeError(`An event's ${field} cannot hold a line break or NUL`);
    text += `${field}: ${value}\n`;
  }
  const payload = typeof data === "string" ? data : (stringify(data) ?? "");
  return `${text}data: ${payload.replace(/\r\n|\r|\n/g, "\ndata: ")}\n\n`;
}

// Express's parsers pass a request on unread, without an error, if its type is not theirs or its client has stopped
// sending. The body that we have parsed would then reach the handler without the parser's `verify`, at the caller's choice.
import type { Middleware } from "../../decorators/guards";
import { ErrorBadRequest, type HttpError } from "../../errors";
import type { Exchange } from "../exchange";
import type { Attempt } from "../run/attempt";
import { mediaOf } from "./media";

const EXPRESS_PARSER = /^(json|urlencoded|text|raw)Parser$/;

/** The middleware that has been seen to read a body of a type that we parse too, as a wrapper of a parser does. */
const readers = new WeakSet<Middleware>();

/** Call this before middleware of a route, and its result when that passes the request on. That gives the refusal, if any. */
export function watchForSkip(attempt: Attempt, middleware: Middleware): (() => HttpError | undefined) | undefined {
  const { req, socket, body } = attempt.exchange;
  if (!body || req.readableEnded) return undefined;
  const departure = (body.departure ??= new Departure(attempt.exchange));
  const before = departure.questions ?? 0;
  return () => {
    if (req.readableEnded) return void (mediaOf(req).format && readers.add(middleware));
    const isParser = readers.has(middleware) || EXPRESS_PARSER.test(middleware.name);
    const isUnaware = departure.questions === before;
    if (socket.readable !== false) return void (isParser && warnIfUsed(attempt, middleware));
    // Only middleware that is known not to have noticed is trusted, so that a request which was sent whole still counts.
    if ((isUnaware && !isParser) || !body.isOurs) return undefined;
    return new ErrorBadRequest("The client left before middleware could read the body");
  };
}

/** Counts how often code asks whether the request can still be read, from the moment that the client has stopped sending. */
export class Departure {
  /** Absent until the counting has begun. */
  questions: number | undefined = undefined;

  constructor({ req, socket, lifetime }: Exchange) {
    const start = (): void => {
      if (this.questions !== undefined) return;
      this.questions = 0;
      this.#count(socket, "readable");
      for (const key of ["readable", "destroyed", "closed"]) this.#count(req, key);
    };
    if (socket.readable === false) {
      start();
    } else {
      socket.prependListener("end", start).prependListener("close", start);
      lifetime.onClose(() => socket.off("end", start).off("close", start));
    }
  }

  #count(stream: object, key: string): void {
    const own = Object.getOwnPropertyDescriptor(stream, key);
    const holder: object = Object.create(Object.getPrototypeOf(stream), own ? { [key]: own } : {});
    Object.defineProperty(stream, key, {
      configurable: true,
      get: () => (this.questions!++, Reflect.get(holder, key, stream)),
      set: (value) => Reflect.set(holder, key, value, own?.writable ? holder : stream),
    });
  }
}

/** Waits for the end of the request, since a later parser may still take the body, or a guard refuse it. */
function warnIfUsed({ exchange, endpoint }: Attempt, parser: Middleware): void {
  exchange.lifetime.onClose(() => {
    const { req, body, failure, runtime } = exchange;
    if (failure !== undefined || req.readableEnded || !body!.isOurs || !runtime.log.isFirst(endpoint!.steps)) return;
    exchange.warn(
      "PARSER_SKIPPED",
      `${parser.name || "a parser"} in @Use skipped a body of type ${mediaOf(req).type}, which ${endpoint!.handler.label} ` +
        "got without that parser's verify or limit. If it must see every body, give the route { body: false }",
    );
  });
}
